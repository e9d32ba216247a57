"""Bursts: the risks, in a short form of benchmarks/risks.py, and how the engine handles a measured one."""

import random
from statistics import fmean

import numpy as np
import pytest

from stopline.contract.policies import Policy
from stopline.engine.failure_log import FailureLog
from stopline.engine.first_release import of_first_release
from stopline.engine.ledger import Ledger
from stopline.stats.dispersion import dispersion
from stopline.stats.history import History
from stopline.stats.models import curve
from stopline.stats.sequential.mixture import RestartMixture
from tests.risks.bursty import BURSTY_REPORTS, SOUND_REPORTS, agreement, campaigns_of, geometric, pairs
from tests.risks.campaigns import AT_OBJECTIVE, EXPONENTIAL, FLOORED, STEP, allowed, follow, growth
from tests.support.engine import GROWTH, Rig


def test_sound_campaigns_decide_where_they_would_with_no_measure():
    shares = [agreement(report, truth, 15) for report in SOUND_REPORTS.values() for truth in (EXPONENTIAL, STEP)]
    assert fmean(shares) >= 0.95


@pytest.mark.parametrize("name", BURSTY_REPORTS)
def test_good_bursty_campaigns_pass_the_gate_and_bad_ones_do_not(name):
    report, _ = BURSTY_REPORTS[name]
    assert fmean(follow(growth(), events).vouched for events in campaigns_of(report, EXPONENTIAL, 10)) >= 0.9
    assert fmean(follow(growth(), events).vouched for events in campaigns_of(report, FLOORED, 20)) <= allowed(20)


@pytest.mark.parametrize(("report", "burst", "released"), [(pairs, 2, 0.2), (geometric, 5, 0.3)])
def test_from_a_cold_start_only_a_given_burst_keeps_beta(report, burst, released):
    def passed(**fields):
        policy = growth(model="homogeneous", max_exposure=150, **fields)
        return fmean(follow(policy, events).vouched for events in campaigns_of(report, AT_OBJECTIVE, 150))

    assert passed(burst=burst) <= allowed(150)
    assert passed() <= allowed(150, released)


def test_equal_blocks_give_the_plain_second_differences():
    counts = np.random.default_rng(0).poisson(5, 64)
    found, _ = dispersion(History.of(stretches=[(day, day + 1, k) for day, k in enumerate(counts)]), None)
    variances = counts[:-2] + 4 * counts[1:-1] + counts[2:]
    assert found.ratio == pytest.approx((np.diff(counts, 2) ** 2).sum() / variances.sum())
    assert found.error == pytest.approx(2 * np.sqrt((variances**2).sum()) / variances.sum())


def test_a_steep_early_fall_is_no_burst():
    history = History.of([*np.random.default_rng(0).exponential(1, 100), 300, 700], end=1000)
    assert dispersion(history, None)[0].ratio > 50
    assert not dispersion(history, curve("goel_okumoto", {"a": 100, "b": 0.5}))[0].exceeds(1)


@pytest.mark.parametrize("seed", range(10))
def test_folding_again_gives_the_mixture_that_had_that_burst_all_along(seed):
    chance, log, t = random.Random(seed), FailureLog(), 0.0
    bet, burst = chance.choice([0.5, 2.0]), chance.uniform(1, 9)
    all_along, refolded = RestartMixture(bet, burst=burst), RestartMixture(bet)
    for _ in range(40):
        start, t, failures = t, t + chance.expovariate(1), chance.choice([1, 1, 4])
        refused = chance.random() < 0.1
        log.add_fine(t, failures) if refused else log.add_time(t) if failures == 1 else log.add_stretch(start, t, 4)
        for mixture in (all_along, refolded):
            (mixture.fine if refused else mixture.count)(t, failures)
    places = log.places()
    refolded.fold_again(burst, 0.0, places.at, places.failures, places.fines)
    assert refolded.value(t + 3) == pytest.approx(all_along.value(t + 3))


