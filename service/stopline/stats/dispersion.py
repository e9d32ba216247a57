"""How much more the counts of failures vary than those of independent ones would.

The history is cut into blocks, and each block's rate is compared with the line through its two neighbours, so a smooth
trend adds nothing. For equal blocks with counts k, the ratio is Σ(kᵢ₋₁ − 2kᵢ + kᵢ₊₁)² over Σ(kᵢ₋₁ + 4kᵢ + kᵢ₊₁).
"""

from math import inf, sqrt
from typing import NamedTuple

import numpy as np

from stopline.stats.history import Floats, History
from stopline.stats.models import Curve

_MOST_BLOCKS = 64
_LATEST_BLOCKS = 2
_BY_TREND = 0.8


class Dispersion(NamedTuple):
    """The variance of a count over its mean, and the relative error of that."""

    ratio: float
    error: float

    def exceeds(self, burst: float) -> bool:
        """Three errors alone are passed in a tenth of sound runs, since the ratio is skewed and looked at often."""
        return self.ratio > burst * (1.5 + 3 * self.error)

    def burst(self) -> float:
        """On the high side, since too low a burst raises the risks and too high a one only costs testing."""
        return max(1.0, self.ratio * (1 + self.error))


def dispersion(history: History, trend: Curve | None) -> tuple[Dispersion | None, Dispersion | None]:
    """Of the whole history, and of all but its latest blocks. None where there are not three blocks with a failure."""
    counts, lengths = _blocks(history, trend)
    if len(counts) < 3:
        return None, None
    before, own, after = lengths[:-2], lengths[1:-1], lengths[2:]
    share = (own + after) / (before + 2 * own + after)
    weights = np.array([share / before, -1 / own, (1 - share) / after])
    # Each comparison gets the same variance at a steady rate, so that short blocks do not drown the others.
    weights /= np.sqrt(share * weights[0] - weights[1] + (1 - share) * weights[2])
    terms = weights * np.array([counts[:-2], counts[1:-1], counts[2:]])
    squares, variances = terms.sum(axis=0) ** 2, (weights * terms).sum(axis=0)
    return _ratio(squares, variances), _ratio(squares[:-_LATEST_BLOCKS], variances[:-_LATEST_BLOCKS])


def _ratio(squares: Floats, variances: Floats) -> Dispersion | None:
    total = float(variances.sum())
    return Dispersion(float(squares.sum()) / total, 2 * sqrt(variances @ variances) / total) if total > 0 else None


def _blocks(history: History, trend: Curve | None) -> tuple[Floats, Floats]:
    """Their counts and lengths. No counted stretch is cut, and clean testing is cut wherever an edge falls."""
    wanted = min(history.failures // 2, _MOST_BLOCKS)
    if wanted < 3 or history.end <= 0:
        return np.empty(0), np.empty(0)
    exact, counted = len(history.times), len(history.ends)
    places = _along(np.concatenate([history.times, history.ends, history.starts, [history.end]]), trend)
    edges = np.arange(wanted + 1) / wanted
    if counted:
        edges = _between_stretches(edges, places[exact + counted : -1], places[exact : exact + counted])
    blocks = np.clip(edges.searchsorted(places[: exact + counted]) - 1, 0, len(edges) - 2)
    counts = np.bincount(blocks, np.concatenate([np.ones(exact), history.counts]), len(edges) - 1)
    return counts.astype(float), np.diff(edges)


def _along(exposures: Floats, trend: Curve | None) -> Floats:
    """From 0 to 1 at the last, mostly by expected failures and partly by exposure.

    By exposure alone, a steep early fall would lie within the first block, and pass for one great burst. By the
    trend alone, so would all the failures that come after the fit expects none.
    """
    evenly: Floats = exposures / exposures[-1]
    if trend is None:
        return evenly
    with np.errstate(all="ignore"):
        expected = trend.shape(exposures, trend.b, trend.c)
    if not (0 < expected[-1] < inf and np.isfinite(expected).all()):
        return evenly
    blended: Floats = (1 - _BY_TREND) * evenly + _BY_TREND * expected / expected[-1]
    return blended


def _between_stretches(edges: Floats, starts: Floats, ends: Floats) -> Floats:
    """Move each edge out of the stretches that it cuts, and drop those that would leave a sliver."""
    starts = np.minimum.accumulate(starts[::-1])[::-1]
    apart = starts[1:] >= ends[:-1]
    starts, ends = starts[np.append(True, apart)], ends[np.append(apart, True)]
    inner, shortest = edges[1:-1], edges[1] / 2
    around = np.minimum(ends.searchsorted(inner), len(ends) - 1)
    start, end = starts[around], ends[around]
    moved = np.where((start < inner) & (inner < end), np.where(inner - start < end - inner, start, end), inner)
    kept = [0.0]
    for edge in moved.tolist():
        if kept[-1] + shortest <= edge <= 1 - shortest:
            kept.append(edge)
    return np.array([*kept, 1.0])
