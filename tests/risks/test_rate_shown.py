"""What has been shown, and the other figures of a status that people quote."""

import random
from math import exp
from statistics import fmean

import pytest

from stopline.cli.output.status_detail import status_detail
from stopline.stats.chart import STREAK, chart, with_streaks
from stopline.stats.history import History
from stopline.stats.prediction import predict
from stopline.stats.truths import steady
from tests.risks.bursty import ever_understates
from tests.risks.campaigns import LOGARITHMIC, allowed, drawn, growth
from tests.support.engine import GROWTH, RUNS, Rig


@pytest.mark.parametrize(
    "truth", [steady(0.25, "good"), steady(1.0, "at the objective"), LOGARITHMIC], ids=lambda truth: truth.name
)
def test_the_true_rate_is_seldom_ever_above_it(truth):
    policy = growth(model="homogeneous")
    assert fmean(ever_understates(policy, truth, events[:40]) for events in drawn(truth, 60)) <= allowed(60)


@pytest.mark.parametrize("burst", [1, 3])
def test_the_bets_against_the_rate_shown_are_just_at_the_threshold(burst):
    times, rig = [0.5, 0.7, 1.9, 4.0, 4.1], Rig(GROWTH, burst=burst)
    for at in times:
        rig.send(at=at)
    rig.beat(6.0)
    rate, weight = rig.status.forecast.rate_shown, lambda n: 1 / (1 + n / 20)

    def restarts(rate):
        shares = [weight(0) - weight(1), *(weight(1 + n / burst) - weight(1 + (n + 1) / burst) for n in range(5))]
        bets = [exp(rate * (6 - at) / 2 / burst) / 2 ** ((5 - n) / burst) for n, at in enumerate([0, *times])]
        return sum(share * bet for share, bet in zip(shares, bets, strict=True)) + weight(1 + 5 / burst)

    fitted = 2 * exp(rig.status.evidence.accept.value) - restarts(1.0)
    assert rate > 1 and (fitted + restarts(rate)) / 2 == pytest.approx(10)


def test_it_meets_the_objective_at_the_accept_and_is_withheld_when_it_cannot_stand():
    rig = Rig(GROWTH, objective=0.002, min_exposure=100)
    rig.beat(50)
    assert rig.status.forecast.rate_shown is None and "min_exposure" in rig.status.forecast.why_not["rate_shown"]
    rig.beat(2800)
    assert rig.status.decision == "continue" and rig.status.forecast.rate_shown > 0.002
    rig.beat(3000)
    assert rig.status.summary.endswith("The MTBF is above 500 hours, with 90% confidence.")
    for n in range(12):
        rig.send(at=3001 + n)
        assert (rig.status.forecast.rate_shown is None) == (n > 0)
    assert rig.status.reason == "regressed" and "confidence" not in rig.status.summary


def test_refused_events_raise_it():
    clean, doubted = Rig(GROWTH), Rig(GROWTH)
    for rig in (clean, doubted):
        rig.beat(2)
    doubted.refuse(3)
    doubted.reload()
    assert doubted.status.forecast.rate_shown > clean.status.forecast.rate_shown


def runs(outcomes, **policy):
    rig = Rig(RUNS | policy)
    for failed in outcomes:
        rig.beat(elapsed=1, failures=failed)
    return rig


def test_runs_are_whole_and_rates_are_shares_of_them():
    assert runs([0] * 100).status.summary == (
        "Keep testing. The share of runs that fail is below 12.7%, with 95% confidence. "
        "No failures in 100 runs; another 45 runs without one would accept."
    )
    forecast = runs([1]).status.forecast
    assert (forecast.rate.high, forecast.mission, forecast.reliability.estimate) == (1, 1, 0)


def test_a_hopeless_run_says_so_unless_it_can_be_rejected_or_is_improving():
    assert "cannot_reject" in (rig := runs([1] * 60)).signals and "can never reject" in rig.status.summary
    assert "cannot_reject" not in runs([1] * 60, max_exposure=500).signals
    improving = Rig(GROWTH, objective=0.1)
    for n in range(1, 61):
        improving.send(at=exp(n / 15) - 1)
        assert n < 40 or "cannot_reject" not in improving.signals
    assert improving.status.forecast.rate.low > 0.2


def test_eight_red_runs_after_150_green_get_no_forecast_and_are_not_as_expected():
    assert runs([0] * 150 + [1] * 8).status.forecast.rate is None
    for history in (History.of(range(151, 159)), History.of(stretches=[(n, n + 1, 1) for n in range(150, 158)])):
        fit = "homogeneous", {"a": 8 / 158}
        assert {point.state for point in with_streaks(chart(history, *fit), history, *fit)} == {STREAK}
        assert predict(history, "auto", None, [79]) == []


def test_sound_failures_are_seldom_in_a_streak():
    chance, fit = random.Random(0), ("homogeneous", {"a": 1.0})
    history = History.of(chance.uniform(0, 20_000) for _ in range(20_000))
    assert fmean(point.state == STREAK for point in with_streaks(chart(history, *fit), history, *fit)) < 0.002


@pytest.mark.parametrize("model", ["auto", "goel_okumoto"])
def test_no_fit_claims_more_than_testing_without_a_failure_would(model):
    rig = Rig(GROWTH, model=model)
    for n in range(1, 41):
        rig.send(at=n * n / 100)
    rig.beat(240)
    mtbf = rig.status.forecast.mtbf
    assert (mtbf.estimate, mtbf.low, mtbf.high) == (pytest.approx(240), pytest.approx(240 / 2.9957, rel=1e-4), None)
    assert any("at least 80.1 hours" in line for line in status_detail(rig.status))