def in_fives(rig, bursts, every=8.0, between=lambda at: None, start=0.0):
    chance, at = random.Random(1), start
    for _ in range(bursts):
        at += chance.expovariate(1 / every)
        between(at)
        for _ in range(5):
            rig.send(at=at)
    return rig


def essence(rig):
    status = rig.status
    return status.decision, status.decided_at, status.evidence, status.guaranteed, status.forecast.burst


def test_the_measured_burst_is_shown_but_stays_out_of_the_policy():
    rig = in_fives(Rig(GROWTH), 20, every=2)
    assert 4 < rig.status.forecast.burst < 10 and "burst" not in rig.status.policy
    assert "bursts" in rig.signals and "clustering" not in rig.signals and rig.status.guaranteed


def test_heartbeats_reloads_and_dismissed_failures_change_nothing():
    plain, disturbed = in_fives(Rig(GROWTH, ceiling=3), 25), Rig(GROWTH, ceiling=3)

    def disturb(at):
        disturbed.beat((disturbed.status.exposure + at) / 2)
        disturbed.reload()

    disturbed.send(at=0.001, signature="outage")
    in_fives(disturbed, 25, between=disturb).dismiss(signature="outage")
    assert plain.status.forecast.burst > 1 and essence(disturbed) == essence(plain)
    for rig in (plain, disturbed):
        rig.beat(500)
    disturbed.reload()
    assert plain.status.decision == "accept" and essence(disturbed) == essence(plain)


def test_an_accept_from_before_the_bursts_passes_the_gate_again_once_it_is_earned_under_them():
    rig = Rig(GROWTH)
    rig.beat(10)
    in_fives(rig, 2, every=20, start=10).beat(rig.status.exposure + 5)
    assert rig.status.decision == "accept" and "clustering" in rig.signals and not rig.status.guaranteed
    rig.beat(2000)
    assert rig.status.guaranteed and "clustering" not in rig.signals


@pytest.mark.parametrize(
    ("policy", "reason"), [({}, "regressed"), ({"objective": 0.01, "ceiling": 1}, "reject_boundary")]
)
def test_a_sudden_surge_does_not_pass_for_a_burst_and_escape_its_reject(policy, reason):
    measured, plain = Rig(GROWTH | policy), Rig(GROWTH | policy, burst=1)
    for rig in (measured, plain):
        for n in range(30):
            rig.send(at=100 + n / 100)
    assert measured.status.reason == reason and measured.status.decided_at == plain.status.decided_at


def test_a_given_burst_divides_the_regression_watch_and_the_charge_for_waiting_failures():
    def regression(burst):
        rig = Rig(GROWTH, burst=burst)
        rig.beat(100)
        rig.beat(100.001, failures=10 * burst)
        rig.beat(100.002, failures=5 * burst)
        return rig.status.evidence.reject.value

    def charged(burst):
        rig = Rig(GROWTH, burst=burst)
        rig.join("rig")
        for _ in range(burst):
            rig.send(source="rig")
        return rig.status.evidence.accept.value

    assert regression(4) == pytest.approx(regression(1), abs=0.5)
    assert charged(4) == pytest.approx(charged(1)) and charged(1) < 0


def test_a_given_burst_covers_clusters_unless_it_is_clearly_too_low():
    assert in_fives(Rig(GROWTH, burst=5), 60, every=2).status.guaranteed
    assert not in_fives(Rig(GROWTH, burst=1.1), 60, every=2).status.guaranteed


def test_a_run_of_the_first_release_stays_its_test_through_a_save_and_a_dismissal():
    old = Rig(GROWTH)
    old.ledger = Ledger(lambda *_: of_first_release(Policy.model_validate(GROWTH)))
    old.send(at=0.001, signature="outage")
    old.reload()
    in_fives(old, 20, every=2).dismiss(signature="outage")
    assert essence(old) == essence(in_fives(Rig(GROWTH, burst=1), 20, every=2)) and "burst" not in old.status.policy
