"""Events and policies that the release knew get the verdicts that it gave."""

import pytest

from tests.released.feeds import scenarios
from tests.released.outcomes import HOLD, RELEASED_SIGNALS, assert_same_status, assert_same_verdicts, outcome
from tests.released.sample_files import read_sample

SCENARIOS = scenarios()
RECORDED = read_sample("verdicts")


@pytest.mark.parametrize("name", SCENARIOS)
def test_a_feed_gets_the_released_verdicts(name):
    released, today = RECORDED[name], outcome(*SCENARIOS[name])
    assert today["feed"] == released["feed"], "the feed has changed: python -m tests.released.make_samples verdicts"
    assert today["refused"] == released["refused"]
    # A run with no policy now adopts the first one offered, and differs from then on.
    unmatched = {each["run"] for each in released["verdicts"] if each["reason"] == "no_policy"}
    adopted = {each["run"] for each in today["verdicts"] if each["run"] in unmatched and each["reason"] != "no_policy"}
    assert not adopted or name.endswith("several runs")  # only those offer one to a run under way
    assert_same_verdicts(
        *([each for each in side["verdicts"] if each["run"] not in adopted] for side in (released, today))
    )
    if released["status"]["run"] not in adopted:
        assert_same_status(released["status"], today["status"])


def test_the_recording_shows_every_released_trigger_reason_and_signal():
    seen = [each for recorded in RECORDED.values() for each in (*recorded["verdicts"], recorded["status"])]
    assert {each.get("trigger") for each in seen} >= {"start", "refit", "alarm", "decision", "close"}
    assert {code for each in seen for code in each["signals"]} == RELEASED_SIGNALS
    assert {each["reason"] for each in seen} == {
        *("undecided", "min_exposure", "late_failure", "no_fit", "band_too_wide", "closed", "watching", "no_policy"),
        *("accept_boundary", "reject_boundary", "budget_exhausted", "regressed"),
    }
    for test in ("growth", "wald", "baseline", "band"):
        assert {each["decision"] for each in seen if each["test"] == test} == {"accept", "reject", "continue"}


FIRST = RECORDED["wald, withdrawn"]["verdicts"][0] | {"guaranteed": True, "signals": []}
LAST = FIRST | {"id": "last", "event": 9}
BEGINS = FIRST | {"id": "begins", "event": 3, "signals": [HOLD], "guaranteed": False}
ENDS = FIRST | {"id": "ends", "event": 5}
LAST_HELD = LAST | {"signals": [HOLD], "guaranteed": False}


@pytest.mark.parametrize(
    "today", [[FIRST, BEGINS, ENDS, LAST], [FIRST, BEGINS, LAST_HELD], [FIRST, LAST_HELD, BEGINS | {"event": 9}]]
)
def test_the_comparison_allows_a_hold(today):
    assert_same_verdicts([FIRST, LAST], today)


@pytest.mark.parametrize(
    "today",
    [
        [FIRST],
        [LAST, FIRST],
        [FIRST, ENDS, LAST],
        [FIRST, BEGINS, BEGINS | {"id": "again", "event": 4}, LAST_HELD],
        [FIRST, LAST | {"guaranteed": False}],
        [FIRST, BEGINS, LAST_HELD | {"guaranteed": True}],
        [FIRST, LAST | {"reason": "other"}],
        [FIRST, LAST | {"evidence": [[value + 1e-5, threshold] for value, threshold in LAST["evidence"]]}],
    ],
)
def test_the_comparison_allows_nothing_else(today):
    with pytest.raises(AssertionError):
        assert_same_verdicts([FIRST, LAST], today)
