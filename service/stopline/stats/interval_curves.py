"""The curves behind a forecast: the best fit, and those at the edges of its 90% interval.

The rate now is the number of failures times a factor of the shape. The two are independent, so the Poisson bounds on
the first and the standard error of the second add in quadrature, in logarithms. A rival model adds its own interval,
which narrows to nothing as its AIC falls behind.

The interval assumes that one of the fitted models is true, and covers far less if none is. The method is our own and
approximate: docs/models.md gives its coverage, measured at 100 failures.
"""

from functools import lru_cache
from math import exp, hypot, inf, log, sqrt

from scipy.special import gammaincinv

from stopline.stats.fitted import Fitted, Z
from stopline.stats.fitting import fit, with_uncertainty
from stopline.stats.history import History
from stopline.stats.models import MODELS, Curve, curve

# A model whose AIC trails the best by this much adds no interval.
_MAX_AIC_GAP = 5.0

# The rate now, and a curve with the factor that gives it that rate. Without a curve, the rate stays as it is.
ScaledCurve = tuple[float, Curve | None, float]


@lru_cache(maxsize=2048)
def poisson_bounds(count: float) -> tuple[float, float]:
    """Garwood's exact 90% interval for the mean of a Poisson count."""
    return float(gammaincinv(count, 0.05)) if count else 0.0, float(gammaincinv(count + 1, 0.95))


def interval_curves(history: History, fits: list[Fitted], burst: float = 1.0) -> list[ScaledCurve]:
    """The first of the ranked `fits`, then the edges. Empty if it has neither parameters nor a limit that has."""
    best = fits[0]
    if best.params is None:
        if best.limit in (None, "homogeneous"):
            return []
        return interval_curves(history, [fit(history, str(best.limit))], burst)
    now = history.end
    estimate = curve(best.model, best.params)
    curves: list[ScaledCurve] = [(estimate.intensity(now), estimate, 1.0)]
    # A constant background rate this low would most likely have left no trace, whichever model fits best.
    unseen = Z * Z / 2 / now if len(fits) > 1 else 0.0
    if best.estimator != "mle" or best.limit:
        # Only at the likelihood's maximum does its curvature measure the uncertainty.
        fits = _maxima(history, fits)
    lead = fits[0].aic or 0.0
    if unseen and fits[0].model == "homogeneous":
        # The growth models cannot follow a rate that keeps rising, and to understate the rate is the worse mistake.
        rising = fit(history, "power_law")
        if rising.params and rising.params["b"] > 1:
            fits = [*fits, rising]
    for fitted in fits:
        if fitted.params is None or fitted.aic is None or fitted.aic >= lead + _MAX_AIC_GAP:
            continue
        rate = curves[0][0] if fitted is best else curve(fitted.model, fitted.params).intensity(now)
        share = sqrt(burst * (1 - (max(fitted.aic - lead, 0.0) / _MAX_AIC_GAP) ** 2))
        _add_edges(curves, with_uncertainty(history, fitted), rate, share, unseen, now)
    return curves


def _maxima(history: History, fits: list[Fitted]) -> list[Fitted]:
    maxima = []
    for fitted in fits:
        if fitted.params is not None:
            maximum = fit(history, fitted.model, given=fitted.params)
            if maximum.params is None or maximum.limit:
                maximum = fit(history, maximum.limit or "homogeneous")
            maxima.append(maximum if maximum.params else fit(history, "homogeneous"))
    return sorted(maxima, key=lambda maximum: maximum.aic or 0.0)


def _add_edges(curves: list[ScaledCurve], fitted: Fitted, rate: float, share: float, unseen: float, now: float) -> None:
    kind, n, shape_error = MODELS[fitted.model], fitted.failures, Z * fitted.rate_error
    fewest, most = poisson_bounds(n)
    for side, shape in fitted.alternatives or ((1.0, None), (-1.0, None)):
        shift = side * share * hypot(log((most if side > 0 else fewest) / n), shape_error)
        edge = rate * exp(shift if shift < 200 else 200)
        if edge < unseen and side == 1.0:
            edge = unseen
        if shape is None:
            curves.append((edge, None, 1.0))
            continue
        alternative = kind(1.0, *shape)
        own = alternative.intensity(now)
        # Past the range of floating-point numbers, a curve has nothing more to come.
        curves.append((edge, alternative, edge / own if 0 < own < inf and edge < own * 1e300 else 0.0))
