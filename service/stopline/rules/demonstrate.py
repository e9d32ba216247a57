"""`demonstrate`: the build is fixed; is its rate below the objective?

Accept evidence is the mean of two bets against the objective: that nothing fails at all, and that the rate is `ratio`
times lower. Reject evidence is the reverse of the second. Both risks are bounds (Ville's inequality).
"""

from math import exp, inf, log
from typing import TYPE_CHECKING

from pydantic import Field

from stopline.contract.policy_fields import Rate, Ratio
from stopline.contract.units import SECONDS_IN
from stopline.presentation.numbers import amount, percent
from stopline.rules.evidence import Evidence, Fits
from stopline.rules.fixed_build import PASS_FAIL, FixedBuildEvidence, LogRatio, check_pass_fail, runs_ended
from stopline.rules.rule import BURST, RATIO, Burst, Rule
from stopline.stats.sequential.boundaries import Lines
from stopline.stats.sequential.mixture import log_sum
from stopline.stats.sequential.places import Places

if TYPE_CHECKING:
    from stopline.rules.scenarios import Scenarios

_LOG_2 = log(2)


class Demonstrate(Rule):
    name = "demonstrate"

    objective: Rate = Field(description="The failure rate to get below.")
    ratio: Ratio = Field(2.0, description=RATIO)
    pass_fail: bool | None = Field(None, description=PASS_FAIL)
    burst: Burst | None = Field(None, description=BURST)

    def complete(self) -> None:
        super().complete()
        if self.pass_fail:
            check_pass_fail(self.unit, "objective", self.objective)

    def run_by_run(self) -> bool:
        return bool(self.pass_fail)

    def evidence(self, fits: Fits) -> Evidence:
        return DemonstrateEvidence(self)

    def target_rate(self) -> float:
        return self.objective

    def reads_as_mtbf(self) -> bool:
        return self.unit in SECONDS_IN and self.objective < 1

    def _with_mtbf(self, rate: float, digits: int = 4) -> str:
        mtbf = f" (an MTBF of {amount(1 / rate, self.unit or '', digits)})" if self.reads_as_mtbf() else ""
        return self.rate_in_words(rate, digits) + mtbf

    def question(self) -> str:
        return f"Is this build's failure rate below {self._with_mtbf(self.objective, 6)}?"

    def risks(self) -> list[str]:
        return [
            f"The risk of accepting one that is not is at most {percent(self.beta)}, and of rejecting one as good as "
            f"{self.rate_in_words(self.objective / self.ratio)} at most {percent(self.alpha)}."
        ]

    def finding(self, accepted: bool) -> str:
        if accepted:
            return f"the rate is below {self.rate_in_words(self.objective)}"
        good = self.rate_in_words(self.objective / self.ratio)
        return f"the rate is above {good}, too high to show {self._with_mtbf(self.objective)}"

    def scenarios(self) -> "Scenarios":
        from stopline.rules.scenarios import between_rates

        return between_rates(self.objective / self.ratio, self.objective, "objective / ratio", "objective")


class DemonstrateEvidence(FixedBuildEvidence):
    def __init__(self, rule: Demonstrate) -> None:
        super().__init__(rule.objective / rule.ratio, rule.objective, bool(rule.pass_fail))
        self.take_burst(rule.burst)
        self.ratio = rule.ratio
        self.accept_threshold, self.reject_threshold = -log(rule.beta), -log(rule.alpha)
        self._spotless_per_unit = LogRatio.between(0.0, rule.objective, self.pass_fail).per_unit
        share = self.log_ratio.per_unit / self._spotless_per_unit
        self._spotless_needed = _both_bets_reach(self.accept_threshold, share) / self._spotless_per_unit

    def needed(self, failures: float) -> float:
        per_unit, per_failure = self.log_ratio
        if failures == 0:
            return self.burst * self._spotless_needed
        # Only a forecast asks about a part of a failure, and under half of one, none is the likelier.
        if failures < 0.5:
            return (1 - 2 * failures) * self.needed(0) + 2 * failures * self.needed(0.5)
        return (self.burst * (self.accept_threshold + _LOG_2) + per_failure * failures) / per_unit

    def accept_value(self, t: float) -> float:
        if self.failures or self.unconfirmed:
            return self.for_accepting(t) - _LOG_2
        return log_sum(self._spotless_per_unit * self.credited(t) / self.burst, self.for_accepting(t)) - _LOG_2

    def reject_value(self, t: float) -> float:
        return self.for_rejecting(t)

    def lines(self, t: float) -> Lines:
        (per_unit, per_failure), credited = self.log_ratio, self.credited(t)
        accept = (per_unit * credited - self.burst * (self.accept_threshold + _LOG_2)) / per_failure
        if credited >= self.needed(0):
            accept = max(accept, 0.0)
        return accept - self.unconfirmed, (per_unit * t + self.reject_burst * self.reject_threshold) / per_failure

    def rate_shown(self, t: float, places: Places, waiting: int) -> float | None:
        """The same two bets, against every other rate. The higher the rate, the more they win."""
        failures = float(places.failures.sum() + places.fines.sum()) + waiting
        if (tested := self.credited(t)) <= 0:
            return None
        if not self.pass_fail:
            return self.needed(failures) * self.bad / tested

        def rules_out(share: float) -> bool:
            per_unit, per_failure = LogRatio.between(share / self.ratio, share, True)
            spotless = -inf if failures else LogRatio.between(0.0, share, True).per_unit * tested
            bets = log_sum(spotless / self.burst, (per_unit * tested - per_failure * failures) / self.burst)
            return bets - _LOG_2 >= self.accept_threshold

        low, high = 0.0, 1 - 1e-9
        if runs_ended(t) <= failures or not rules_out(high):
            return None
        while high - low > 1e-12 * high:
            middle = (low + high) / 2
            low, high = (low, middle) if rules_out(middle) else (middle, high)
        return high


def _both_bets_reach(threshold: float, share: float) -> float:
    """The x at which ½·e^x + ½·e^(share·x) is e^threshold. Its logarithm is convex, so Newton's steps fall to it."""
    x = target = threshold + _LOG_2
    for _ in range(50):
        total = log_sum(x, share * x)
        if total - target < 1e-14 * target:
            break
        first = exp(x - total)
        x -= (total - target) / (first + share * (1 - first))
    return x
