"""The three-parameter models in two unconstrained coordinates, for the estimators to search.

Any real (p, q) gives positive b and c. The coordinates are centred on the sample and chosen so that the good fits lie
nearly straight along p, with the model's limits at either end. Every method takes columns of coordinates and gives a
row for each. Positions are a `Sample`'s, in (0, 1].
"""

from abc import ABC, abstractmethod
from math import exp, log, pi
from typing import ClassVar

import numpy as np
from scipy.special import expit, gammainc, gammaincc, gammaln, log_ndtr

from stopline.stats.history import Floats
from stopline.stats.sample import Sample


class Stretches:
    """Stretches within (0, 1], with the logarithms that the models would otherwise take at every step."""

    def __init__(self, starts: Floats, ends: Floats, widths: Floats) -> None:
        self.starts, self.ends, self.widths = starts, ends, widths
        self.log_starts, self.log_ends, self.log_ratios = np.log(starts), np.log(ends), np.log1p(widths / starts)


def _softplus(z: Floats) -> Floats:
    values: Floats = np.log1p(np.exp(z)) if z.max() < 700 else np.logaddexp(0.0, z)
    return values


def _log_share(decay: Floats) -> Floats:
    """ln(1 − e^decay), for decay < 0."""
    values: Floats = np.log(-np.expm1(decay))
    return values


class Coordinates(ABC):
    """`log_density` and `log_mass` may both be off by any amount that depends on the shape alone."""

    # The models that it turns into as p falls, and as p rises, without end.
    limits: ClassVar[tuple[str, ...]] = ("power_law",)
    ps: Floats = np.array([-3.0, -1.5, -0.5, 0.3, 1.0, 1.8, 3.0, 5.0])
    qs: Floats = np.array([-0.5, -0.15, 0.2])

    def __init__(self, sample: Sample) -> None:
        self.end = sample.end
        middles = np.concatenate([sample.times, sample.starts + sample.widths / 2])
        weights = np.concatenate([sample.weights, sample.counts]) / sample.failures
        self.centre = float(weights.dot(middles))
        self.depth = max(-float(weights.dot(np.log(middles))), 1e-9)

    @abstractmethod
    def shape(self, p: Floats, q: Floats) -> tuple[Floats, Floats]:
        """The two values that the other methods take."""

    @abstractmethod
    def log_density(self, x: Floats, c: Floats, times: Floats, log_times: Floats) -> Floats: ...

    @abstractmethod
    def log_mass(self, x: Floats, c: Floats, stretches: Stretches) -> Floats: ...

    @abstractmethod
    def parameters(self, x: float, c: float) -> tuple[float, float]:
        """The model's b and c. May overflow."""


class _LogLocationScale(Coordinates):
    """A standard distribution of z = x + c·ln(position)."""

    def shape(self, p: Floats, q: Floats) -> tuple[Floats, Floats]:
        sharpness = np.exp(p)
        return p + sharpness - 1, np.exp(q) * (1 + sharpness) / self.depth

    def parameters(self, x: float, c: float) -> tuple[float, float]:
        return exp(x / c - log(self.end)), c


class Weibull(_LogLocationScale):
    def log_density(self, x: Floats, c: Floats, times: Floats, log_times: Floats) -> Floats:
        z = x + c * log_times
        values: Floats = z - np.exp(z) - log_times + np.log(c)
        return values

    def log_mass(self, x: Floats, c: Floats, stretches: Stretches) -> Floats:
        gained = np.exp(x + c * stretches.log_ends) * np.expm1(-c * stretches.log_ratios)
        values: Floats = _log_share(gained) - np.exp(x + c * stretches.log_starts)
        return values


class Loglogistic(_LogLocationScale):
    def log_density(self, x: Floats, c: Floats, times: Floats, log_times: Floats) -> Floats:
        z = x + c * log_times
        values: Floats = z - 2 * _softplus(z) - log_times + np.log(c)
        return values

    def log_mass(self, x: Floats, c: Floats, stretches: Stretches) -> Floats:
        tails = _softplus(-x - c * stretches.log_ends) + _softplus(x + c * stretches.log_starts)
        return _log_share(-c * stretches.log_ratios) - tails


class Lognormal(_LogLocationScale):
    ps = np.array([-2.0, -1.2, -0.5, 0.0, 0.5, 1.0, 1.8, 3.0, 5.0])

    def shape(self, p: Floats, q: Floats) -> tuple[Floats, Floats]:
        return 2 * np.sinh(p), np.exp(p + q) / self.depth

    def log_density(self, x: Floats, c: Floats, times: Floats, log_times: Floats) -> Floats:
        z = x + c * log_times
        values: Floats = np.log(c) - log(2 * pi) / 2 - z * z / 2 - log_times
        return values

    def log_mass(self, x: Floats, c: Floats, stretches: Stretches) -> Floats:
        low, high = x + c * stretches.log_starts, x + c * stretches.log_ends
        # Mirror the upper tail into the lower, where differences keep their digits.
        upper = log_ndtr(np.minimum(high, -low))
        values: Floats = upper + _log_share(log_ndtr(np.minimum(low, -high)) - upper)
        return values

    def parameters(self, x: float, c: float) -> tuple[float, float]:
        return exp(x / c - log(self.end)), 1 / c


