"""Models with a multiplier and at most one estimated shape parameter."""

from math import exp, expm1, inf, log, log1p, sqrt
from typing import Any, ClassVar

import numpy as np

from stopline.stats.history import Floats
from stopline.stats.models.base import Curve, safe_exp


class Homogeneous(Curve):
    name: ClassVar[str] = "homogeneous"
    formula: ClassVar[str] = "a·t"
    parameters: ClassVar[tuple[str, ...]] = ("a",)

    def mean(self, t: float) -> float:
        return self.a * t

    def intensity(self, t: float) -> float:
        return self.a

    @staticmethod
    def shape(t: Floats, b: Any, c: Any) -> Floats:
        return t

    @property
    def total(self) -> None:
        return None

    def expected(self, start: float, length: float) -> float:
        return self.a * length

    def settles_at(self, rate: float, now: float) -> float:
        return now if self.a <= rate else inf


class GoelOkumoto(Curve):
    name: ClassVar[str] = "goel_okumoto"
    formula: ClassVar[str] = "a(1 − e^(−bt))"

    def mean(self, t: float) -> float:
        return -self.a * expm1(-self.b * t)

    def intensity(self, t: float) -> float:
        return self.a * (self.b * exp(-self.b * t))

    @staticmethod
    def shape(t: Floats, b: Any, c: Any) -> Floats:
        values: Floats = -np.expm1(-b * t)
        return values

    def remaining(self, t: float) -> float:
        return self.a * exp(-self.b * t)

    def expected(self, start: float, length: float) -> float:
        return -self.a * exp(-self.b * start) * expm1(-self.b * length)

    def settles_at(self, rate: float, now: float) -> float:
        current = self.intensity(now)
        return now if current <= rate else now + (log(current) - log(rate)) / self.b


class ImperfectDebugging(GoelOkumoto):
    """Goel–Okumoto in which a share c of the fixes brings a new fault."""

    name: ClassVar[str] = "imperfect_debugging"
    formula: ClassVar[str] = "a/(1−c) · (1 − e^(−(1−c)bt))"
    parameters: ClassVar[tuple[str, ...]] = ("a", "b", "c")
    given: ClassVar[dict[str, float]] = {"c": 0.05}

    def __init__(self, a: float, b: float, c: float) -> None:
        # From c = 1 on the faults never run out; the limit is the constant rate a·b.
        fixed = max(1 - c, 1e-50)
        super().__init__(min(a / fixed, 1e308), max(b * fixed, 5e-324))

    @staticmethod
    def shape(t: Floats, b: Any, c: Any) -> Floats:
        fixed = max(1 - c, 1e-50)
        values: Floats = -np.expm1(-b * fixed * t) / fixed
        return values


class MusaOkumoto(Curve):
    name: ClassVar[str] = "musa_okumoto"
    formula: ClassVar[str] = "a·ln(1 + bt)"

    def mean(self, t: float) -> float:
        return self.a * log1p(self.b * t)

    def intensity(self, t: float) -> float:
        return self.a * (self.b / (1 + self.b * t))

    @staticmethod
    def shape(t: Floats, b: Any, c: Any) -> Floats:
        values: Floats = np.log1p(b * t)
        return values

    @property
    def total(self) -> None:
        return None

    def expected(self, start: float, length: float) -> float:
        return self.a * log1p(length * (self.b / (1 + self.b * start)))

    def settles_at(self, rate: float, now: float) -> float:
        return max(now, self.a / rate - 1 / self.b)


class Rayleigh(Curve):
    name: ClassVar[str] = "rayleigh"
    formula: ClassVar[str] = "a(1 − e^(−(bt)²))"

    def mean(self, t: float) -> float:
        x = self.b * t
        return -self.a * expm1(-x * x)

    def intensity(self, t: float) -> float:
        x = self.b * t
        return self.a * (self.b * (2 * x * exp(-x * x))) if x < 30 else 0.0

    @staticmethod
    def shape(t: Floats, b: Any, c: Any) -> Floats:
        values: Floats = -np.expm1(-np.square(b * t))
        return values

    def remaining(self, t: float) -> float:
        x = self.b * t
        return self.a * exp(-x * x)

    def peak(self) -> float:
        return sqrt(0.5) / self.b


class DelayedS(Curve):
    name: ClassVar[str] = "delayed_s"
    formula: ClassVar[str] = "a(1 − (1 + bt)e^(−bt))"

    def mean(self, t: float) -> float:
        x = self.b * t
        if x < 1e-3:
            return self.a * x * x * (0.5 - x * (1 / 3 - x * (1 / 8 - x / 30)))
        return self.a * (-expm1(-x) - x * exp(-x)) if x < 750 else self.a

    def intensity(self, t: float) -> float:
        x = self.b * t
        return self.a * (self.b * (x * exp(-x))) if x < 750 else 0.0

    @staticmethod
    def shape(t: Floats, b: Any, c: Any) -> Floats:
        x = b * t
        values: Floats = -np.expm1(np.log1p(x) - x)
        # The closed form cancels for small x.
        small = x < 1e-4
        if small.any():
            values[small] = np.square(x[small]) * (0.5 - x[small] * (1 / 3 - x[small] / 8))
        return values

    def remaining(self, t: float) -> float:
        x = self.b * t
        return self.a * ((1 + x) * exp(-x)) if x < 750 else 0.0

    def peak(self) -> float:
        return 1 / self.b

    def settles_at(self, rate: float, now: float) -> float:
        if self.intensity(max(now, 1 / self.b)) <= rate:
            return now
        # Newton's method on x − ln x = level, from above the root that lies past the peak.
        level = max(log(self.a) + log(self.b) - log(rate), 1 + 1e-12)
        x = level + log(level) + min(sqrt(2 * (level - 1)), 1.0)
        for _ in range(4):
            x -= (x - log(x) - level) * x / (x - 1)
        return max(now, x / self.b)


class PowerLaw(Curve):
    name: ClassVar[str] = "power_law"
    formula: ClassVar[str] = "a·t^b"

    def mean(self, t: float) -> float:
        return safe_exp(log(self.a) + self.b * log(t)) if t > 0 else 0.0

    def intensity(self, t: float) -> float:
        if t > 0:
            return safe_exp(log(self.a) + log(self.b) + (self.b - 1) * log(t))
        return inf if self.b < 1 else self.a if self.b == 1 else 0.0

    @staticmethod
    def shape(t: Floats, b: Any, c: Any) -> Floats:
        values: Floats = t**b
        return values

    @property
    def total(self) -> None:
        return None

    def peak(self) -> float:
        return inf if self.b > 1 else 0.0
