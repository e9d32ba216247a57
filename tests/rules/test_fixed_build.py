"""`demonstrate`, the zero-failure test and pass/fail runs, through the engine."""

from math import exp, log

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support.engine import Rig

DEMONSTRATE = {"test": "demonstrate", "objective": 1, "alpha": 0.1, "beta": 0.1}
WAS = {"test": "wald", "good_rate": 0, "bad_rate": "2%", "pass_fail": True}
SHARES = {"test": "wald", "good_rate": 0.1, "bad_rate": 0.3, "pass_fail": True}
SHARE_BELOW = {"test": "demonstrate", "objective": 0.3, "ratio": 3, "pass_fail": True}
ALL = [DEMONSTRATE, WAS | {"bad_rate": 0.3}, SHARES, SHARE_BELOW, DEMONSTRATE | {"burst": 2}]


def ending(rig):
    status = rig.status
    return status.decision, status.reason, status.decided_at and status.decided_at.exposure


@pytest.mark.parametrize(("more", "at"), [({}, 2.772589), ({"beta": 0.05}, 3.530930), ({"burst": 3}, 3 * 2.772589)])
def test_demonstrate_accepts_a_spotless_build_early(more, at):
    rig = Rig(DEMONSTRATE | more)
    rig.beat(100)
    assert ending(rig) == ("accept", "accept_boundary", pytest.approx(at, abs=2e-6))


def test_demonstrate_follows_its_formulas():
    rig = Rig(DEMONSTRATE)
    rig.beat(1)
    assert rig.status.evidence.accept.value == pytest.approx(log(exp(1) / 2 + exp(0.5) / 2))
    rig.beat(3, failures=2)
    evidence = rig.status.evidence
    assert evidence.accept.value == pytest.approx(log(exp(1.5) / 8))
    assert evidence.reject.value == pytest.approx(log(4 * exp(-1.5)))
    rig.beat(100)
    assert ending(rig)[2] == pytest.approx(2 * log(80))


@pytest.mark.parametrize(("policy", "at"), [(WAS, 149), (WAS | {"pass_fail": False}, log(20) / 0.02)])
def test_a_test_that_failed_one_run_in_fifty_is_shown_fixed(policy, at):
    rig = Rig(policy)
    rig.beat(148.9)
    assert ending(rig)[0] == "continue"
    rig.beat(200)
    assert ending(rig) == ("accept", "accept_boundary", pytest.approx(at))


@pytest.mark.parametrize("event", [{"at": 149}, {"at": 148.5}, {"type": "progress", "at": 149, "failures": 1}])
def test_the_last_run_is_not_credited_before_it_fails(event):
    rig = Rig(WAS)
    rig.send(**event)
    assert ending(rig)[:2] == ("reject", "reject_boundary")
    assert "it still fails" in rig.status.summary


def test_parts_of_a_run_add_up_to_whole_ones():
    rig = Rig(WAS | {"bad_rate": 0.7})
    for _ in range(29):
        rig.beat(elapsed=0.1)
    assert ending(rig)[0] == "continue"
    rig.beat(elapsed=0.1)
    assert ending(rig) == ("accept", "accept_boundary", pytest.approx(3))


def test_pass_fail_runs_have_binomial_factors():
    rig = Rig(SHARES)
    rig.beat(7, failures=2)
    expected = 5 * log(0.9 / 0.7) - 2 * log(3)
    assert (rig.status.evidence.accept.value, rig.status.evidence.reject.value) == pytest.approx((expected, -expected))


def test_a_lost_job_costs_a_pass_but_rejects_no_more_than_a_failed_run():
    rig = Rig(SHARES | {"good_rate": 0.5, "bad_rate": 0.99})
    rig.send(type="join", source="job")
    rig.send(type="lost", source="job")
    evidence = rig.status.evidence
    assert (evidence.accept.value, evidence.reject.value) == pytest.approx((-log(1.98 * 50), log(1.98)))


