"""A status's sentences, in cases where they once misled."""

import pytest

from stopline import analyze
from stopline.stats.forecast import FURTHEST

COMPARE = {"test": "compare", "unit": "runs"}


def runs(outcomes, **fields):
    return [{"type": "progress", "elapsed": 1, "unit": "runs", "failures": int(each), **fields} for each in outcomes]


def pairs(control, candidate):
    both = zip(runs(control, arm="control"), runs(candidate, arm="candidate"), strict=True)
    return [event for pair in both for event in pair]


def summary(events, policy):
    return analyze(events, policy)["system"].summary


def test_an_accept_of_runs_that_all_fail_says_what_the_objective_allows():
    said = summary(runs("1" * 60), {"objective": 5, "unit": "runs"})
    assert "But 5 per run allows every run to fail; for 5%, write the % sign." in said
    assert "But" not in summary(runs("2" * 60), {"objective": 5, "unit": "runs"})


@pytest.mark.parametrize(
    ("policy", "length"),
    [({"test": "wald", "good_rate": 0, "bad_rate": "2%"}, 149), ({"test": "demonstrate", "objective": "2%"}, 175)],
)
def test_an_accept_gives_its_confidence_once(policy, length):
    said = summary(runs("0" * length), {**policy, "pass_fail": True})
    assert said.startswith(f"Accepted at {length} runs with no failures: the rate is below 2% of runs")
    assert said.endswith(", with 95% confidence.")
    assert said.count("2%") == 1


def test_a_demonstration_that_fails_names_the_mtbf():
    said = summary([10.0 * n for n in range(1, 6)], {"test": "demonstrate", "mtbf": "500h"})
    assert "too high to show 0.002 per hour (an MTBF of 500 hours)." in said


def test_a_wait_that_bursts_lengthen_says_so():
    said = summary(runs("0"), {"objective": "5%", "burst": 5})
    assert said.endswith("another 723 runs without one would accept, allowing for bursts.")


def test_no_likely_wait_is_far_beyond_the_data():
    times = [1, 2, 3, 5, 8, 13]
    far, near = (analyze(times, objective=objective, end=60)["system"].forecast for objective in (0.001, 0.1))
    assert far.exposure_to_accept > FURTHEST * 60
    assert far.likely_exposure_to_accept is None
    assert "too far off" in far.why_not["likely_exposure_to_accept"]
    assert near.exposure_to_accept <= near.likely_exposure_to_accept < FURTHEST * 60


def test_a_comparison_does_not_add_the_controls_failures_to_the_candidates():
    events = pairs("01" * 20, "00" * 20)
    assert summary(events, COMPARE).endswith(
        "the candidate fails less than twice as often as the control. "
        "The candidate has had 0 failures in 40 runs, and the control 20 failures in 40 runs (50%)."
    )
    assert summary(events + runs("111", arm="candidate"), COMPARE).endswith("Not yet compared: 3 failures in 3 runs.")


def test_failures_that_wait_are_given_with_their_exposure():
    assert summary(runs("0101", arm="control"), COMPARE).endswith("2 failures in 4 runs, not yet tested.")


def test_an_accept_against_a_control_that_never_passed_says_so():
    assert "The control failed every run" in summary(pairs("1" * 10, "0" * 10), COMPARE)
    assert "every run" not in summary(pairs("0" + "1" * 10, "0" * 11), COMPARE)


def test_one_arm_after_the_other_is_told_why_nothing_is_decided():
    said = summary(runs("01" * 20, arm="control") + runs("0" * 40, arm="candidate"), COMPARE)
    assert said.endswith("Not yet compared: 0 failures in 39 runs. A round needs both arms, so test them in turn.")
    assert "Not yet" not in summary(pairs("0", "0") + runs("0", arm="control"), COMPARE)


@pytest.mark.parametrize(
    ("gap", "ending"), [(400, "8,000 hours, which is above the rate that was accepted."), (600, " hours.")]
)
def test_a_lucky_accept_says_if_the_rate_since_is_too_high(gap, ending):
    said = summary([1386.3 + gap * n for n in range(1, 21)], {"test": "demonstrate", "mtbf": 500, "confidence": 0.9})
    assert said.startswith("Accepted at 1,386 hours") and said.endswith(ending)


def test_a_reject_does_not_go_on_to_say_that_the_objective_is_shown():
    said = summary(runs("1" * 6 + "0" * 1000), {"test": "demonstrate", "objective": "5%"})
    assert said.startswith("Rejected at 5 runs") and "confidence" not in said


def test_a_few_early_failures_do_not_show_that_no_faults_remain():
    forecast = analyze([115, 115, 198, 376, 570, 706], objective=0.01, end=1551)["system"].forecast  # Musa's system 3
    assert forecast.faults_remaining is None
    assert "no upper limit" in forecast.why_not["faults_remaining"]


def test_a_share_of_runs_is_given_no_bound_above_one():
    assert "confidence" not in summary(runs("33"), {"objective": "5%"})
    assert "The failure rate is below" in summary(runs("33"), {"objective": 2, "unit": "runs"})


def test_what_is_shown_after_a_reject_names_the_testing_that_it_rests_on():
    said = analyze([1, 2, 3, 4, 5], {"test": "demonstrate", "mtbf": 500}, end=1000)["system"].summary
    # 1,000 hours over 2(ln 40 + 5 ln 2) is 69.88.
    assert said.endswith("Over all 1,000 hours, the MTBF is above 69.8 hours, with 95% confidence.")
