import math

import pytest
from pytest import approx

from tests.support.engine import GROWTH, WALD, WALD_CLEAN_ACCEPT, WALD_COST_OF_A_FAILURE, Rig


@pytest.mark.parametrize("beats", [1, 100])
def test_a_clean_component_is_accepted_at_the_crossing_however_often_it_reports(beats):
    rig = Rig(WALD)
    for beat in range(1, beats + 1):
        rig.beat(10 * beat / beats)
    assert rig.status.decision == "accept"
    assert rig.status.decided_at.exposure == approx(4.394449, abs=5e-7)
    assert len(rig.triggered("decision")) == 1


def test_the_stretch_before_a_failure_is_tested_before_the_failure_counts():
    rig = Rig(WALD)
    rig.send(at=4.5)
    status = rig.status
    assert (status.decision, status.failures, status.decided_at.failures) == ("accept", 1, 0)


def test_a_counted_stretch_is_tested_at_its_end_only():
    rig = Rig(WALD)
    rig.beat(5, failures=1)
    assert rig.status.decision == "continue"
    rig.beat(20, failures=1)
    assert rig.status.decided_at.model_dump() == {"exposure": 20, "failures": 2}


def test_wald_evidence_and_lines():
    rig = Rig(WALD)
    rig.send(at=1)
    status, ratio = rig.status, math.log(2) - 0.5
    assert (status.evidence.reject.value, status.evidence.accept.value) == approx((ratio, -ratio))
    assert status.accept_line == approx((0.5 - math.log(9)) / math.log(2))
    assert status.reject_line == approx((0.5 + math.log(9)) / math.log(2))


def test_reject_is_final_but_counts_and_fits_go_on():
    rig = Rig(WALD)
    for n in range(1, 8):
        rig.send(at=n / 100)
    rig.beat(1000)
    status = rig.status
    assert (status.decision, status.decided_at.failures, status.failures) == ("reject", 4, 7)
    assert status.fit.status == "ok"


def test_nothing_is_accepted_before_min_exposure():
    rig = Rig(WALD, min_exposure=8)
    rig.beat(7)
    assert (rig.status.decision, rig.status.reason) == ("continue", "min_exposure")
    assert rig.status.forecast.exposure_to_accept == 1
    rig.beat(20)
    assert rig.status.decided_at.exposure == 8


@pytest.mark.parametrize("policy", [WALD, GROWTH])
@pytest.mark.parametrize("event", [{"type": "progress"}, {"type": "progress", "failures": 1}, {}])
def test_exposure_beyond_the_budget_never_accepts(policy, event):
    rig = Rig(policy, max_exposure=3)
    rig.send(at=100, **event)
    assert (rig.status.decision, rig.status.reason) == ("reject", "budget_exhausted")


def test_a_crossing_inside_the_budget_accepts_though_the_heartbeat_is_beyond_it():
    rig = Rig(WALD, max_exposure=5)
    rig.beat(100)
    assert rig.status.decided_at.exposure == approx(WALD_CLEAN_ACCEPT)


def test_a_late_failure_undoes_the_accept_and_the_exposure_since_is_withheld():
    rig = Rig(WALD)
    rig.beat(10)
    (verdict,) = rig.send(at=2)
    assert (verdict.trigger, verdict.decision, verdict.reason) == ("decision", "continue", "late_failure")
    assert verdict.decided_at is None
    assert verdict.evidence.accept.value == approx(math.log(9) - math.log(2))
    rig.beat(30)
    assert rig.status.decided_at.exposure == approx(10 + WALD_COST_OF_A_FAILURE)


def test_failures_since_the_accept_are_not_forgotten_when_it_is_undone():
    rig = Rig(WALD)
    for at in (4.5, 4.6, 4.7, 2):
        rig.send(at=at)
    assert rig.status.evidence.accept.value == approx(0.5 * 4.7 - 4 * math.log(2))


def test_a_late_failure_beyond_the_crossing_leaves_the_accept():
    rig = Rig(WALD)
    rig.beat(10)
    rig.send(at=7)
    assert (rig.status.decision, rig.status.failures) == ("accept", 1)


def test_a_late_count_undoes_an_accept_that_its_stretch_may_hold():
    overtaken, later = Rig(WALD), Rig(WALD)
    later.send(at=5)
    for rig in (overtaken, later):
        rig.beat(10)
        rig.beat(8, failures=1)
    assert (overtaken.status.reason, later.status.decision) == ("late_failure", "accept")


def test_a_failure_exactly_at_the_accept_undoes_it():
    rig = Rig(WALD)
    rig.beat(6, failures=1)
    assert rig.status.decision == "accept"
    rig.send(at=6)
    assert rig.status.reason == "late_failure"


def test_growth_gives_a_late_failure_the_harshest_factors():
    rig = Rig(GROWTH)
    rig.beat(2)
    rig.send(at=1)
    fitted = math.e / 4
    restarts = (1 / 21) * math.e / 2 + (20 / 21 - 20 / 22) + 20 / 22
    assert rig.status.evidence.accept.value == approx(math.log((fitted + restarts) / 2))


@pytest.mark.parametrize("policy", [WALD, GROWTH])
def test_a_burst_after_an_accept_rejects_as_regressed(policy):
    rig = Rig(policy)
    rig.beat(500)
    for n in range(30):
        rig.send(at=500 + n / 100)
    accept, regression = rig.triggered("decision")
    assert (accept.reason, regression.reason) == ("accept_boundary", "regressed")
    assert rig.component.record().accepted_at == accept.decided_at
    assert rig.status.evidence.reject.value >= rig.status.evidence.reject.threshold == approx(math.log(10))


