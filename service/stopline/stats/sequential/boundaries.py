"""Expected counts, and Wald's thresholds."""

from collections.abc import Callable
from math import log

Expected = Callable[[float], float]
Lines = tuple[float | None, float | None]

_LARGEST_COUNT = 1e200


def wald_thresholds(alpha: float, beta: float) -> tuple[float, float]:
    """What −LLR must reach to accept, and LLR to reject."""
    return log((1 - alpha) / beta), log((1 - beta) / alpha)


def along_curve(model: str, params: dict[str, float]) -> Expected:
    """A curve's expected count, held where sums and differences of it stay finite."""
    from stopline.stats.models import curve  # it loads scipy, which checking a policy must not

    mean = curve(model, params).mean
    return lambda t: min(mean(t), _LARGEST_COUNT)


def constant(rate: float) -> Expected:
    return lambda t: rate * t
