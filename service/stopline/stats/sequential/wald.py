"""Wald's test between an expected count m₀ and `ratio` times it."""

from math import inf, log
from typing import ClassVar

from stopline.stats.models import Curve
from stopline.stats.sequential.boundaries import Expected, Lines, horizon, wald_thresholds

_FARTHEST = 1e30


class WaldTest:
    SAVED: ClassVar[tuple[str, ...]] = ("failures", "unconfirmed", "withheld")

    def __init__(self, good: Expected, ratio: float, alpha: float, beta: float) -> None:
        self.good = good
        self.ratio = ratio
        self.log_ratio = log(ratio)
        self.reject_threshold: float | None
        self.accept_threshold, self.reject_threshold = wald_thresholds(alpha, beta)
        self.failures = 0
        self.unconfirmed = 0
        self.withheld = 0.0  # evidence forgone while an accept, since withdrawn, stood

    def _credit(self, t: float) -> float:
        return (self.ratio - 1) * self.good(t) - self.withheld

    def ruled_out(self, t: float) -> float:
        return self.ratio * self.good(t)

    def accept_value(self, t: float) -> float:
        return self._credit(t) - (self.failures + self.unconfirmed) * self.log_ratio

    def reject_value(self, t: float) -> float:
        return self.failures * self.log_ratio - self._credit(t)

    def lines(self, t: float) -> Lines:
        assert self.reject_threshold is not None
        credit = self._credit(t)
        accept = (credit - self.accept_threshold) / self.log_ratio - self.unconfirmed
        return accept, (credit + self.reject_threshold) / self.log_ratio

    def accepts(self, t: float) -> bool:
        return self.accept_value(t) >= self.accept_threshold

    def crossing(self) -> float:
        needed = self.accept_threshold + self.withheld + (self.failures + self.unconfirmed) * self.log_ratio
        return _reach(self.good, needed / (self.ratio - 1))

    def count(self, t: float, failures: int) -> bool:
        assert self.reject_threshold is not None
        self.failures += failures
        return self.reject_value(t) >= self.reject_threshold

    def penalise(self, t: float, failures: int, confirmed: bool) -> bool:
        if confirmed:
            return self.count(t, failures)
        self.unconfirmed += failures
        return False

    def steer(self, t: float, failures: int, fitted: Curve | None) -> None:
        """Wald's hypotheses are fixed beforehand."""

    def resume(self, crossing: float, t: float, skipped_failures: int, setback: float) -> None:
        at_crossing = self.accept_value(crossing)
        self.failures += skipped_failures
        self.withheld += self.accept_value(t) - at_crossing - setback

    def likely_crossing(self, t: float, fitted: Curve) -> float:
        assert self.reject_threshold is not None
        soonest = self.crossing()
        if soonest <= t or soonest == inf:
            return soonest
        start, value, so_far = t, self.accept_value(t), fitted.mean(t)
        for end in horizon(t, soonest - t):
            reached = self.accept_value(end) - (fitted.mean(end) - so_far) * self.log_ratio
            if reached >= self.accept_threshold:
                return start + (end - start) * (self.accept_threshold - value) / (reached - value)
            if reached + self.unconfirmed * self.log_ratio <= -self.reject_threshold:
                break
            start, value = end, reached
        return inf


def _reach(expected: Expected, count: float) -> float:
    """Where a rising curve reaches a count. The search ignores the present, so heartbeats cannot move its answer."""
    if count <= 0:
        return 0.0
    slope = expected(1.0)
    if slope > 0 and abs(expected(count / slope) - count) <= 4e-16 * count:
        return count / slope
    low, high = 0.0, 1.0
    while expected(high) < count:
        low, high = high, high * 16
        if high > _FARTHEST:
            return inf
    for _ in range(400):
        if high - low <= 1e-13 * high:
            break
        middle = (low + high) / 2
        low, high = (middle, high) if expected(middle) < count else (low, middle)
    return high
