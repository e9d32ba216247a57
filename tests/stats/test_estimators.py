import numpy as np
import pytest

from stopline.stats.fitting import fit, rank
from stopline.stats.history import History
from stopline.stats.models import MODELS
from tests.stats import plain
from tests.support.needs import PAPERS

XIE = plain.read(PAPERS / "xie.csv")


def test_mmle_gives_its_closed_form_beside_the_maximum():
    fitted = fit(XIE, "goel_okumoto", "mmle")
    # Computed independently, to seven digits.
    assert fitted.params == pytest.approx({"a": 33.06172, "b": 0.003221149}, rel=2e-7)
    assert fitted.loglik == pytest.approx(plain.loglik("goel_okumoto", XIE, **fitted.params))
    assert fitted.max_loglik == fit(XIE, "goel_okumoto").loglik > fitted.loglik


def test_mmle_says_where_it_does_not_hold():
    assert fit(XIE, "rayleigh", "mmle").status == "not_applicable"
    assert fit(History.of(XIE.times, end=1e6), "goel_okumoto", "mmle").status == "not_applicable"
    assert rank(History.of(range(1, 9)), "auto", "mmle")[0].status == "no_growth"


def test_mmle_takes_counts_at_their_middles():
    counted = History.of((), [(0, 2, 5), (2, 4, 2), (4, 10, 1)])
    exact = History.of([1] * 5 + [3] * 2 + [7], end=10)
    assert fit(counted, "goel_okumoto", "mmle").params == pytest.approx(fit(exact, "goel_okumoto", "mmle").params)


@pytest.mark.parametrize("source", ["xie.csv", "wood_release3.csv", 0, 3, 6])
def test_no_plain_search_finds_smaller_squares(source):
    history = plain.read(PAPERS / source) if isinstance(source, str) else plain.random_history(source)
    fits = [fit(history, model, "lse") for model in plain.TWO_PARAMETERS + plain.THREE_PARAMETERS]
    usable = [fitted for fitted in fits if fitted.status == "ok"]
    assert len(usable) >= 3
    for fitted in usable:
        assert fitted.squared_error < 1.00001 * plain.least_squared_error(fitted.model, history), fitted.model


def test_squared_error_is_against_the_cumulative_count():
    fitted = fit(XIE, "goel_okumoto", "lse")
    residuals = plain.mean("goel_okumoto", XIE.times, **fitted.params) - np.arange(1, 31)
    assert fitted.squared_error == pytest.approx((residuals**2).sum())


@pytest.mark.parametrize("model", [model for model in MODELS if model != "pareto"])
def test_ga_comes_within_a_hundredth_of_lse_for_five_seeds(model):
    least = fit(XIE, model, "lse").squared_error
    for seed in range(5):
        assert 1 - 1e-9 < fit(XIE, model, "ga", seed=seed).squared_error / least < 1.01


def test_ga_depends_on_its_seed_alone():
    first, again, other = (fit(XIE, "rayleigh", "ga", seed=seed).params for seed in (1, 1, 2))
    assert first == again != other


@pytest.mark.parametrize("estimator", ["lse", "ga"])
def test_squares_without_a_minimum_give_no_estimate(estimator):
    assert fit(History.of(np.sqrt(np.arange(1, 30))), "goel_okumoto", estimator).status == "no_growth"
    assert fit(XIE, "pareto", estimator).status == "no_finite_maximum"
