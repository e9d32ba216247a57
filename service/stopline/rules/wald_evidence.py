"""The evidence of Wald's test in its three forms: Poisson failures, pass/fail runs, and no failure allowed."""

from math import inf, log
from typing import TYPE_CHECKING

from stopline.rules.fixed_build import FixedBuildEvidence
from stopline.rules.own_watch import OwnWatch
from stopline.rules.totals import TotalsEvidence
from stopline.stats.sequential.boundaries import Expected, Lines, wald_thresholds
from stopline.stats.sequential.horizon import horizon
from stopline.stats.sequential.stops import Stops

if TYPE_CHECKING:
    from stopline.stats.models import Curve

_FARTHEST = 1e30


class WaldEvidence(TotalsEvidence):
    """Between an expected count m₀ and `ratio` times it."""

    class State(TotalsEvidence.State):
        withheld: float

    continuous = True
    accept_threshold: float
    reject_threshold: float

    def __init__(self, good: Expected, ratio: float, alpha: float, beta: float) -> None:
        super().__init__()
        self.good = good
        self.ratio = ratio
        self.log_ratio = log(ratio)
        self.accept_threshold, self.reject_threshold = wald_thresholds(alpha, beta)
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
        credit = self._credit(t)
        accept = (credit - self.accept_threshold) / self.log_ratio - self.unconfirmed
        return accept, (credit + self.reject_threshold) / self.log_ratio

    def accepts(self, t: float) -> bool:
        return self.accept_value(t) >= self.accept_threshold

    def crossing(self) -> float:
        needed = self.accept_threshold + self.withheld + (self.failures + self.unconfirmed) * self.log_ratio
        return _reach(self.good, needed / (self.ratio - 1))

    def regression_bet(self) -> float:
        return self.ratio

    def resume(self, crossing: float, t: float, skipped_failures: int, setback: float) -> None:
        at_crossing = self.accept_value(crossing)
        self.failures += skipped_failures
        self.withheld += self.accept_value(t) - at_crossing - setback

    def likely_crossing(self, t: float, fitted: "Curve") -> float:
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


class PassFailEvidence(FixedBuildEvidence):
    """Between two shares of runs that fail."""

    def __init__(self, good: float, bad: float, alpha: float, beta: float) -> None:
        super().__init__(good, bad, pass_fail=True)
        self.accept_threshold, self.reject_threshold = wald_thresholds(alpha, beta)

    def needed(self, failures: float) -> float:
        return (self.accept_threshold + self.log_ratio.per_failure * failures) / self.log_ratio.per_unit

    def accept_value(self, t: float) -> float:
        return self.for_accepting(t)

    def reject_value(self, t: float) -> float:
        return self.for_rejecting(t)

    def lines(self, t: float) -> Lines:
        per_unit, per_failure = self.log_ratio
        accept = (per_unit * self.credited(t) - self.accept_threshold) / per_failure - self.unconfirmed
        return accept, (per_unit * t + self.reject_threshold) / per_failure


class ZeroFailureEvidence(FixedBuildEvidence, OwnWatch):
    """A good build never fails, so any failure rejects at no risk, even after the accept.

    A failure's true weight is infinite. It is shown as all of the reject threshold, and none of the accept evidence.
    """

    def __init__(self, bad: float, pass_fail: bool, alpha: float, beta: float) -> None:
        super().__init__(0.0, bad, pass_fail)
        self.accept_threshold, self.reject_threshold = -log(beta), -log(alpha)

    def needed(self, failures: float) -> float:
        return inf if failures else self.accept_threshold / self.log_ratio.per_unit

    def accept_value(self, t: float) -> float:
        return 0.0 if self.failures or self.unconfirmed else self.log_ratio.per_unit * self.credited(t)

    def reject_value(self, t: float) -> float:
        return self.regression_value()

    def lines(self, t: float) -> Lines:
        return min(self.credited(t) / self.needed(0) - 1, 0.0) - self.unconfirmed, 1.0

    def stops(self) -> Stops:
        return Stops(self.needed, lambda failures: inf if failures else -inf)

    def obstacle(self, t: float) -> str | None:
        return "possible_failure" if self.unconfirmed else None

    def watch(self, failures: int) -> None:
        self.failures += failures

    def regression_value(self) -> float:
        return self.reject_threshold if self.failures else 0.0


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
