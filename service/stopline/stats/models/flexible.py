"""Models with a multiplier and two estimated shape parameters. They work in logarithms, which cannot overflow."""

from math import erfc, exp, expm1, inf, lgamma, log, log1p, pi, sqrt
from typing import Any, ClassVar

import numpy as np
from scipy.special import expit, gammainc, gammaincc, ndtr

from stopline.stats.history import Floats
from stopline.stats.models.base import Curve, safe_exp, softplus

_ROOT_HALF = sqrt(0.5)
_LOG_ROOT_TWO_PI = 0.5 * log(2 * pi)


class _Flexible(Curve):
    parameters: ClassVar[tuple[str, ...]] = ("a", "b", "c")

    def _log_scaled(self, t: float) -> float:
        """ln(bt)."""
        return log(self.b) + log(t) if t > 0 else -inf

    def _rate(self, log_slope: float, t: float) -> float:
        """The intensity, given the logarithm of the shape's slope against ln t."""
        return safe_exp(log(self.a) + log_slope - log(t))

    def _rate_at_origin(self, power: float, slope: float) -> float:
        """The intensity at 0 of a shape that starts as t^power, with this slope if the power is 1."""
        return inf if power < 1 else self.a * slope if power == 1 else 0.0


class Burr3(_Flexible):
    name: ClassVar[str] = "burr3"
    formula: ClassVar[str] = "a(1 + t^(−c))^(−b)"

    def mean(self, t: float) -> float:
        return safe_exp(log(self.a) - self.b * softplus(-self.c * log(t))) if t > 0 else 0.0

    def intensity(self, t: float) -> float:
        if t <= 0:
            return self._rate_at_origin(self.b * self.c, 1.0)
        z = self.c * log(t)
        return self._rate(log(self.b) + log(self.c) - self.b * softplus(-z) - softplus(z), t)

    @staticmethod
    def shape(t: Floats, b: Any, c: Any) -> Floats:
        values: Floats = np.exp(-b * np.logaddexp(0.0, -c * np.log(t)))
        return values

    def remaining(self, t: float) -> float:
        return -self.a * expm1(-self.b * softplus(-self.c * log(t))) if t > 0 else self.a

    def peak(self) -> float:
        power = self.b * self.c
        return safe_exp((log(power - 1) - log1p(self.c)) / self.c) if power > 1 else 0.0


class Weibull(_Flexible):
    name: ClassVar[str] = "weibull"
    formula: ClassVar[str] = "a(1 − e^(−(bt)^c))"

    def mean(self, t: float) -> float:
        return -self.a * expm1(-safe_exp(self.c * self._log_scaled(t)))

    def intensity(self, t: float) -> float:
        if t <= 0:
            return self._rate_at_origin(self.c, self.b)
        z = self.c * self._log_scaled(t)
        return self._rate(log(self.c) + z - exp(z), t) if z < 700 else 0.0

    @staticmethod
    def shape(t: Floats, b: Any, c: Any) -> Floats:
        values: Floats = -np.expm1(-((b * t) ** c))
        return values

    def remaining(self, t: float) -> float:
        return self.a * exp(-safe_exp(self.c * self._log_scaled(t)))

    def peak(self) -> float:
        return (1 - 1 / self.c) ** (1 / self.c) / self.b if self.c > 1 else 0.0


class Gamma(_Flexible):
    name: ClassVar[str] = "gamma"
    formula: ClassVar[str] = "a·P(c, bt)"

    def __init__(self, a: float, b: float, c: float) -> None:
        # Beyond these shapes the curve is a step to all the digits there are, and the special functions give up.
        super().__init__(a, b, min(max(c, 1e-300), 1e300))

    def mean(self, t: float) -> float:
        return self.a * min(float(gammainc(self.c, self.b * t)), 1.0)

    def intensity(self, t: float) -> float:
        if t <= 0:
            return self._rate_at_origin(self.c, self.b)
        return self._rate(self.c * self._log_scaled(t) - self.b * t - lgamma(self.c), t)

    @staticmethod
    def shape(t: Floats, b: Any, c: Any) -> Floats:
        values: Floats = gammainc(c, b * t)
        return values

    def remaining(self, t: float) -> float:
        return self.a * float(gammaincc(self.c, self.b * t))

    def peak(self) -> float:
        return max(self.c - 1, 0.0) / self.b


