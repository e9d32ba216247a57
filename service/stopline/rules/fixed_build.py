"""What the tests of a fixed build share: their evidence depends on the exposure and the number of failures alone."""

from math import ceil, floor, inf, log, log1p
from typing import TYPE_CHECKING, NamedTuple

from stopline.contract.units import SECONDS_IN
from stopline.rules.totals import TotalsEvidence
from stopline.stats.sequential.horizon import horizon
from stopline.stats.sequential.stops import Stops

if TYPE_CHECKING:
    from stopline.stats.models import Curve

PASS_FAIL = "Each run is one trial, and a rate is the share that fail."

_ROUNDING = 1e-9  # ten tenths of a run, added up, must make one


class LogRatio(NamedTuple):
    """The log-likelihood ratio of a good rate to a bad one. It is linear, for pass/fail runs too."""

    per_unit: float
    per_failure: float

    @classmethod
    def between(cls, good: float, bad: float, pass_fail: bool) -> "LogRatio":
        odds = log(bad / good) if good else inf
        if not pass_fail:
            return cls(bad - good, odds)
        per_pass = log1p((bad - good) / (1 - bad))
        return cls(per_pass, odds + per_pass)  # a run that failed earns nothing as a pass


def runs_ended(t: float) -> float:
    return float(floor(t + _ROUNDING))


def runs_begun(t: float) -> float:
    return float(ceil(t - _ROUNDING)) if t < inf else t


def check_pass_fail(unit: str | None, name: str, rate: float) -> None:
    if unit in SECONDS_IN:
        raise ValueError(f"'pass_fail' needs a unit that counts trials, such as runs, and not {unit}")
    if rate >= 1:
        raise ValueError(f"with 'pass_fail', {name!r} is a share of runs, so it must be below 1")


class FixedBuildEvidence(TotalsEvidence):
    """A subclass gives `needed` and the two values.

    With pass/fail runs, a part of a run earns nothing until the run is whole. A failure that came with no run, as from
    a lost job, takes the place of a pass.
    """

    class State(TotalsEvidence.State):
        withheld: float

    continuous = True
    accept_threshold: float
    reject_threshold: float

    def __init__(self, good: float, bad: float, pass_fail: bool) -> None:
        super().__init__()
        self.good, self.bad, self.pass_fail = good, bad, pass_fail
        self.log_ratio = LogRatio.between(good, bad, pass_fail)
        self.withheld = 0.0  # exposure forgone while an accept, since withdrawn, stood

    def needed(self, failures: float) -> float:
        """The exposure that accepts that many failures."""
        raise NotImplementedError

    def stops(self) -> Stops:
        """Before any testing."""
        per_unit, per_failure = self.log_ratio
        head_start = self.reject_burst * self.reject_threshold
        return Stops(self.needed, lambda failures: failures and (per_failure * failures - head_start) / per_unit)

    def credited(self, t: float) -> float:
        return (runs_ended(t) if self.pass_fail else t) - self.withheld

    def for_accepting(self, t: float) -> float:
        """The log ratio, with every failure that there may have been."""
        per_unit, per_failure = self.log_ratio
        return (per_unit * self.credited(t) - per_failure * (self.failures + self.unconfirmed)) / self.burst

    def for_rejecting(self, t: float) -> float:
        """The reverse, with only the failures that are certain."""
        per_unit, per_failure = self.log_ratio
        tested = max(runs_begun(t), self.failures) if self.pass_fail else t
        return (per_failure * self.failures - per_unit * tested) / self.reject_burst

    def crossing(self) -> float:
        at = self.needed(self.failures + self.unconfirmed) + self.withheld
        return runs_begun(at) if self.pass_fail else at

    def accepts(self, t: float) -> bool:
        return (runs_ended(t) if self.pass_fail else t) >= self.crossing()

    def ruled_out(self, t: float) -> float:
        return self.bad * t

    def regression_bet(self) -> float:
        ratio = self.bad / self.good if self.good else 2.0
        # No more than every run can fail, so a bet on more would never win.
        return min(ratio, (1 + self.bad) / (2 * self.bad)) if self.pass_fail else ratio

    def resume(self, crossing: float, t: float, skipped_failures: int, setback: float) -> None:
        """Exposure since the accept pays for the failures since, and for nothing more."""
        per_unit, per_failure = self.log_ratio
        self.failures += skipped_failures
        self.withheld += max(0.0, t - crossing - (skipped_failures and skipped_failures * per_failure / per_unit))

    def likely_crossing(self, t: float, fitted: "Curve") -> float:
        soonest = self.crossing()
        if soonest <= t or soonest == inf:
            return soonest
        charged, so_far = self.failures + self.unconfirmed, fitted.mean(t)
        start, short = t, soonest - t
        for end in horizon(t, soonest - t):
            still_short = self.needed(charged + max(fitted.mean(end) - so_far, 0.0)) + self.withheld - end
            if still_short <= 0:
                return start + (end - start) * short / (short - still_short)
            start, short = end, still_short
        return inf
