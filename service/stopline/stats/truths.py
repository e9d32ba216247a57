"""True courses of failures, to draw simulated runs from."""

from collections.abc import Callable, Iterator, Mapping
from math import inf
from typing import NamedTuple

import numpy as np

from stopline.stats.history import Floats
from stopline.stats.models import mean_values

_GRID_POINTS = 16_384
_LARGEST_COUNT = 1e200


class Truth(NamedTuple):
    """How a component really fails: `mean` gives the failures expected by each exposure."""

    name: str
    mean: Callable[[Floats], Floats]
    rate: float | None = None  # if it is constant
    good_from: float | None = None  # where its rate falls below the objective for good

    def by(self, exposure: float) -> float:
        return float(self.mean(np.array([exposure]))[0])

    def reaches(self, count: float) -> float:
        """The exposure by which that many failures are expected; infinity if they never are."""
        if self.rate is not None:
            return count / self.rate if self.rate else inf
        low, high = -100.0, 100.0
        if self.by(10**high) < count:
            return inf
        for _ in range(60):
            middle = (low + high) / 2
            low, high = (middle, high) if self.by(10**middle) < count else (low, middle)
        return float(10**high)


def steady(rate: float, name: str = "", good_from: float | None = None) -> Truth:
    return Truth(name, lambda t: rate * t, rate, good_from)


def along(model: str, params: Mapping[str, float], name: str = "", multiple: float = 1.0) -> Truth:
    """A model's curve, or a multiple of it."""
    if model == "homogeneous":
        return steady(multiple * params["a"], name)
    return Truth(name, lambda t: multiple * np.minimum(mean_values(model, params, t), _LARGEST_COUNT))


class Failures:
    """Draws a Poisson process with a truth's mean, up to a horizon.

    The mean is inverted on a grid whose points lie 0.2% apart. That is exact for a constant rate.
    """

    def __init__(self, truth: Truth, horizon: float) -> None:
        self._times = np.append(0.0, np.geomspace(horizon * 1e-14, horizon, _GRID_POINTS))
        self._means = np.maximum.accumulate(np.append(0.0, truth.mean(self._times[1:])))

    def draw(self, seed: int, run: int) -> Iterator[float]:
        """One run's failure times, in order. They depend on the two numbers alone."""
        chance, reached, size = np.random.default_rng([seed, run]), 0.0, 64
        while reached < self._means[-1]:
            counts = reached + np.cumsum(chance.standard_exponential(size))
            yield from np.interp(counts[counts < self._means[-1]], self._means, self._times).tolist()
            reached, size = float(counts[-1]), min(4 * size, 4096)
