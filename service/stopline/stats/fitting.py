"""Fit a model to a history, or several and rank them. A fit is a pure function of its arguments.

Every model takes failures to be independent: a Poisson process with mean m(t). A curve needs one failure more than it
has estimated parameters, and a constant rate needs one. Failures at exposure 0 are left out.
"""

from collections.abc import Mapping
from math import inf, isfinite

import numpy as np

from stopline.stats.fitted import Fitted, no_finite_maximum, no_growth
from stopline.stats.genetic import evolve
from stopline.stats.history import History
from stopline.stats.mle import MAXIMISERS, flexible
from stopline.stats.mmle import modified_maximum
from stopline.stats.models import AUTO, MODELS, curve
from stopline.stats.sample import Sample
from stopline.stats.squares import CumulativeCounts, least_squares

__all__ = ["ESTIMATORS", "Fitted", "fit", "rank"]

ESTIMATORS = ("mle", "mmle", "lse", "ga")

_WITHOUT_NUMPY = frozenset({"auto", "power_law", *AUTO})  # on a short history, where silencing it is a tenth of a fit
_ESTIMATED = {name: len(kind.parameters) - len(kind.given) for name, kind in MODELS.items()}


def fit(
    history: History, model: str, estimator: str = "mle", given: Mapping[str, float] | None = None, *, seed: int = 0
) -> Fitted:
    """Fit one model, or the best of "auto" or "all". Whatever the data, the answer is a status, never an error.

    `given` holds `imperfect_debugging`'s c, and `seed` is for `ga`.
    """
    return rank(history, model, estimator, given, seed=seed)[0]


def rank(
    history: History, model: str, estimator: str = "mle", given: Mapping[str, float] | None = None, *, seed: int = 0
) -> list[Fitted]:
    """Fit the named model, "auto"'s four or "all": those with status "ok" first, by rising AIC."""
    if estimator not in ESTIMATORS:
        raise ValueError(f"{estimator!r} is not an estimator: choose from {', '.join(ESTIMATORS)}")
    names = AUTO if model == "auto" else tuple(MODELS) if model == "all" else (model,)
    if model in _WITHOUT_NUMPY and estimator == "mle" and history.listed is not None:
        return _rank(history, names, estimator, given, seed)
    with np.errstate(all="ignore"):
        return _rank(history, names, estimator, given, seed)


def _rank(
    history: History, names: tuple[str, ...], estimator: str, given: Mapping[str, float] | None, seed: int
) -> list[Fitted]:
    fits = []
    sample = Sample(history)
    for name in names:
        try:
            fits.append(_fit(history, sample, name, estimator, given, seed))
        except (ArithmeticError, ValueError):
            fits.append(_out_of_range(name, estimator))
    if len(fits) > 1:
        fits.sort(key=_rank_order)
    return fits


def with_uncertainty(history: History, fitted: Fitted) -> Fitted:
    """A successful maximum-likelihood fit with `rate_error` and `alternatives`, which some models skip at first."""
    if _ESTIMATED[fitted.model] < 3:
        return fitted
    with np.errstate(all="ignore"):
        return flexible.maximise(fitted.model, Sample(history), with_uncertainty=True)


def _rank_order(fitted: Fitted) -> tuple[int, float]:
    if fitted.params is not None:
        return 0, inf if fitted.aic is None else fitted.aic
    return 2 if fitted.status == "not_applicable" else 1, inf if fitted.loglik is None else -round(fitted.loglik, 6)


def _fit(
    history: History, sample: Sample, model: str, estimator: str, given: Mapping[str, float] | None, seed: int
) -> Fitted:
    if model == "imperfect_debugging":
        plain = _fit(history, sample, "goel_okumoto", estimator, None, seed)
        return _as_imperfect(plain, {**MODELS[model].given, **(given or {})}["c"])
    if estimator == "mmle" and model != "goel_okumoto":
        return Fitted(model, estimator, "not_applicable", note="mmle is a closed form for Goel–Okumoto only.")
    estimated = _ESTIMATED[model]
    if not sample.failures:
        return Fitted(model, estimator, "no_failures", note="There are no failures after exposure 0 to fit.")
    if sample.failures <= estimated > 1:
        note = f"Estimating {estimated} parameters takes at least {estimated + 1} failures."
        return Fitted(model, estimator, "too_few_failures", note=note)
    if not (sample.exact or sample.resolves(estimated)):
        note = f"Estimating {estimated} parameters takes counts for at least {estimated} stretches."
        return Fitted(model, estimator, "too_few_stretches", note=note)
    fitted = MAXIMISERS[model](sample)
    if estimator != "mle":
        fitted = _estimate(history, sample, fitted, estimator, seed)
    params = fitted.params
    if params is not None and not (0 < params["a"] < inf and 0 < params.get("b", 1.0) < inf):
        return _out_of_range(model, estimator)
    if fitted.loglik is not None and not isfinite(fitted.loglik):
        return _out_of_range(model, estimator)
    return fitted


def _estimate(history: History, sample: Sample, maximum: Fitted, estimator: str, seed: int) -> Fitted:
    """The fit by an estimator other than `mle`, set beside the maximum."""
    model, observed = maximum.model, CumulativeCounts.of(history)
    params: dict[str, float] | str
    if estimator == "mmle":
        params = modified_maximum(sample)
    else:
        params = least_squares(model, observed, sample)
        # Where the squares have no minimum, the genetic search would stop at some arbitrary point on the way.
        if estimator == "ga" and not isinstance(params, str):
            params = evolve(model, observed, seed) or "no_finite_maximum"
    if params == "no_growth":
        return no_growth(model, None, maximum.limit or "homogeneous", estimator)
    if params == "not_applicable":
        note = "The failures come so early in the observation that mmle's straight line gives no positive b."
        return Fitted(model, estimator, "not_applicable", note=note)
    if isinstance(params, str):
        return no_finite_maximum(model, None, None, estimator)
    loglik = sample.loglik(curve(model, params))
    aic = None if loglik is None else 2 * _ESTIMATED[model] - 2 * loglik
    fitted = Fitted(model, estimator, "ok", params, loglik, aic, None, sample.failures)
    fitted.max_loglik, fitted.squared_error = maximum.loglik, observed.squared_error(model, params)
    return fitted


def _as_imperfect(plain: Fitted, c: float) -> Fitted:
    """With c given, imperfect debugging is Goel–Okumoto in other parameters."""
    if not 0 <= c < 1:
        note = "c, the share of fixes that bring a new fault, must be from 0 to under 1."
        return Fitted("imperfect_debugging", plain.estimator, "not_applicable", note=note)
    plain.model = "imperfect_debugging"
    plain.params = plain.params and {"a": plain.params["a"] * (1 - c), "b": plain.params["b"] / (1 - c), "c": c}
    plain.alternatives = tuple((side, shape and (shape[0] / (1 - c), c)) for side, shape in plain.alternatives)
    return plain


def _out_of_range(model: str, estimator: str) -> Fitted:
    return Fitted(model, estimator, "failed", note="The fit left the range of floating-point numbers.")
