"""What the views say and draw, without a browser."""

import json
import math
import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from stopline.analysis import analyze
from stopline.contract.gate import judge
from stopline.contract.policies import Policy
from stopline.presentation.gate_answer import gate_answer
from stopline.presentation.numbers import number
from stopline.web.page import gate_card
from stopline.web.page.charts import staircase
from stopline.web.page.detail import component_view
from stopline.web.page.markup import to_html
from stopline.web.page.overview import headline, states
from stopline.web.page.state import likely_wait, state_of
from stopline.web.page.targets import shown_so_far
from tests.support.behaviour import ACCEPTED_AT, beat

WALD = {"test": "wald", "good_rate": 0.5, "bad_rate": 1, "alpha": 0.1, "beta": 0.1}
BAND = {"test": "band", "model": "goel_okumoto", "params": {"a": 100, "b": 0.01}, "delta": 0.005}
RUNS = {"objective": 0.05, "unit": "runs"}
POLICIES = [
    None,
    WALD,
    WALD | {"min_exposure": 5, "max_exposure": 50},
    BAND,
    {"test": "band", "model": "goel_okumoto", "relative_delta": 0.5},
    {"test": "watch", "model": "weibull", "limits": "paper"},
    {"test": "baseline", "model": "musa_okumoto", "params": {"a": 10, "b": 0.5}},
    {"objective": 0.5},
    {"objective": 0.5, "ceiling": 3, "estimator": "lse"},
    {"objective": 0.5, "ceiling": {"model": "goel_okumoto", "params": {"a": 30, "b": 0.1}}},
]
REGRESSION = [beat(at=10), *({"at": 10 + step / 10} for step in range(1, 12))]


def analysed(policy, *events):
    return analyze([{"component": "x", **event} for event in events], policy and Policy.model_validate(policy))


def record(policy, *events):
    return analysed(policy, *events).record("default/x")


def traces(node):
    """Each named trace under an element, as its points."""
    if isinstance(node, str):
        return {}
    data = json.loads(node.attributes.get("data-figure", '{"data": []}'))["data"]
    found = {trace["name"]: list(zip(trace["x"], trace["y"], strict=True)) for trace in data}
    return found | {name: points for child in node.children for name, points in traces(child).items()}


@pytest.mark.parametrize(
    ("policy", "events", "quiet", "group", "flags"),
    [
        (WALD, [beat(at=1)], 899, "testing", []),
        (WALD, [beat(at=1)], 900, "trouble", ["Silent for 15 minutes"]),
        (WALD, [beat(at=10)], 9000, "done", []),
        (WALD, [beat(at=10), {"type": "close"}], 9000, "done", []),
        ({"test": "watch"}, [beat(at=1)], 9000, "watched", []),
        (None, [beat(at=1)], 9000, "trouble", ["Holds the campaign back"]),
        (WALD, [beat(at=1), {"type": "close"}], 9000, "trouble", ["Never decided"]),
        (WALD, [beat(at=1, failures=3)], 0, "trouble", ["Heading for reject"]),
        (WALD, [beat(at=10), {"failurs": 1}], 0, "trouble", ["Accept withdrawn", "1 refused"]),
        (RUNS, [beat(elapsed=1, failures=1)] * 5, 0, "trouble", ["Failing too often"]),
        (RUNS, [beat(elapsed=30, failures=1)] * 5, 0, "testing", []),
        (BAND, [beat(at=1)], 0, "testing", ["No guarantee"]),
        (BAND, [beat(at=10)], 0, "trouble", ["No guarantee"]),
        (WALD | {"max_exposure": 2}, [beat(at=3)], 0, "trouble", ["Out of testing budget"]),
    ],
)
def test_where_a_component_stands(policy, events, quiet, group, flags):
    state = state_of(record(policy, *events).status, 0, quiet)
    assert (state.group, [flag.text for flag in state.flags]) == (group, flags)


def test_an_accept_without_a_guarantee_is_not_shown_as_done():
    assert headline(judge(analysed(BAND, beat(at=10)).campaigns()[0])) == "Held"
    assert state_of(record(BAND, beat(at=10)).status, 0, 0).label == "Held"


def gate_text(policy, *events):
    [campaign] = analysed(policy, *events).campaigns()
    card = gate_card.gate_card(states(campaign, 0), gate_answer(campaign, 0), lambda _: None, 4, 0)
    return re.sub("<[^>]*>", "", to_html(card))


@pytest.mark.parametrize(
    ("builds", "said"),
    [
        ((None, None), ""),
        (("1", "1"), " This pass is for build 1."),
        (("1", "2"), " Their builds differ: 1, 2."),
        (("1", None), " Their builds differ: 1, not pinned."),
    ],
)
def test_a_pass_names_the_build_that_it_is_for(builds, said):
    named = [{"component": name, "build": build} for name, build in zip("ab", builds, strict=True)]
    events = [event for each in named for event in ({"type": "start", **each}, beat(at=10, **each))]
    assert gate_text(WALD, *events) == f"was PASSEvery tested component is accepted.{said}"


