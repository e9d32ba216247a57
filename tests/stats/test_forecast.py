import math

import pytest
from msgspec.structs import astuple
from scipy import stats

from benchmarks.forecast_coverage import coverage, truths
from stopline.stats.fitting import rank
from stopline.stats.forecast import constant_rate_outlook, expected_failures, forecast
from stopline.stats.history import History
from tests.stats import plain
from tests.support.needs import PAPERS

XIE = plain.read(PAPERS / "xie.csv")
TRUTHS = {label: (model, params) for label, model, params in truths()}


def outlook_of(history, model, estimator="mle", objective=1e-3, mission=None):
    return forecast(history, rank(history, model, estimator), objective, mission)


def test_estimates_follow_from_the_curve():
    a, b = rank(XIE, "goel_okumoto")[0].params.values()
    outlook, left = outlook_of(XIE, "goel_okumoto", mission=50.0), a * math.exp(-b * XIE.end)
    assert outlook.rate.estimate == pytest.approx(b * left)
    assert astuple(outlook.mtbf) == pytest.approx([1 / astuple(outlook.rate)[index] for index in (0, 2, 1)])
    assert outlook.faults_remaining.estimate == pytest.approx(a - 30)
    assert outlook.reliability.estimate == pytest.approx(math.exp(-left * (1 - math.exp(-50 * b))))
    assert outlook.exposure_to_objective.estimate == pytest.approx(math.log(b * left / 1e-3) / b)
    assert outlook.why_not == {}


@pytest.mark.parametrize("label", ["homogeneous", "goel_okumoto b=2", "musa_okumoto b=20", "delayed_s b=3"])
def test_intervals_cover_the_truth(label):
    shares = coverage(*TRUTHS[label], 600)
    # The standard error of each share is 1.2 points.
    assert 0.85 < shares["rate"] < 0.95
    assert 0.85 < shares["reliability"] < 0.96
    assert shares["auto"] > max(0.86, shares["auto: best alone"])


def test_a_three_parameter_model_covers_the_truth():
    shares = coverage(*TRUTHS["weibull b=2 c=1.4"], 300)
    assert all(0.85 < shares[name] < 0.96 for name in ("rate", "faults left", "to objective"))


def test_rivals_widen_the_interval_but_leave_the_estimate():
    fits = rank(XIE, "auto")
    alone, together = forecast(XIE, fits[:1], None, None), forecast(XIE, fits, None, None)
    assert together.rate.estimate == alone.rate.estimate
    assert together.rate.low < alone.rate.low < alone.rate.high < together.rate.high
    assert alone.faults_remaining.high is not None
    assert together.faults_remaining.high is None  # musa_okumoto fits as well, and has no total


def test_auto_allows_for_a_rate_that_keeps_rising():
    history = History.of([(n / 100) ** (1 / 3) for n in range(1, 101)])
    rate = outlook_of(history, "auto").rate
    assert rate.estimate == 100
    assert rate.high > 300  # the slope of 100·t³ at 1


def test_a_long_silence_does_not_prove_a_rate_of_nothing():
    history = History.of([1, 2, 3, 5, 8], end=1e4)
    assert outlook_of(history, "auto").rate.high * history.end > 1


@pytest.mark.parametrize("estimator", ["mmle", "lse"])
def test_other_estimators_keep_the_likelihoods_interval(estimator):
    own, likelihood = outlook_of(XIE, "goel_okumoto", estimator).rate, outlook_of(XIE, "goel_okumoto").rate
    assert own.estimate != likelihood.estimate
    assert (own.low, own.high) == (likelihood.low, likelihood.high)


def test_a_model_at_its_limit_forecasts_as_that_limit():
    rising = History.of([math.log(n + 1) for n in range(1, 40)])
    assert outlook_of(rising, "weibull") == outlook_of(rising, "power_law")
    assert outlook_of(rising, "goel_okumoto") == constant_rate_outlook(39, rising.end, 1e-3, None)
    assert "not falling" in outlook_of(rising, "power_law").why_not["exposure_to_objective"]


def test_constant_rate_bounds_are_exact():
    rate = constant_rate_outlook(3, 10.0, None, None).rate
    assert rate.estimate == 0.3
    assert (stats.poisson.sf(2, 10 * rate.low), stats.poisson.cdf(3, 10 * rate.high)) == pytest.approx((0.05, 0.05))


def test_no_failures_give_a_bound_and_no_estimate():
    outlook = constant_rate_outlook(0, 10.0, 1.0, 2.0)
    assert astuple(outlook.rate) == (None, 0.0, pytest.approx(math.log(20) / 10))
    assert astuple(outlook.mtbf) == (None, pytest.approx(10 / math.log(20)), None)
    assert astuple(outlook.reliability) == (None, pytest.approx(20**-0.2), 1.0)
    assert astuple(outlook.exposure_to_objective) == (0, 0, 0)


def test_expected_failures_are_what_reliability_is_made_of():
    fits = rank(XIE, "auto")
    (estimate, low, high), further = map(astuple, expected_failures(XIE, fits, [40.0, 80.0]))
    reliability = astuple(forecast(XIE, fits, None, 40.0).reliability)
    assert reliability == pytest.approx([math.exp(-x) for x in (estimate, high, low)])
    assert further[0] > estimate
