"""Fit a model to a history, or several and rank them. A fit is a pure function of its arguments."""

from collections.abc import Mapping
from math import inf

import numpy as np

from stopline.stats.fitted import Fitted
from stopline.stats.history import History
from stopline.stats.mle import MAXIMISERS
from stopline.stats.models import AUTO, MODELS
from stopline.stats.sample import Sample

__all__ = ["ESTIMATORS", "Fitted", "fit", "rank"]

ESTIMATORS = ("mle", "mmle", "lse", "ga")


def fit(history: History, model: str, estimator: str = "mle", given: Mapping[str, float] | None = None) -> Fitted:
    """Fit one model, or the best of "auto" or "all". Whatever the data, the answer is a status, never an error."""
    return rank(history, model, estimator, given)[0]


def rank(
    history: History, model: str, estimator: str = "mle", given: Mapping[str, float] | None = None
) -> list[Fitted]:
    """Fit the named model, "auto"'s four or "all": those with status "ok" first, by rising AIC."""
    names = AUTO if model == "auto" else tuple(MODELS) if model == "all" else (model,)
    with np.errstate(all="ignore"):
        sample = Sample(history)
        fits = [_fit(sample, name, estimator, given) for name in names]
    fits.sort(key=lambda fitted: inf if fitted.aic is None else fitted.aic)
    return fits


def _fit(sample: Sample, model: str, estimator: str, given: Mapping[str, float] | None) -> Fitted:
    kind = MODELS[model]
    estimated = len(kind.parameters) - len(kind.given)
    if not sample.failures:
        return Fitted(model, estimator, "no_failures", note="There are no failures after exposure 0 to fit.")
    if estimated > 1 and sample.failures <= estimated:
        note = f"Estimating {estimated} parameters takes at least {estimated + 1} failures."
        return Fitted(model, estimator, "too_few_failures", note=note)
    if not sample.resolves(estimated):
        note = f"Estimating {estimated} parameters takes counts for at least {estimated} stretches."
        return Fitted(model, estimator, "too_few_stretches", note=note)
    if model not in MAXIMISERS or estimator != "mle":
        return Fitted(model, estimator, "not_applicable", note=f"{estimator} does not fit {model}.")
    try:
        return MAXIMISERS[model](sample)
    except (ArithmeticError, ValueError):
        return Fitted(model, estimator, "failed", note="The fit left the range of floating-point numbers.")