def test_a_failure_after_a_zero_failure_accept_rejects_and_can_be_dismissed():
    rig = Rig(WAS)
    rig.beat(5000)
    rig.reload()
    rig.send(at=5001, id="red")
    assert ending(rig) == ("reject", "regressed", 5001)
    rig.send(type="dismiss", target={"id": "red"}, note="the rig lost power")
    assert ending(rig) == ("accept", "accept_boundary", 149)


@pytest.mark.parametrize("tested", [10, 200])
def test_a_refused_event_bars_a_zero_failure_accept(tested):
    rig = Rig(WAS)
    rig.beat(tested)
    rig.refuse()
    rig.beat(10_000)
    assert ending(rig) == ("continue", "possible_failure", None)


def test_a_failure_that_waits_in_a_round_bars_a_zero_failure_accept():
    rig = Rig(WAS)
    rig.send(type="join", source="a")
    rig.send(type="join", source="b")
    rig.beat(source="a", elapsed=100)
    rig.send(source="a")
    rig.beat(source="b", elapsed=100)
    assert (rig.status.exposure, ending(rig)[0]) == (200, "continue")


def test_a_failure_that_waits_in_a_round_holds_a_zero_failure_accept():
    rig = Rig(WAS)
    rig.send(type="join", source="a")
    rig.beat(source="a", elapsed=200)
    rig.send(source="a")
    assert "recent_failures" in rig.signals and not rig.status.guaranteed
    rig.beat(source="a", elapsed=200)
    assert ending(rig)[:2] == ("reject", "regressed")


@pytest.mark.parametrize("policy", [DEMONSTRATE | {"burst": 2}, SHARE_BELOW])
@pytest.mark.parametrize("failures", [0, 2])
def test_the_rate_shown_is_the_objective_that_would_just_accept(policy, failures):
    def tested(objective):
        rig = Rig(policy | {"objective": objective})
        rig.beat(40, failures=failures)
        return rig.status

    shown = tested(0.05).forecast.rate_shown
    assert [tested(shown * nudge).decision for nudge in (0.9999, 1.0001)] == ["continue", "accept"]


@pytest.mark.parametrize("policy", [*ALL, SHARES | {"good_rate": 0.01}])
def test_an_accept_does_not_outlast_failing_every_run(policy):
    rig = Rig(policy)
    rig.beat(50)
    assert ending(rig)[0] == "accept"
    for run in range(51, 80):
        rig.beat(run, failures=1 if policy.get("pass_fail") else 4)
    assert ending(rig)[:2] == ("reject", "regressed")


@pytest.mark.parametrize("policy", [DEMONSTRATE, SHARES, SHARE_BELOW])
def test_testing_after_an_accept_does_not_pay_for_a_late_failure(policy):
    rig, in_time = Rig(policy), Rig(policy)
    rig.beat(1000)
    accepted = ending(rig)[2]
    rig.send(at=1)
    assert ending(rig)[:2] == ("continue", "late_failure")
    rig.reload()
    rig.beat(2000)
    in_time.send(at=1)
    in_time.beat(2000)
    assert ending(rig)[2] == pytest.approx(1000 + ending(in_time)[2] - accepted)


@settings(max_examples=40)
@given(
    policy=st.sampled_from(ALL),
    limits=st.sampled_from([{}, {"min_exposure": 17.5}, {"max_exposure": 21}]),
    stretches=st.lists(st.tuples(st.integers(0, 12), st.booleans()), max_size=6),
)
def test_clean_testing_counts_the_same_in_one_step_or_many(policy, limits, stretches):
    whole, parts, at = Rig(policy | limits), Rig(policy | limits), 0
    for clean, exact in stretches:
        for quarter in range(4 * clean):
            parts.beat(at + (quarter + 1) / 4)
        whole.beat(at := at + clean)
        at += 1
        for rig in (whole, parts):
            rig.send(at=at) if exact else rig.beat(at, failures=1)
        parts.reload()
        assert (ending(whole), whole.status.evidence) == (ending(parts), parts.status.evidence)
