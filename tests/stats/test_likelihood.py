import json
import math

import numpy as np
import pytest

from stopline.stats.fitting import fit, rank
from stopline.stats.history import History
from stopline.stats.models import AUTO, MODELS
from tests.stats import plain
from tests.support.needs import PAPERS, reference, shared

XIE = plain.read(PAPERS / "xie.csv")
UNIFORM = History.of(np.arange(1.0, 41.0))


def test_the_reference_fits_of_the_shipped_data_are_matched_or_beaten():
    entries = reference("fits")
    assert len(entries) == 36
    assert_matched_or_beaten(entries, PAPERS)


def test_the_reference_fits_of_other_public_data_are_matched_or_beaten():
    entries = json.loads(shared("reference/fits.json").read_text())
    entries = [entry for entry in entries if not (PAPERS / entry["file"]).exists()]
    assert len(entries) == 144
    assert_matched_or_beaten(entries, shared("data/failures"))


def assert_matched_or_beaten(entries, folder):
    for entry in entries:
        history = plain.read(folder / entry["file"], entry["end"])
        fitted = fit(history, entry["model"])
        # The reference is good to 1e-4. Where there is no maximum, the supremum is held to the same.
        assert fitted.loglik > max(entry["loglik"], entry.get("pysrat_loglik", -math.inf)) - 1e-4, entry
        if entry["params"]["a"] > 1e199:
            # The reference's search stopped at its cap on a, short of the limit.
            assert (fitted.status, fitted.limit) == ("no_finite_maximum", "power_law")
            assert fitted.loglik == pytest.approx(fit(history, "power_law").loglik)
            assert fitted.loglik > entry["loglik"] + 0.01
        elif entry["interior"]:
            assert fitted.status == "ok", entry
        if fitted.params:
            assert plain.loglik(fitted.model, history, **fitted.params) == pytest.approx(fitted.loglik, abs=1e-5)


@pytest.mark.parametrize("seed", range(16))
def test_no_plain_search_finds_a_higher_likelihood(seed):
    history = plain.random_history(seed)
    for model in plain.TWO_PARAMETERS + plain.THREE_PARAMETERS:
        fitted = fit(history, model)
        assert fitted.loglik > plain.best_loglik(model, history) - 5e-5, model
        if fitted.params:
            assert plain.loglik(model, history, **fitted.params) == pytest.approx(fitted.loglik, abs=1e-5), model
            assert fitted.aic == pytest.approx(2 * len(fitted.params) - 2 * fitted.loglik)


def test_imperfect_debugging_gives_the_papers_estimates():
    fitted = fit(XIE, "imperfect_debugging")
    # To the digits printed.
    assert fitted.params == pytest.approx({"a": 31.738136, "b": 0.003253, "c": 0.05}, abs=5e-7)
    assert fitted.aic == fit(XIE, "goel_okumoto").aic


def test_another_c_is_the_same_curve():
    fitted = fit(XIE, "imperfect_debugging", given={"c": 0.3})
    assert plain.loglik("imperfect_debugging", XIE, **fitted.params) == pytest.approx(fit(XIE, "goel_okumoto").loglik)
    assert fit(XIE, "imperfect_debugging", given={"c": 1.0}).status == "not_applicable"


def test_no_growth_is_a_result_with_the_constant_rates_likelihood():
    for model in ("goel_okumoto", "imperfect_debugging", "musa_okumoto", "pareto"):
        fitted = fit(UNIFORM, model)
        assert (fitted.status, fitted.params, fitted.aic) == ("no_growth", None, None)
        assert fitted.loglik == pytest.approx(-40.0)


def test_musa_okumoto_finds_a_peak_that_the_trend_hides():
    history = History.of([1e-7, 2e-7, 0.9, 0.95, 1.0])
    assert fit(history, "goel_okumoto").status == "no_growth"
    assert fit(history, "musa_okumoto").loglik == pytest.approx(plain.best_loglik("musa_okumoto", history), abs=1e-5)
    assert fit(history, "musa_okumoto").status == "ok"


def test_a_failure_free_tail_lowers_the_total():
    assert fit(History.of(XIE.times, end=2000.0), "goel_okumoto").params["a"] < fit(XIE, "goel_okumoto").params["a"] - 3


def test_ranking_puts_usable_fits_first_by_aic():
    fits = rank(UNIFORM, "all")
    usable = [fitted.aic for fitted in fits if fitted.status == "ok"]
    assert {fitted.model for fitted in fits} == set(MODELS)
    assert [fitted.aic for fitted in fits] == sorted(usable) + [None] * (14 - len(usable))
    assert {fitted.model for fitted in rank(XIE, "auto")} == set(AUTO)


@pytest.mark.parametrize("model", MODELS)
def test_equivalent_histories_give_the_same_fit(model):
    times = [*XIE.times, 100.0, 100.0]
    expected = fit(History.of(times), model)
    for history in (
        History.of([0.0, *times]),
        History.of(times, [(0.0, 0.0, 3), (5.0, 9.0, 0)]),
        History.of(XIE.times, [(100.0, 100.0, 2)]),
    ):
        assert fit(history, model).params == pytest.approx(expected.params, rel=1e-4)
        assert fit(history, model).loglik == pytest.approx(expected.loglik, abs=1e-7)


@pytest.mark.parametrize("unit", [1e-9, 1e10])
@pytest.mark.parametrize("model", [model for model in MODELS if model != "burr3"])
def test_the_unit_does_not_matter(model, unit):
    rescaled = fit(History.of(XIE.times * unit), model)
    assert rescaled.status == "ok"
    assert rescaled.loglik + 30 * math.log(unit) == pytest.approx(fit(XIE, model).loglik, abs=1e-6)


@pytest.mark.parametrize("model", MODELS)
def test_huge_counts_recover_the_curve(model):
    true = dict(zip(MODELS[model].parameters, (1e10, 0.7, 0.05 if "imperfect" in model else 1.7), strict=False))
    edges = np.linspace(1e-300, 4, 30)
    counts = np.diff(plain.mean(model, edges, **true)).round()
    assert fit(History.of((), zip(edges, edges[1:], counts, strict=False)), model).params == pytest.approx(true, 1e-3)


def test_a_long_history_is_fitted_in_blocks():
    times = np.random.default_rng(0).weibull(1.5, 40_000)
    history = History.of(times[times < 2], end=2.0)
    assert fit(history, "weibull").params == pytest.approx({"a": 40_000, "b": 1.0, "c": 1.5}, rel=0.02)
    musa_okumoto = fit(history, "musa_okumoto")
    assert plain.loglik("musa_okumoto", history, **musa_okumoto.params) == pytest.approx(musa_okumoto.loglik)
