"""`wald` with `calibrate`: stops chosen so that both true risks hold within `max_exposure`."""

from bisect import bisect_left
from math import ceil, floor, inf, log10
from typing import TYPE_CHECKING

from stopline.presentation.numbers import amount
from stopline.rules.fixed_build import FixedBuildEvidence, runs_begun
from stopline.stats.sequential.boundaries import Lines
from stopline.stats.sequential.stops import Stops

if TYPE_CHECKING:
    from stopline.stats.sequential.calibration import Question

_SMALLEST_RISK = 1e-6


def check_budget(budget: float, shortest: float, unit: str) -> None:
    if budget < shortest:
        step = 10.0 ** (floor(log10(shortest)) - 3)
        enough = ceil(shortest) if shortest >= 1000 else ceil(shortest / step) * step
        raise ValueError(
            f"'max_exposure' is too short for both risks; the shortest that works is {amount(enough, unit)}"
        )


def prices_for(asked: "Question", given: list[float] | None, unit: str) -> list[float]:
    """Those given, as by a stored run, if they hold the risks. Raises ValueError."""
    from stopline.stats.sequential.calibration import MOST_FAILURES, calibrate, holds_risks, shortest

    if min(asked.alpha, asked.beta) < _SMALLEST_RISK:
        raise ValueError(f"'calibrate' takes risks of {_SMALLEST_RISK:g} or more")
    if (fixed := shortest(asked)) is None:
        raise ValueError(
            f"'calibrate' takes tests of up to {MOST_FAILURES} failures; move the rates apart, allow larger risks or "
            "lower 'min_exposure'"
        )
    check_budget(asked.budget, fixed.exposure, unit)
    if given is not None and len(given) != 1 and holds_risks(asked, tuple(given)):
        return given
    return list(calibrate(asked))


class CalibratedEvidence(FixedBuildEvidence):
    """The stops are curves, so each side's value is its threshold less the log ratio that is still to go."""

    def __init__(self, good: float, bad: float, pass_fail: bool, stops: Stops) -> None:
        super().__init__(good, bad, pass_fail)
        self._stops = stops
        self._most = bisect_left(range(10**6), inf, key=stops.accept_at) - 1
        self.accept_threshold = self.log_ratio.per_unit * stops.accept_at(0)
        self.reject_threshold = self.log_ratio.per_failure * self._rejecting(0.0)

    def _rejecting(self, t: float) -> int:
        """The fewest failures that reject at t."""
        return bisect_left(range(self._most + 1), runs_begun(t) if self.pass_fail else t, key=self._stops.reject_until)

    def stops(self) -> Stops:
        return self._stops

    def needed(self, failures: float) -> float:
        return self._stops.accept_at(round(failures))

    def accept_value(self, t: float) -> float:
        (per_unit, per_failure), charged = self.log_ratio, self.failures + self.unconfirmed
        to_go = self.needed(min(charged, self._most)) - self.credited(t)
        if charged > self._most:
            return self.accept_threshold - per_unit * max(to_go, 0.0) - per_failure * (charged - self._most)
        return self.accept_threshold - per_unit * to_go

    def reject_value(self, t: float) -> float:
        return self.reject_threshold - self.log_ratio.per_failure * (self._rejecting(t) - self.failures)

    def lines(self, t: float) -> Lines:
        credited = self.credited(t)
        accepted = bisect_left(range(self._most + 1), True, key=lambda failures: self.needed(failures) > credited)
        return float(accepted - 1 - self.unconfirmed), float(self._rejecting(t))
