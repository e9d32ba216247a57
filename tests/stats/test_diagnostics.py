import numpy as np
import pytest
from scipy import stats

from stopline.stats.diagnostics import fits_poorly, goodness_of_fit, laplace
from stopline.stats.fitting import fit, rank
from stopline.stats.history import History
from tests.stats import plain


def test_laplace_on_times():
    assert laplace(History.of([1, 2, 3], end=10)) == pytest.approx((2 - 5) / (10 / 36**0.5))
    assert laplace(History.of([1, 2, 3, 10])) == laplace(History.of([1, 2, 3], end=10))


def test_laplace_on_equal_stretches_is_the_textbook_form():
    counts = [9, 4, 0, 2, 1]
    expected = (sum(i * count for i, count in enumerate(counts)) - 2 * 16) / (24 / 12 * 16) ** 0.5
    assert laplace(History.of((), [(i, i + 1, count) for i, count in enumerate(counts)])) == pytest.approx(expected)


def test_laplace_needs_something_to_compare():
    assert laplace(History.of([1.0], end=5)) is None
    assert laplace(History.of((), [(0, 5, 40)])) is None


def test_a_constant_rate_gets_the_kolmogorov_smirnov_p_value():
    history = History.of(np.random.default_rng(0).random(60) ** 1.3, end=1)
    # Stephens's approximation is good to a few percent.
    expected = pytest.approx(stats.kstest(history.times, "uniform").pvalue, rel=0.05)
    assert goodness_of_fit(history, fit(history, "homogeneous")) == expected
    as_ties = History.of((), [(time, time, 1) for time in history.times], 1)
    assert goodness_of_fit(as_ties, fit(as_ties, "homogeneous")) == expected


@pytest.mark.parametrize("counted", [False, True])
def test_two_bursts_fit_no_model(counted):
    times = np.random.default_rng(0).normal([1, 8], 0.2, (60, 2)).ravel()
    history = History.of((), plain.counted(times, np.linspace(0, 10, 21))) if counted else History.of(times, end=10)
    assert all(fits_poorly(history, fitted) for fitted in rank(history, "all") if fitted.params)


@pytest.mark.parametrize("model", ["goel_okumoto", "weibull"])
def test_the_true_model_is_seldom_doubted(model):
    random, p_values = np.random.default_rng(0), []
    for _ in range(400):
        times = random.exponential(size=60)
        history = History.of(times[times < 3], end=3)
        p_values.append(goodness_of_fit(history, fit(history, model)) or 1.0)
    assert 0.005 < np.mean(np.array(p_values) < 0.1) < 0.12
