"""What the page says and draws for each answer of the gate and each test, without a browser."""

import json
import re
from typing import get_args

import pytest

from stopline.analysis import analyze
from stopline.contract.gate import GateReason
from stopline.contract.status import CampaignStatus, Signal
from stopline.presentation.gate_answer import gate_answer
from stopline.web.page.charts import failures_chart
from stopline.web.page.detail import component_view
from stopline.web.page.gate_card import gate_card
from stopline.web.page.markup import to_html
from stopline.web.page.overview import rows, states
from stopline.web.page.targets import shown_so_far
from tests.page.every_state import STATES, events_of, start
from tests.page.test_views import traces
from tests.support.behaviour import beat


def record(name):
    return analyze(events_of(name)).record(f"states/{name}")


def campaign_of(*names, **more):
    return CampaignStatus.of("states", [record(name).status for name in names], **more)


def text(node):
    """What shows before any click."""
    if isinstance(node, str):
        return node
    if node.tag == "details" or node.attributes.get("class") == "was":
        return ""
    return " ".join(" ".join(map(text, node.children)).split())


def card(campaign, now=0, **asked):
    return text(gate_card(states(campaign, now), gate_answer(campaign, now, **asked), lambda _: None, 4, now))


ANSWERS = {
    "accepted": (["second-try"], {}, "PASS .* was rejected, and then reset.* With no dismissal it would be rejected"),
    "rejected": (["rejected", "growing"], {}, "FAIL .* stopline failures states rejected .* Keep testing growing.$"),
    "unknown": ([], {}, "HOLD .* Nothing has reported .* stopline status"),
    "missing": (["accepted"], {"expect": ["api"]}, "HOLD .* api Expected, but it has not reported"),
    "untested": (["watched"], {}, "HOLD .* only watched.* --objective RATE"),
    "undecided": (["dated"], {}, r"HOLD .* 18.4 days for dated \(until about 21 May 2026\).* calendar time"),
    "unguaranteed": (["band"], {}, "HOLD .* --allow-unguaranteed"),
    "recent_failures": (["held"], {}, "HOLD .* came too fast.* stopline failures states held"),
    "silent_source": (["awaiting"], {}, "HOLD .* its silence holds the gate.* --lost rig-0"),
    "wrong_build": (["pinned"], {"build": "2.5"}, "HOLD .* pinned to build 2.4.* --build=2.5"),
}


@pytest.mark.parametrize("reason", get_args(GateReason))
def test_each_answer_of_the_gate_says_why_and_what_to_do(reason):
    names, asked, said = ANSWERS[reason]
    campaign = campaign_of(*names)
    if reason == "silent_source":  # only a host has a clock
        campaign.components[0].signals.append(Signal(code=reason, message=""))
    assert gate_answer(campaign, 0, **asked).gate.reason == reason
    assert re.match(said, card(campaign, **asked)), card(campaign, **asked)


def test_a_hopeless_run_is_not_told_to_keep_testing():
    said = card(campaign_of("red-runs"))
    assert "Far above the objective" in said and "Keep testing" not in said


def test_only_silence_suggests_retiring_a_component():
    campaign = campaign_of("accepted", "growing", last_heard={"growing": 0, "accepted": 1})
    assert "--retire" not in card(campaign, now=2)
    assert "--retire" in card(campaign, now=3600)


def test_a_pass_names_a_source_that_is_long_awaited():
    campaign = campaign_of("accepted")
    sources = campaign.components[0].sources
    sources.awaited, sources.awaited_count, sources.awaited_since = ["rig-0"], 1, 100
    assert "rig-0" not in card(campaign, now=105)
    assert re.match("PASS .* Still waiting for rig-0, after 2 hours", card(campaign, now=7300))


def test_only_a_long_wait_suggests_giving_up_a_source():
    campaign = campaign_of("awaiting")
    campaign.components[0].sources.awaited_since = 100
    assert "--lost" not in card(campaign, now=105)
    assert "--lost rig-0" in card(campaign, now=400)


@pytest.mark.parametrize(
    ("name", "said"),
    [
        ("growing", "Testing MTBF over 5 hours under 0.2 per hour MTBF over 3.38 hours with 95% confidence"),
        ("rejected", "Rejected Under 1 per hour failure rate Target not met averaged 10 per hour"),
        ("held", "Held Under 5% of runs failure rate No longer holds"),
        ("zero-failure", "No failures to rule out 2% of runs .* 109 runs and any failure rejects"),
        ("pass-fail", "Under 10% of runs failure rate Too early to say averaged 6.7% of runs"),
        ("pinned", "MTBF over 500 hours .* MTBF over 254 hours"),
        (
            "compared",
            "Under twice the failure rate of the control "
            "Candidate: 2.5% of runs control: 5% of runs 9 failures in 240 runs, both arms",
        ),
        ("band", "No set rate .* Not guaranteed"),
        ("watched", "Watching No target"),
        ("out-of-budget", "Too little testing averaged 0.33 per hour"),
    ],
)
def test_a_row_sets_what_was_shown_beside_the_target(name, said):
    row = text(rows(states(campaign_of(name), 0), lambda _: None))
    assert re.search(said, row), row