@pytest.mark.parametrize(
    ("events", "said"),
    [
        ([beat(at=10, build="3f9"), {"at": 11, "build": "4a0"}], "Events named another build"),
        ([beat(at=10, build="3f9c2e1")], "No testing has counted for build 3f9. It set aside 1 event."),
        ([beat(at=1, build="3f9"), {"failurs": 1}], "stopline dead-letters default x"),
    ],
)
def test_the_gate_tells_of_events_that_did_not_count(events, said):
    text = gate_text(WALD, {"type": "start", "build": "3f9"}, *events)
    assert said in text and "Keep testing" not in text


def test_an_accept_that_carries_over_says_what_the_latest_build_has_shown():
    old, new = beat(elapsed=200, build="a"), beat(elapsed=1, failures=1, build="b")
    assert "builds together" not in gate_text(RUNS, old)
    text = gate_text(RUNS, old, new)
    assert "PASS" in text and "The latest, b, has had 1 failure in 1 run." in text


def test_a_chance_with_no_bound_is_left_out():
    said = [to_html(component_view(record(RUNS, beat(elapsed=runs)), 0)) for runs in (2, 100)]
    assert ["No failure in" in each for each in said] == [False, True]


def test_an_overturned_accept_shows_no_bound():
    status = record(WALD, *REGRESSION).status
    assert status.reason == "regressed"
    assert shown_so_far(status)[0] == "No longer holds"


def test_the_longest_wait_compares_time_units_and_keeps_others_apart():
    def status(name, unit, at):
        return analysed(WALD | {"unit": unit}, beat(component=name, at=at)).statuses[0]

    statuses = [status("a", "hours", 1), status("b", "days", 4), status("c", "runs", 2), status("d", "weeks", 10)]
    said = gate_card.testing_needed(statuses)
    assert said.startswith("Testing left: at least 0.394 days for b, 3 runs for c.")


def test_rounding_never_puts_the_likely_wait_before_the_soonest():
    forecast = record(WALD, beat(at=1)).status.forecast
    waits = [{"exposure_to_accept": soonest, "likely_exposure_to_accept": 12_450} for soonest in (100, 12_422)]
    assert [likely_wait(forecast.model_copy(update=wait)) for wait in waits] == [12_000, 12_500]


def test_walds_lines_and_the_earliest_accept_are_where_the_formula_puts_them():
    drawn = traces(component_view(record(WALD, {"at": 1}, beat(at=2)), 0))
    for name, offset in (("Accept line", -math.log(9)), ("Reject line", math.log(9))):
        assert [y for _, y in drawn[name]] == pytest.approx(
            [(offset + 0.5 * x) / math.log(2) for x, _ in drawn[name]], abs=1e-5
        )
    assert drawn["Accept, if nothing fails"] == [(pytest.approx(ACCEPTED_AT + 2 * math.log(2)), 1)]


def test_accept_evidence_ends_at_its_threshold_and_the_watch_begins_there():
    drawn = traces(component_view(record(WALD, beat(at=10)), 0))
    assert drawn["For accepting"][-1] == pytest.approx((ACCEPTED_AT, math.log(9)))
    assert drawn["For a regression"][0] == pytest.approx((ACCEPTED_AT, 0))
    assert drawn["Its threshold"][-1] == pytest.approx((10, math.log(10)))


def test_a_regressed_run_shows_both_decisions():
    found = record(WALD, *REGRESSION)
    drawn = traces(component_view(found, 0))
    assert drawn["Accepted"] == [pytest.approx((ACCEPTED_AT, math.log(9)))]
    assert drawn["Rejected"] == drawn["For a regression"][-1:]
    assert drawn["Rejected"] == [pytest.approx((found.status.decided_at.exposure, found.status.evidence.reject.value))]


def test_the_control_chart_marks_a_burst():
    drawn = traces(component_view(record({"test": "watch"}, *({"at": at} for at in (1, 2, 3, 3.0001, 4, 5, 5))), 0))
    assert [[x for x, _ in drawn[name]] for name in ("Alarm", "Same instant")] == [[3.0001], [5]]


steps = st.tuples(st.sampled_from([0, 0.01, 0.3, 1, 8, -2]), st.sampled_from([None, None, None, 0, 1, 40]))


@settings(max_examples=150)
@given(st.sampled_from(POLICIES), st.sampled_from([1e-6, 1, 1, 1e12]), st.lists(steps, min_size=1, max_size=25))
def test_any_run_can_be_shown_with_all_of_its_failures(policy, scale, steps):
    events, at = [], 0
    for step, failures in steps:
        at = max(at + step * scale, 0)
        events.append({"at": at} if failures is None else beat(at=at, failures=failures))
    found = record(policy, *events)
    view = component_view(found, 0)
    assert staircase(found)[-1] == (found.status.exposure, found.status.failures)
    assert all(x is not None for points in traces(view).values() for x, _ in points)
    assert not {"nan", "inf", "None"} & set(to_html(view).replace("<", " ").replace(">", " ").split())


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (0, "0"),
        (100, "100"),
        (99.96, "100"),
        (1234567.8, "1,234,568"),
        (0.0012345, "0.00123"),
        (5e-5, "0.00005"),
        (3e14, "3e+14"),
    ],
)
def test_figures(value, text):
    assert number(value, 3) == text