class InflectionS(_Flexible):
    name: ClassVar[str] = "inflection_s"
    formula: ClassVar[str] = "a(1 − e^(−bt))/(1 + c·e^(−bt))"

    def mean(self, t: float) -> float:
        x = -self.b * t
        return -self.a * expm1(x) / (1 + self.c * exp(x))

    def intensity(self, t: float) -> float:
        decay = exp(-self.b * t)
        damping = 1 + self.c * decay
        return self.a * (self.b * ((1 + self.c) * decay / damping / damping))

    @staticmethod
    def shape(t: Floats, b: Any, c: Any) -> Floats:
        values: Floats = -np.expm1(-b * t) / (1 + c * np.exp(-b * t))
        return values

    def remaining(self, t: float) -> float:
        decay = exp(-self.b * t)
        return self.a * ((1 + self.c) * decay / (1 + self.c * decay))

    def peak(self) -> float:
        return log(self.c) / self.b if self.c > 1 else 0.0


class Lognormal(_Flexible):
    name: ClassVar[str] = "lognormal"
    formula: ClassVar[str] = "a·Φ(ln(bt)/c)"

    def mean(self, t: float) -> float:
        return self.a * (0.5 * erfc(-self._log_scaled(t) / self.c * _ROOT_HALF))

    def intensity(self, t: float) -> float:
        if t <= 0:
            return 0.0
        z = self._log_scaled(t) / self.c
        return self._rate(-0.5 * z * z - log(self.c) - _LOG_ROOT_TWO_PI, t)

    @staticmethod
    def shape(t: Floats, b: Any, c: Any) -> Floats:
        values: Floats = ndtr(np.log(b * t) / c)
        return values

    def remaining(self, t: float) -> float:
        return self.a * (0.5 * erfc(self._log_scaled(t) / self.c * _ROOT_HALF))

    def peak(self) -> float:
        return safe_exp(-self.c * self.c - log(self.b))


class Loglogistic(_Flexible):
    name: ClassVar[str] = "loglogistic"
    formula: ClassVar[str] = "a/(1 + (bt)^(−c))"

    def mean(self, t: float) -> float:
        return self.a / (1 + safe_exp(-self.c * self._log_scaled(t)))

    def intensity(self, t: float) -> float:
        if t <= 0:
            return self._rate_at_origin(self.c, self.b)
        z = abs(self.c * self._log_scaled(t))
        return self._rate(log(self.c) - z - 2 * log1p(exp(-z)), t)

    @staticmethod
    def shape(t: Floats, b: Any, c: Any) -> Floats:
        values: Floats = expit(c * np.log(b * t))
        return values

    def remaining(self, t: float) -> float:
        return self.a / (1 + safe_exp(self.c * self._log_scaled(t)))

    def peak(self) -> float:
        return ((self.c - 1) / (self.c + 1)) ** (1 / self.c) / self.b if self.c > 1 else 0.0


class Pareto(_Flexible):
    name: ClassVar[str] = "pareto"
    formula: ClassVar[str] = "a(1 − (1 + bt)^(−c))"

    def mean(self, t: float) -> float:
        return -self.a * expm1(-self.c * log1p(self.b * t))

    def intensity(self, t: float) -> float:
        return safe_exp(log(self.a) + log(self.b) + log(self.c) - (self.c + 1) * log1p(self.b * t))

    @staticmethod
    def shape(t: Floats, b: Any, c: Any) -> Floats:
        values: Floats = -np.expm1(-c * np.log1p(b * t))
        return values

    def remaining(self, t: float) -> float:
        return self.a * exp(-self.c * log1p(self.b * t))