@pytest.mark.parametrize("name", STATES)
def test_statistics_are_a_click_down_and_runs_are_whole(name):
    said = text(component_view(record(name), 0))
    assert not re.search(r"goel_okumoto|[Ll]ogarithm|interval|\d\.\d+ runs|% to accept", said), said


def test_a_comparison_draws_each_arm_and_nothing_pooled():
    view = component_view(record("compared"), 0)
    drawn = traces(view)
    assert drawn["Control"] == [(0, 0), (80, 2), (160, 4), (240, 6), (240, 6)]
    assert drawn["Candidate"][-1] == (240, 3)
    assert not {"Failures", "Fitted"} & set(drawn) and "Runs that fail now" not in to_html(view)


def test_the_zero_failure_test_rejects_at_one_failure_even_after_its_accept():
    drawn = traces(component_view(record("zero-accepted"), 0))
    assert drawn["Reject line"] == [(0, 1), (200, 1)] and "Accept line" not in drawn
    assert {y for _, y in drawn["For rejecting"]} == {0}


def test_a_demonstration_is_given_no_mirrored_evidence():
    assert "For rejecting" not in traces(component_view(record("held"), 0))


def test_the_zones_end_at_an_accept_so_that_a_regression_lies_in_neither():
    drawn = traces(failures_chart(record("regressed")))
    assert drawn["Reject line"][-1][0] == drawn["Accepted"][0][0] < drawn["Rejected"][0][0]


def figure(name):
    (plot,) = [each for each in failures_chart(record(name)).children if "data-figure" in each.attributes]
    return json.loads(plot.attributes["data-figure"])


def test_dated_data_is_charted_by_working_day():
    drawn = figure("dated")
    assert drawn["xaxis"]["ticktext"][0] == "5 Mar 2026"
    (failures,) = [trace for trace in drawn["data"] if trace["name"] == "Failures"]
    days = dict(zip(failures["x"], failures["customdata"], strict=True))
    assert (days[5], days[6], days[40]) == ("6 Mar 2026", "9 Mar 2026", "24 Apr 2026")


def test_builds_are_marked_where_they_began():
    assert {each["text"]: each["x"] for each in figure("lab")["annotations"]} == {
        "fw-3.0": 0,
        "fw-3.1": 32,
        "fw-3.2": 68,
    }


def test_a_source_that_stands_out_comes_first():
    assert "4 testing. rig-2 Fails more than the others" in text(component_view(record("lab"), 0))


def made(*events):
    return analyze({"campaign": "c", "component": "x", **event} for event in events).record("c/x")


def test_a_held_run_shows_no_figure_that_looks_fine():
    red = [beat(elapsed=1, arm="control"), beat(elapsed=1, failures=1, arm="candidate")]
    compared = made(*STATES["compare-accepted"], *red * 5).status
    assert compared.has_signal("recent_failures") and shown_so_far(compared)[0] == "No longer holds"
    silent = record("accepted").status
    silent.signals.append(Signal(code="silent_source", message=""))
    assert shown_so_far(silent)[0] == "In doubt"


def test_a_reject_is_not_shown_with_an_average_that_meets_the_target():
    assert shown_so_far(made(*STATES["rejected"], beat(at=100)).status) == (
        "Too many failures",
        "4 failures in the first 0.4 hours, where good is 0.5 per hour",
    )


@pytest.mark.parametrize(
    ("name", "left"),
    [("red-runs", "No end in sight"), ("lab", "Too early to say"), ("demonstrating", "At least 4,175 hours")],
)
def test_only_a_clear_miss_reads_as_hopeless(name, left):
    view = component_view(record(name), 0)
    assert f"Testing left {left}" in text(view)
    assert "fitted rate" not in text(view) and "fitted rate" in to_html(view)


def test_mtbf_is_explained_where_it_is_used():
    for name, used in (("growing", True), ("held", False)):
        for view in (component_view(record(name), 0), rows(states(campaign_of(name), 0), lambda _: None)):
            assert ("MTBF is the mean testing time" in text(view)) is used


def test_a_control_chart_that_could_not_alarm_is_left_out():
    red = to_html(component_view(record("red-runs"), 0))
    assert "Control chart" not in red and "interval: &lt;0.1%<" not in red
    batches = made(start({"objective": 0.05, "unit": "runs"}), *[beat(elapsed=50, failures=5)] * 10)
    assert "own latest fit, not its target" in to_html(component_view(batches, 0))


@pytest.mark.parametrize(("burst", "scaled", "jumps"), [(1, False, False), (3, True, False), ("auto", True, True)])
def test_the_evidence_says_when_bursts_move_it(burst, scaled, jumps):
    bursts = [beat(elapsed=10, failures=12 * (step % 4 == 0)) for step in range(40)]
    said = to_html(component_view(made(start({"objective": 0.2, "burst": burst}), *bursts), 0))
    assert ("scaled down" in said, "jump either way" in said) == (scaled, jumps)
