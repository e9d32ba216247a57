"""What the tests with guaranteed risks have in common, and Wald's thresholds."""

from collections.abc import Callable
from math import log
from typing import ClassVar, Protocol

from stopline.stats.models import Curve

Expected = Callable[[float], float]
Lines = tuple[float | None, float | None]

_LARGEST_COUNT = 1e200


def wald_thresholds(alpha: float, beta: float) -> tuple[float, float]:
    """What −LLR must reach to accept, and LLR to reject."""
    return log((1 - alpha) / beta), log((1 - beta) / alpha)


def bounded(curve: Curve) -> Expected:
    """A curve's expected count, held where sums and differences of it stay finite."""
    return lambda t: min(curve.mean(t), _LARGEST_COUNT)


def constant(rate: float) -> Expected:
    return lambda t: rate * t


def horizon(now: float, first_step: float) -> list[float]:
    """Ever longer steps into the future, for following the expected evidence."""
    step, ends = max(first_step, now / 8), []
    for _ in range(20):
        now += step
        step *= 1.35
        ends.append(now)
    return ends


class BoundaryTest(Protocol):
    """A test whose accept evidence rises between failures and falls at each."""

    SAVED: ClassVar[tuple[str, ...]]
    ratio: float
    accept_threshold: float
    reject_threshold: float | None

    def ruled_out(self, t: float) -> float:
        """The expected count that an accept rules out."""

    def accept_value(self, t: float) -> float: ...

    def reject_value(self, t: float) -> float | None: ...

    def lines(self, t: float) -> Lines: ...

    def accepts(self, t: float) -> bool: ...

    def crossing(self) -> float:
        """Where the accept evidence reaches its threshold if nothing more fails; infinity if never."""

    def count(self, t: float, failures: int) -> bool:
        """Count failures in the stretch that ends at t. True if the reject threshold is then reached."""

    def penalise(self, t: float, failures: int, confirmed: bool) -> bool:
        """Give failures of unknown place the harshest factor. Only confirmed ones count towards rejecting."""

    def steer(self, t: float, failures: int, fitted: Curve | None) -> None:
        """Choose the next bet from all that is known at t."""

    def resume(self, crossing: float, t: float, skipped_failures: int, setback: float) -> None:
        """Carry the evidence at `crossing`, plus `setback`, to t, as if nothing lay between."""

    def likely_crossing(self, t: float, fitted: Curve) -> float:
        """Where the accept evidence is expected to reach its threshold if failures follow the fit."""
