"""How much more the counts of failures vary than those of independent ones would.

The history is cut into blocks, and each block's rate is compared with the line through its two neighbours, so a smooth
trend adds nothing. For equal blocks with counts k, the ratio is Σ(kᵢ₋₁ − 2kᵢ + kᵢ₊₁)² over Σ(kᵢ₋₁ + 4kᵢ + kᵢ₊₁).
"""

from functools import cache
from math import inf, sqrt

import numpy as np

from stopline.stats.history import Floats, History
from stopline.stats.models import Curve

_MOST_BLOCKS = 64
_LATEST_BLOCKS = 2
_BY_TREND = 0.8


class Dispersion:
    """The variance of a count over its mean, and the relative error of that."""

    def __init__(self, ratio: float, error: float) -> None:
        self.ratio = ratio
        self.error = error

    def exceeds(self, burst: float) -> bool:
        """Three errors alone are passed in a tenth of sound runs, since the ratio is skewed and looked at often."""
        return self.ratio > burst * (1.5 + 3 * self.error)

    def burst(self) -> float:
        """On the high side, since too low a burst raises the risks and too high a one only costs testing."""
        return max(1.0, self.ratio * (1 + self.error))


def dispersion(history: History, trend: Curve | None) -> tuple[Dispersion | None, Dispersion | None]:
    """Of the whole history, and of all but its latest blocks. None where there are not three blocks with a failure."""
    blocks = min(history.failures // 2, _MOST_BLOCKS)
    if blocks < 3 or history.end <= 0:
        return None, None
    squares, variances = (_unequal_blocks if len(history.ends) else _equal_blocks)(history, trend, blocks)
    return _ratio(squares, variances, len(squares)), _ratio(squares, variances, len(squares) - _LATEST_BLOCKS)


def _ratio(squares: list[float], variances: list[float], count: int) -> Dispersion | None:
    """From the first so many comparisons."""
    observed = expected = spread = 0.0
    for place in range(count):
        variance = variances[place]
        observed, expected, spread = observed + squares[place], expected + variance, spread + variance * variance
    return Dispersion(observed / expected, 2 * sqrt(spread) / expected) if expected > 0 else None


def _equal_blocks(history: History, trend: Curve | None, blocks: int) -> tuple[list[float], list[float]]:
    """Each second difference squared, and its variance. A young run refits often, and lists are quicker for it."""
    by_edge = [0, *_by_inner_edges(history, trend, blocks), history.failures]
    squares, variances = list[float](), list[float]()
    a, b = by_edge[1], by_edge[2] - by_edge[1]
    for edge in range(3, blocks + 1):
        c = by_edge[edge] - by_edge[edge - 1]
        difference = a - 2 * b + c
        squares.append(float(difference * difference))
        variances.append(float(a + 4 * b + c))
        a, b = b, c
    return squares, variances


def _by_inner_edges(history: History, trend: Curve | None, blocks: int) -> list[int]:
    """The failures up to each edge between blocks."""
    if (times := history.listed) is None:
        return list(_along(history.times, history.end, trend).searchsorted(_edges(blocks)[1:-1], "right").tolist())
    end, by_end, by_edge = history.end, _expected_by(history.end, trend), list[int]()
    for before, time in enumerate(times):
        along = (1 - _BY_TREND) * time / end + _BY_TREND * trend.mean(time) / by_end if trend and by_end else time / end
        while len(by_edge) < blocks - 1 and along > (len(by_edge) + 1) / blocks:
            by_edge.append(before)
    return by_edge + [len(times)] * (blocks - 1 - len(by_edge))


def _unequal_blocks(history: History, trend: Curve | None, blocks: int) -> tuple[list[float], list[float]]:
    """The same for rates. No counted stretch is cut, and clean testing is cut wherever an edge falls."""
    times, starts, ends = [_along(each, history.end, trend) for each in (history.times, history.starts, history.ends)]
    edges = _between_stretches(_edges(blocks), starts, ends)
    by_edge = (
        times.searchsorted(edges, "right") + np.append(0.0, history.counts.cumsum())[ends.searchsorted(edges, "right")]
    )
    by_edge[0], by_edge[-1] = 0, history.failures
    lengths = edges[1:] - edges[:-1]
    rates = (by_edge[1:] - by_edge[:-1]) / lengths
    spans = lengths[1:] + lengths[:-1]
    share = spans[1:] / (spans[1:] + spans[:-1])
    rest = 1 - share

    def variance(of: Floats) -> Floats:
        return share * share * of[:-2] + of[1:-1] + rest * rest * of[2:]

    # Each comparison gets the same variance at a steady rate, so that short blocks do not drown the others.
    scale = variance(1 / lengths)
    squares = (share * rates[:-2] - rates[1:-1] + rest * rates[2:]) ** 2 / scale
    return squares.tolist(), (variance(rates / lengths) / scale).tolist()


@cache
def _edges(blocks: int) -> Floats:
    return np.arange(blocks + 1) / blocks


def _along(exposures: Floats, end: float, trend: Curve | None) -> Floats:
    """From 0 to 1 at the end, mostly by expected failures and partly by exposure.

    By exposure alone, a steep early fall would lie within the first block, and pass for one great burst. By the
    trend alone, so would all the failures that come after the fit expects none.
    """
    if trend is None or not (by_end := _expected_by(end, trend)):
        return exposures / end
    with np.errstate(all="ignore"):
        expected = trend.shape(exposures, trend.b, trend.c)
    return exposures * ((1 - _BY_TREND) / end) + np.fmax(expected, 0.0) * (_BY_TREND / (by_end / trend.a))


def _expected_by(end: float, trend: Curve | None) -> float:
    """0 if there is no trend to go by."""
    if trend is None or trend.name == "homogeneous":
        return 0.0
    expected = trend.mean(end)
    return expected if 0 < expected / trend.a < inf else 0.0


def _between_stretches(edges: Floats, starts: Floats, ends: Floats) -> Floats:
    """Move each edge out of the stretches that it cuts, and drop those that would leave a sliver."""
    starts = np.minimum.accumulate(starts[::-1])[::-1]
    apart = starts[1:] >= ends[:-1]
    if not apart.all():
        starts, ends = starts[np.append(True, apart)], ends[np.append(apart, True)]
    inner, shortest = edges[1:-1], float(edges[1]) / 2
    around = np.minimum(ends.searchsorted(inner), len(ends) - 1)
    start, end = starts[around], ends[around]
    moved = np.where((start < inner) & (inner < end), np.where(inner - start < end - inner, start, end), inner)
    kept = [0.0]
    for edge in moved.tolist():
        if kept[-1] + shortest <= edge <= 1 - shortest:
            kept.append(edge)
    return np.array([*kept, 1.0])
