"""What every model offers once its parameters are known."""

from abc import ABC, abstractmethod
from math import exp, inf, log1p, sqrt
from typing import Any, ClassVar

from stopline.stats.history import Floats


def safe_exp(x: float) -> float:
    return exp(x) if x < 709.0 else inf


def softplus(x: float) -> float:
    """ln(1 + e^x) without overflow."""
    return x + log1p(exp(-x)) if x > 0 else log1p(exp(x))


class Curve(ABC):
    """Expected failures against exposure. No method raises or gives NaN for t ≥ 0 and positive parameters.

    Every intensity rises to one peak, which may lie at 0 or at infinity, and then falls.
    """

    __slots__ = ("a", "b", "c")

    name: ClassVar[str]
    formula: ClassVar[str]
    parameters: ClassVar[tuple[str, ...]] = ("a", "b")
    # Parameters that the user supplies and no estimator moves, with their defaults.
    given: ClassVar[dict[str, float]] = {}

    def __init__(self, a: float, b: float = 0.0, c: float = 0.0) -> None:
        self.a = a
        self.b = b
        self.c = c

    def __deepcopy__(self, _: Any) -> "Curve":
        return self  # it never changes

    @abstractmethod
    def mean(self, t: float) -> float:
        """Failures expected by exposure t."""

    @abstractmethod
    def intensity(self, t: float) -> float:
        """The failure rate at exposure t."""

    @staticmethod
    @abstractmethod
    def shape(t: Floats, b: Any, c: Any) -> Floats:
        """`mean` for a = 1, broadcast over arrays of exposures and parameters. The caller silences numpy."""

    @property
    def total(self) -> float | None:
        """Failures expected in endless testing, or None if they have no bound."""
        return self.a

    def remaining(self, t: float) -> float:
        """Failures expected after t, exact far into the tail."""
        return inf

    def peak(self) -> float:
        """The exposure at which the rate is highest."""
        return 0.0

    def expected(self, start: float, length: float) -> float:
        """Failures expected in (start, start + length]."""
        if length < 1e-7 * start:
            return length and length * self.intensity(start)
        before, after = self.mean(start), self.remaining(start)
        if after < before:
            return max(after - self.remaining(start + length), 0.0)
        return max(self.mean(start + length) - before, 0.0) if before < inf else inf

    def settles_at(self, rate: float, now: float) -> float:
        """The first exposure from `now` on after which the intensity stays at or under `rate`; inf if there is none."""
        low = max(now, self.peak())
        if low == inf:
            return inf
        if self.intensity(low) <= rate:
            return now
        high = 2 * low
        while self.intensity(high) > rate:
            if high > 1e30 * now:
                return inf
            low, high = high, 8 * high
        for _ in range(36):
            middle = sqrt(low) * sqrt(high)
            low, high = (middle, high) if self.intensity(middle) > rate else (low, middle)
        return high
