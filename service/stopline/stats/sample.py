"""A history as the estimators want it: rescaled to end at 1, without what a likelihood cannot use."""

from copy import copy
from math import isfinite, log

import numpy as np
from scipy.special import gammaln

from stopline.stats.history import Floats, History
from stopline.stats.models import Curve

_EMPTY: Floats = np.empty(0)
_ONES: Floats = np.ones(4096)
# Closer to the origin than this share of the whole is the origin: squares and reciprocals stay finite.
_ORIGIN = 1e-100
# A stretch this narrow, relative to its end, has no width that a difference of two means could resolve.
_NARROW = 1e-7


class Sample:
    """Positions in (0, 1]: `times` with `weights`, and stretches that have both width and failures.

    A model's log-likelihood, with its multiplier at the best value, is `offset` plus the log-probability of the
    positions under the model's shape, normalised on (0, 1].
    """

    def __init__(self, history: History) -> None:
        self.end = end = history.end
        self.starts = self.ends = self.widths = self.counts = _EMPTY
        self.exact = self.counted = self.failures = self.offset = 0.0
        self.listed: list[float] | None = None  # `times`, if they are few and all that there is
        self._times: Floats | None = None
        self._weights: Floats | None = None
        if end <= 0:
            return
        if history.listed is None:
            times = history.times / end
            self._times = times = times[times > _ORIGIN] if len(times) and times[0] <= _ORIGIN else times
            self.exact = float(len(times))
        else:
            self.listed = [time / end for time in history.listed if time / end > _ORIGIN]
            self.exact = float(len(self.listed))
        self.offset = -self.exact * log(end)
        if len(history.counts):
            self._add_stretches(history)
        self.failures = failures = self.exact + self.counted
        if failures:
            self.offset += failures * (log(failures) - 1)

    @property
    def times(self) -> Floats:
        if self._times is None:
            self._times = np.array(self.listed or [], float)
        return self._times

    @property
    def weights(self) -> Floats:
        if self._weights is None:
            count = len(self.times)
            self._weights = _ONES[:count] if count <= len(_ONES) else np.ones(count)
        return self._weights

    def _add_stretches(self, history: History) -> None:
        starts, ends, counts = history.starts / self.end, history.ends / self.end, history.counts
        widths = (history.ends - history.starts) / self.end
        used = (counts > 0) & (ends > _ORIGIN)
        wide = used & (widths > _NARROW * ends)
        if not wide.all():
            narrow = used & ~wide
            if narrow.any():
                self._add_ties(ends[narrow] - widths[narrow] / 2, widths[narrow], counts[narrow])
            starts, ends, widths, counts = starts[wide], ends[wide], widths[wide], counts[wide]
        self.starts, self.ends, self.widths, self.counts = starts, ends, widths, counts
        self.counted = float(counts.sum())
        self.offset -= float(gammaln(counts + 1).sum())

    def _add_ties(self, positions: Floats, widths: Floats, counts: Floats) -> None:
        times = np.concatenate([self.times, positions])
        order = times.argsort(kind="stable")
        self._times, self._weights = times[order], np.concatenate([self.weights, counts])[order]
        self.exact += float(counts.sum())
        tied = widths <= 0
        self.offset -= float(counts[tied].sum()) * log(self.end)
        self.offset += float(counts[~tied] @ np.log(widths[~tied]) - gammaln(counts[~tied] + 1).sum())

    def backwards(self) -> "Sample":
        other = copy(self)
        other._times, other.starts, other.ends, other.listed = 1 - self.times, 1 - self.ends, 1 - self.starts, None
        return other

    def earliest(self) -> float:
        """Where the first failure has surely happened."""
        exact = self.listed[0] if self.listed else float(self.times[0]) if self.exact else 1.0
        return min(exact, float(self.ends.min())) if self.counted else exact

    def sum_of_times(self) -> float:
        """Of the exact positions."""
        if self.listed is None:
            return float(self.weights.dot(self.times))
        total = 0.0
        for time in self.listed:
            total += time
        return total

    def sum_of_logs(self, shift: float = 0.0) -> float:
        """Of the exact positions, each plus `shift`."""
        if self.listed is None:
            return float(self.weights.dot(np.log(self.times + shift if shift else self.times)))
        total = 0.0
        for time in self.listed:
            total += log(time + shift)
        return total

    def loglik(self, curve: Curve) -> float | None:
        """The log-likelihood of any curve, or None if it holds an observed failure to be impossible."""
        end, n = self.end, self.failures
        rates = [end * curve.intensity(end * time) for time in self.times.tolist()]
        masses = map(curve.expected, (end * self.starts).tolist(), (end * self.widths).tolist())
        observed = float(self.weights.dot(np.log(rates)) + self.counts.dot(np.log(list(masses))))
        loglik = self.offset - n * (log(n) - 1) + observed - curve.mean(end)
        return loglik if isfinite(loglik) else None

    def resolves(self, parameters: int) -> bool:
        """Whether the stretches cut exposure finely enough to tell that many parameters apart."""
        if len(self.counts) > 8:
            return True
        return len({0.0, 1.0, *self.starts.tolist(), *self.ends.tolist()}) > parameters
