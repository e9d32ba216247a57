"""`compare`, through the engine."""

from math import log

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support.engine import Rig

IN_HOURS = {"test": "compare"}
IN_RUNS = {"test": "compare", "unit": "runs"}


def play(rig, control=0, candidate=0, lengths=(1, 1), times=1, **labels):
    for _ in range(times):
        rig.beat(arm="control", elapsed=lengths[0], failures=control)
        rig.beat(arm="candidate", elapsed=lengths[1], failures=candidate, **labels)
    return rig.status.decision, rig.status.reason


def accepted(policy=IN_RUNS):
    rig = Rig(policy)
    assert play(rig, control=1, lengths=(20, 20), times=8)[0] == "accept"
    return rig


@pytest.mark.parametrize("burst", [1, 3])
def test_a_round_adds_its_conditional_log_ratio(burst):
    rig = Rig(IN_HOURS, ratio=3, burst=burst)
    play(rig, 4, 2, lengths=(10, 2))
    expected = (2 * log(3) - 6 * log(16 / 12)) / burst
    assert (rig.status.evidence.reject.value, rig.status.evidence.accept.value) == pytest.approx((expected, -expected))


def test_it_says_why_it_cannot_decide():
    rig = Rig(IN_RUNS)
    rig.beat(arm="candidate", elapsed=5)
    assert rig.status.reason == "one_arm"
    assert play(rig, lengths=(10_000, 10_000)) == ("continue", "no_failures")
    assert "without failures a comparison cannot decide" in rig.status.summary
    assert play(rig, control=1) == ("continue", "undecided")


def test_it_shows_both_rates():
    rig = Rig(IN_RUNS)
    play(rig, 4, 1, lengths=(50, 20))
    rig.reload()
    assert (rig.status.arms.control.rate, rig.status.arms.candidate.rate) == (0.08, 0.05)
    assert (
        "candidate has had 1 failure in 20 runs (5%), and the control 4 failures in 50 runs (8%)" in rig.status.summary
    )


def test_a_worse_candidate_is_rejected():
    rig = Rig(IN_HOURS)
    assert play(rig, candidate=1, times=10)[0] == "continue"
    assert play(rig, candidate=1) == ("reject", "reject_boundary")


def test_a_candidate_that_fails_most_runs_is_never_accepted():
    rig = Rig(IN_RUNS)
    assert play(rig, 100, 52, lengths=(100, 100)) == ("continue", "fails_often")
    assert play(rig, 100, 90, lengths=(100, 100)) == ("reject", "reject_boundary")
    assert play(Rig(IN_RUNS), 100, 20, lengths=(100, 100))[0] == "accept"


def test_lost_control_jobs_do_not_speak_for_the_candidate():
    rig = Rig(IN_RUNS)
    for job in range(30):
        rig.send(type="join", source=f"old-{job}", arm="control")
        rig.send(type="lost", source=f"old-{job}")
    assert play(rig, lengths=(1, 20))[0] == "continue"


def test_refused_and_waiting_failures_weigh_as_the_candidates():
    rig = Rig(IN_HOURS)
    play(rig, control=5)
    before = rig.status.evidence
    rig.refuse(2)
    rig.send(arm="candidate")
    assert rig.status.evidence.accept.value == pytest.approx(before.accept.value - 3 * log(2))
    assert rig.status.evidence.reject == before.reject


def test_a_refusal_withdraws_the_accept_and_what_came_since_earns_nothing():
    rig = accepted()
    play(rig, control=1, times=30)
    rig.refuse()
    rig.reload()
    assert (rig.status.decision, rig.status.reason) == ("continue", "late_failure")
    assert rig.status.evidence.accept.value == pytest.approx(8 * log(1.5) - log(2))


@pytest.mark.parametrize(("policy", "control"), [(IN_RUNS, 0), (IN_HOURS, 0), (IN_RUNS, 1)])
def test_a_candidate_that_goes_bad_is_held_and_then_rejected(policy, control):
    rig = accepted(policy)
    assert play(rig, control, 1, times=3)[0] == "accept"
    assert "recent_failures" in rig.signals and not rig.status.guaranteed
    rig.reload()
    assert play(rig, control, 1, times=40) == ("reject", "regressed")


def test_the_controls_failures_do_not_hold_the_gate():
    rig = accepted()
    assert play(rig, control=1, times=40)[0] == "accept" and rig.status.guaranteed


def test_clean_testing_ends_a_hold():
    rig = accepted()
    play(rig, candidate=1, times=3)
    play(rig, times=10)
    assert rig.status.guaranteed


def test_a_stretch_that_ends_at_a_failure_is_signalled():
    rig = Rig(IN_HOURS)
    rig.send(arm="candidate", elapsed=3.2)
    assert "stretch_ends_at_failure" in rig.signals and not rig.status.guaranteed


@settings(max_examples=30)
@given(
    policy=st.sampled_from([IN_RUNS, IN_HOURS, IN_RUNS | {"min_exposure": 75}, IN_RUNS | {"max_exposure": 90}]),
    rounds=st.lists(st.tuples(st.integers(0, 4), st.sampled_from([0, 0, 1, 4]), st.integers(0, 4)), max_size=8),
)
def test_folding_the_history_again_changes_nothing(policy, rounds):
    rig, amended = Rig(policy), Rig(policy)
    play(rig)
    play(amended, candidate=1, lengths=(1, 2 if "unit" in policy else 1), id="noise")  # a dismissed run is void
    for each in (rig, amended):
        for control, candidate, clean in rounds:
            play(each, control, candidate, lengths=(4, 4))
            play(each, lengths=(1, 3), times=clean)
    amended.send(type="dismiss", target={"id": "noise"}, note="not the product's")
    fields = {"decision", "reason", "decided_at", "evidence", "guaranteed", "exposure", "failures"}
    assert amended.status.model_dump(include=fields) == rig.status.model_dump(include=fields)
