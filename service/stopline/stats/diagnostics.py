"""Is there a trend, and does the fitted curve describe the data?

`laplace` tests the hypothesis of a constant rate, under which failures lie uniformly over the exposure. It takes two
failures or more, and is only approximately normal with few.

`goodness_of_fit` tests the hypothesis that they are a Poisson process with the fitted curve, and takes five or more.
It refers to Kolmogorov's limiting distribution (`scipy.special.kolmogorov`), which is for a curve fixed beforehand.
The allowance for estimated parameters is our own: docs/models.md gives the measured rate of false warnings.
"""

from math import sqrt

import numpy as np
from scipy.special import kolmogorov

from stopline.stats.fitted import Fitted
from stopline.stats.history import Floats, History
from stopline.stats.models import MODELS, Curve, curve, mean_values

# Kolmogorov's statistic at p = 0.001. A live run is tested at every refit, so 0.01 would cry wolf.
_CRITICAL = 1.9494746035043753
# A curve fitted to the data lies closer to them than the true one. By the number of parameters estimated, these
# factors make up for most of that and still err towards silence.
_SHRINKAGE = {1: 1.0, 2: 1.2, 3: 1.4}
_FEWEST = 5


def laplace(history: History) -> float | None:
    """The Laplace trend statistic: standard normal at a constant rate, negative when failures thin out.

    None with fewer than two failures, or when all exposure is one counted stretch.
    """
    times, end = history.times, float(history.end)
    if end <= 0:
        return None
    if not len(history.counts):
        # A failure that ends the observation says nothing about where failures fall within it.
        n = len(times) - (len(times) > 0 and float(times[-1]) >= end)
        return (float(times[:n].sum()) / end - n / 2) / sqrt(n / 12) if n > 1 else None
    total = history.failures
    widths = (history.ends - history.starts) / end
    variance = (1 - float((widths * widths).dot(widths))) / 12
    if total < 2 or variance < 1e-12:
        return None
    centre = (float(times.sum()) + float(history.counts.dot(history.starts + history.ends)) / 2) / end
    return (centre - total / 2) / sqrt(total * variance)


def goodness_of_fit(history: History, fitted: Fitted) -> float | None:
    """A cautious p-value for "the failures follow this curve" (Kolmogorov–Smirnov). None without a fit to test."""
    distance = _distance(history, fitted)
    return None if distance is None else float(kolmogorov(distance))


def fits_poorly(history: History, fitted: Fitted) -> bool:
    """Whether `goodness_of_fit` is under 0.001."""
    distance = _distance(history, fitted)
    return distance is not None and distance > _CRITICAL


def _distance(history: History, fitted: Fitted) -> float | None:
    """The widest gap between observed and expected failures, on the scale of Kolmogorov's distribution."""
    n, params = fitted.failures, fitted.params
    if params is None or n < _FEWEST:
        return None
    expected = curve(fitted.model, params)
    whole = expected.mean(history.end)
    if not whole > 0:
        return None
    if history.listed is not None:
        gap = _widest_gap(history.listed, expected, n / whole)
    elif len(history.counts):
        # A stretch's failures have surely happened by its end, and may have just after its start.
        times = _after_origin(history.times)
        counts = np.concatenate([history.counts * (history.ends > 0), np.ones(len(times))])
        latest, by_then = _in_order(np.concatenate([history.ends, times]), counts)
        earliest, from_then = _in_order(np.concatenate([history.starts, times]), counts)
        ahead = by_then.cumsum() - mean_values(fitted.model, params, latest) * (n / whole)
        behind = mean_values(fitted.model, params, earliest) * (n / whole) - from_then.cumsum() + from_then
        gap = max(float(ahead.max()), float(behind.max()))
    else:
        times = _after_origin(history.times)
        excess = mean_values(fitted.model, params, times) * (n / whole) - np.arange(len(times))
        gap = max(float(excess[excess.argmax()]), 1 - float(excess[excess.argmin()]))
    kind, root = MODELS[fitted.model], sqrt(n)
    return gap / n * (root + 0.12 + 0.11 / root) * _SHRINKAGE[len(kind.parameters) - len(kind.given)]


def _widest_gap(times: list[float], expected: Curve, scale: float) -> float:
    gap = before = 0.0
    for time in times:
        if time > 0:
            excess = expected.mean(time) * scale - before
            gap, before = max(gap, max(excess, 1 - excess)), before + 1
    return gap


def _after_origin(times: Floats) -> Floats:
    return times[times > 0] if len(times) and times[0] <= 0 else times


def _in_order(positions: Floats, counts: Floats) -> tuple[Floats, Floats]:
    order = positions.argsort(kind="stable")
    return positions[order], counts[order]