class Gamma(Coordinates):
    qs = np.array([-0.35, 0.0])

    def __init__(self, sample: Sample) -> None:
        super().__init__(sample)
        self.ps = np.array([-2.5, -1.0, 0.3, 2.0, 5.0]) - log(self.centre)

    def shape(self, p: Floats, q: Floats) -> tuple[Floats, Floats]:
        x = np.exp(p)
        return x, np.exp(q) * (1 / self.depth + self.centre * x)

    def log_density(self, x: Floats, c: Floats, times: Floats, log_times: Floats) -> Floats:
        values: Floats = (c * np.log(x) - gammaln(c)) + (c - 1) * log_times - x * times
        return values

    def log_mass(self, x: Floats, c: Floats, stretches: Stretches) -> Floats:
        if len(stretches.ends) == 1 and not stretches.starts[0]:
            masses: Floats = gammainc(c, x * stretches.ends)
            return np.log(masses)
        low, high = x * stretches.starts, x * stretches.ends
        masses = gammainc(c, high) - gammainc(c, low)
        cancelled = (masses < 1e-5) & (low > c)
        if cancelled.any():
            shapes = np.broadcast_to(c, low.shape)[cancelled]
            masses[cancelled] = gammaincc(shapes, low[cancelled]) - gammaincc(shapes, high[cancelled])
        return np.log(masses)

    def parameters(self, x: float, c: float) -> tuple[float, float]:
        return x / self.end, c


class InflectionS(Coordinates):
    """The logistic distribution of x·position − c, cut off at 0."""

    limits = ("goel_okumoto", "rising")
    ps = np.array([-4.0, -2.0, -0.8, 0.0, 0.8, 2.0, 4.0])
    qs = np.array([-2.0, -1.0, -0.2, 0.6, 1.4, 2.5, 4.5])

    def shape(self, p: Floats, q: Floats) -> tuple[Floats, Floats]:
        steepness = np.exp(q)
        return steepness / self.centre, steepness + p

    def log_density(self, x: Floats, c: Floats, times: Floats, log_times: Floats) -> Floats:
        z = x * times - c
        values: Floats = z - 2 * _softplus(z) + np.log(x)
        return values

    def log_mass(self, x: Floats, c: Floats, stretches: Stretches) -> Floats:
        tails = _softplus(c - x * stretches.ends) + _softplus(x * stretches.starts - c)
        return _log_share(-x * stretches.widths) - tails

    def parameters(self, x: float, c: float) -> tuple[float, float]:
        return x / self.end, exp(c)


class Pareto(Coordinates):
    limits = ("musa_okumoto", "goel_okumoto")
    ps = np.array([-3.0, -1.5, -0.5, 0.5, 2.0, 4.0])
    qs = np.array([-3.0, -1.5, -0.5, 0.3, 1.2, 2.5, 4.5])

    def shape(self, p: Floats, q: Floats) -> tuple[Floats, Floats]:
        c = np.exp(p)
        return np.exp(q + self.depth) / (1 + c), c

    def log_density(self, x: Floats, c: Floats, times: Floats, log_times: Floats) -> Floats:
        values: Floats = np.log(x * c) - (c + 1) * np.log1p(x * times)
        return values

    def log_mass(self, x: Floats, c: Floats, stretches: Stretches) -> Floats:
        before = x * stretches.starts
        values: Floats = _log_share(-c * np.log1p(x * stretches.widths / (1 + before))) - c * np.log1p(before)
        return values

    def parameters(self, x: float, c: float) -> tuple[float, float]:
        return x / self.end, c


class Burr3(Coordinates):
    """ln m(position) − ln m(1) = −b·fall(position). For any c, the best b makes the typical fall about 1."""

    ps = np.array([-4.0, -2.5, -1.5, -0.7, 0.0, 0.7, 1.5, 2.5, 4.0])
    qs = np.array([-0.8, -0.2])

    def _fall(self, c: Floats, log_times: Floats | float) -> Floats:
        share = expit(-c * log(self.end))
        falls: Floats = np.log1p(share * np.expm1(-c * log_times))
        if np.isfinite(falls).all() and share.all():
            return falls
        return _softplus(-c * (log(self.end) + log_times)) - _softplus(-c * log(self.end))

    def shape(self, p: Floats, q: Floats) -> tuple[Floats, Floats]:
        c = np.exp(p) / self.depth
        return np.exp(q) / self._fall(c, -self.depth), c

    def log_density(self, x: Floats, c: Floats, times: Floats, log_times: Floats) -> Floats:
        slope = np.log(x * c) - _softplus(c * (log(self.end) + log_times)) - log_times
        values: Floats = slope - x * self._fall(c, log_times)
        return values

    def log_mass(self, x: Floats, c: Floats, stretches: Stretches) -> Floats:
        # A stretch from the origin has an endless fall; capping it keeps 0·inf out.
        growth = np.minimum(np.expm1(c * stretches.log_ratios), 1e300)
        within = np.log1p(expit(-c * (log(self.end) + stretches.log_ends)) * growth)
        within[:, stretches.starts == 0] = np.inf
        return _log_share(-x * within) - x * self._fall(c, stretches.log_ends)

    def parameters(self, x: float, c: float) -> tuple[float, float]:
        return x, c


COORDINATES: dict[str, type[Coordinates]] = {
    "burr3": Burr3,
    "weibull": Weibull,
    "gamma": Gamma,
    "inflection_s": InflectionS,
    "lognormal": Lognormal,
    "loglogistic": Loglogistic,
    "pareto": Pareto,
}


def shape_parameters(coordinates: Coordinates, p: float, q: float) -> tuple[float, float] | None:
    """The model's b and c at a point, or None if floating-point numbers cannot hold them."""
    x, c = coordinates.shape(np.array([[p]]), np.array([[q]]))
    try:
        parameters = coordinates.parameters(float(x[0, 0]), float(c[0, 0]))
    except (ArithmeticError, ValueError):
        return None
    return parameters if all(1e-300 < value < 1e300 for value in parameters) else None