def test_growth_rejects_only_against_a_ceiling():
    plain, capped = Rig(GROWTH), Rig(GROWTH, ceiling=5)
    for n in range(1, 60):
        plain.send(at=n / 50)
        capped.send(at=n / 50)
    assert (plain.status.decision, plain.status.evidence.reject) == ("continue", None)
    assert capped.status.reason == "reject_boundary"


def test_a_baseline_is_tested_against_its_curve():
    rig = Rig(test="baseline", policy={"model": "power_law", "params": {"a": 1, "b": 0.5}})
    rig.beat(100)
    assert rig.status.decided_at.exposure == approx(math.log(19) ** 2)


@pytest.mark.parametrize(("policy", "claimed"), [(WALD, 3), (GROWTH, 1)])
def test_refused_events_weigh_as_late_failures_do_but_never_reject(policy, claimed):
    refused, late = Rig(policy), Rig(policy)
    for rig in (refused, late):
        rig.beat(1)
    refused.refuse(claimed)
    late.beat(0.5, failures=claimed)
    assert refused.status.evidence.accept.value == approx(late.status.evidence.accept.value)
    refused.refuse(1000)
    assert (refused.status.decision, refused.status.refused, refused.status.failures) == ("continue", 1000 + claimed, 0)


@pytest.mark.parametrize("policy", [WALD, GROWTH])
def test_a_harness_whose_failures_are_all_refused_is_not_accepted(policy):
    rig = Rig(policy)
    for n in range(1, 400):
        rig.send(at=n / 2, unit="requests")
        rig.beat(n / 2)
    assert not rig.triggered("decision")
    assert (rig.status.refused, rig.status.exposure) == (399, 199.5)


@pytest.mark.parametrize("policy", [WALD, GROWTH])
def test_nor_is_it_when_it_reports_only_once_a_day(policy):
    rig = Rig(policy)
    for day in range(1, 10):
        rig.refuse(120)
        rig.beat(24 * day)
    assert not rig.triggered("decision")


def test_an_accept_is_not_guaranteed_while_failures_wait_to_be_tested():
    rig = Rig(WALD)
    rig.beat(10)
    rig.send()
    assert (rig.status.decision, rig.status.guaranteed) == ("accept", False)
    rig.beat(11)
    assert rig.status.guaranteed


def test_a_refusal_withdraws_an_accept():
    rig = Rig(WALD)
    rig.beat(10)
    (verdict,) = rig.refuse()
    assert (verdict.decision, verdict.reason, verdict.refused) == ("continue", "late_failure", 1)


def test_refits_follow_the_schedule():
    rig = Rig(GROWTH)
    for n in range(1, 40):
        rig.send(at=n / 10)
    schedule = [5, 6, 7, 8, 9, 10, 11, 13, 15, 17, 19, 21, 24, 27, 30, 33, 37]
    assert [verdict.failures for verdict in rig.triggered("refit")] == schedule


def test_a_heartbeat_refits_once_exposure_has_grown_by_a_tenth():
    rig = Rig({"test": "watch"})
    for at in (1, 2, 4, 7, 100):
        rig.send(at=at)
    assert rig.beat(109) == []
    (verdict,) = rig.beat(111)
    assert (verdict.trigger, verdict.forecast.as_of.exposure) == ("refit", 111)


def test_a_short_gap_alarms_and_a_zero_gap_does_not():
    rig = Rig({"test": "watch"})
    for at in (10, 20, 30, 40, 50, 60, 60):
        rig.send(at=at)
    assert not rig.triggered("alarm")
    rig.send(at=70)
    rig.send(at=70.001, detail={"test": "pay"})
    (alarm,) = rig.triggered("alarm")
    assert alarm.detail == {"test": "pay"} and "chart_alarm" in rig.signals
    rig.beat(100)
    assert "chart_alarm" not in rig.signals


def test_clustered_failures_clear_the_guarantee():
    rig = Rig(GROWTH, burst=1)
    for burst in range(1, 30):
        for n in range(5):
            rig.send(at=burst * 3 + n * 1e-4)
    assert "clustering" in rig.signals and not rig.status.guaranteed


@pytest.mark.parametrize("policy", [WALD, GROWTH])
def test_the_promised_failure_free_exposure_does_accept(policy):
    rig = Rig(policy)
    for at in (1, 2, 2.5, 4, 5, 6.5):
        rig.send(at=at)
    promised = 6.5 + rig.status.forecast.exposure_to_accept
    rig.beat(promised - 1e-6)
    assert rig.status.decision == "continue"
    rig.beat(promised + 1e-6)
    assert rig.status.decided_at.exposure == approx(promised)


def test_band_waits_for_a_fit_and_says_when_delta_is_too_wide():
    rig = Rig({"test": "band", "model": "goel_okumoto", "delta": 5})
    rig.send(at=1)
    assert (rig.status.reason, rig.status.accept_line, rig.status.guaranteed) == ("no_fit", None, False)
    for at in (2, 4, 8, 60):
        rig.send(at=at)
    assert rig.status.reason == "band_too_wide"


def test_the_path_to_a_reject_is_not_thinned_by_what_follows():
    rig = Rig(WALD)
    for n in range(1, 500):
        rig.send(at=n / 100)
    assert sorted({point.failures for point in rig.component.record().path}) == [0, 1, 2, 3, 4, 499]
