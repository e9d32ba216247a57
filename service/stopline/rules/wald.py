"""`wald`: the build is fixed; is its rate `good_rate` or `bad_rate`?

Wald's sequential probability ratio test between two Poisson processes. The log-likelihood ratio after N failures is
N·ln(m₁/m₀) − (m₁ − m₀), for expected counts 0 < m₀ < m₁. The risks hold to Wald's approximation, which ignores the
overshoot of a threshold.
"""

from math import inf, log
from typing import TYPE_CHECKING, Any

from pydantic import Field

from stopline.contract.policy_fields import Rate, Ratio
from stopline.presentation.numbers import number, percent
from stopline.rules.evidence import Evidence, Fits
from stopline.rules.rule import RATIO, Rule
from stopline.stats.sequential.boundaries import Expected, Lines, constant, horizon, wald_thresholds

if TYPE_CHECKING:
    from stopline.rules.scenarios import Scenarios
    from stopline.stats.models import Curve

_FARTHEST = 1e30


class Wald(Rule):
    name = "wald"

    good_rate: Rate | None = Field(None, description="A rate that should be accepted.")
    bad_rate: Rate | None = Field(None, description="A rate that should be rejected.")
    rate: Rate | None = Field(None, description="One rate between good and bad, with `ratio`.")
    ratio: Ratio | None = Field(None, description=RATIO)

    def complete(self) -> None:
        super().complete()
        given = {name for name in ("good_rate", "bad_rate", "rate", "ratio") if getattr(self, name) is not None}
        if given not in ({"good_rate", "bad_rate"}, {"rate"}, {"rate", "ratio"}):
            raise ValueError("the wald test needs either 'good_rate' and 'bad_rate', or 'rate' and 'ratio'")
        if self.good_rate and self.bad_rate and self.bad_rate < 1.001 * self.good_rate:
            raise ValueError("'bad_rate' must be above 'good_rate', by 0.1% at least")
        if self.rate is not None and self.ratio is None:
            self.ratio = 2.0

    def rates(self) -> tuple[float, float]:
        """The good and the bad rate, by Stieber's choice where only one rate is given."""
        if self.good_rate is not None and self.bad_rate is not None:
            return self.good_rate, self.bad_rate
        assert self.rate is not None and self.ratio is not None
        good = self.rate * log(self.ratio) / (self.ratio - 1)
        return good, good * self.ratio

    def evidence(self, fits: Fits) -> Evidence:
        good, bad = self.rates()
        return WaldEvidence(constant(good), bad / good, self.alpha, self.beta)

    def target_rate(self) -> float:
        return self.rates()[1]

    def derived_fields(self) -> dict[str, Any]:
        return dict(zip(("good_rate", "bad_rate"), self.rates(), strict=True))

    def question(self) -> str:
        good, bad = self.rates()
        return f"Is the failure rate as low as {number(good)}, or as high as {self.rate_in_words(bad)}?"

    def risks(self) -> list[str]:
        alpha, beta = percent(self.alpha), percent(self.beta)
        return [f"The risk of accepting the high rate is about {beta}, and of rejecting the low one about {alpha}."]

    def finding(self, accepted: bool) -> str:
        good, bad = map(self.rate_in_words, self.rates())
        return f"the rate is below {bad}" if accepted else f"the rate is above {good}"

    def scenarios(self) -> "Scenarios":
        from stopline.rules.scenarios import Scenarios
        from stopline.stats.truths import steady

        low, high = self.rates()
        good, bad, step = steady(low, "good_rate"), steady(high, "bad_rate"), (high - low) / 4
        beyond = [steady(rate) for rate in (low / 2, low + step, high - step, 1.5 * high, 2 * high)]
        points = [good, steady((low + high) / 2), bad]
        return Scenarios(points, beyond, good, bad, ratio=high / low, exact_rates=(low, high))


class WaldEvidence(Evidence):
    """Between an expected count m₀ and `ratio` times it."""

    class State(Evidence.State):
        failures: int
        unconfirmed: int
        withheld: float

    continuous = True
    accept_threshold: float
    reject_threshold: float

    def __init__(self, good: Expected, ratio: float, alpha: float, beta: float) -> None:
        self.good = good
        self.ratio = ratio
        self.log_ratio = log(ratio)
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
        credit = self._credit(t)
        accept = (credit - self.accept_threshold) / self.log_ratio - self.unconfirmed
        return accept, (credit + self.reject_threshold) / self.log_ratio

    def accepts(self, t: float) -> bool:
        return self.accept_value(t) >= self.accept_threshold

    def crossing(self) -> float:
        needed = self.accept_threshold + self.withheld + (self.failures + self.unconfirmed) * self.log_ratio
        return _reach(self.good, needed / (self.ratio - 1))

    def count(self, t: float, failures: int) -> None:
        self.failures += failures

    def penalise(self, t: float, failures: int, confirmed: bool) -> None:
        if confirmed:
            self.failures += failures
        else:
            self.unconfirmed += failures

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
