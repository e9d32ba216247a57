"""The papers' rule: Wald's boundaries between two curves either side of a fitted one. Its risks do not hold."""

from math import log
from typing import NamedTuple

from stopline.stats.models import curve
from stopline.stats.sequential.boundaries import bounded


class Separation(NamedTuple):
    """How far apart the curves are: LLR = failures × log_ratio − difference."""

    log_ratio: float
    difference: float


class Band:
    def __init__(self, model: str, centre: dict[str, float], steps: dict[str, float]) -> None:
        """`steps` says how far each moving parameter goes, and must leave it above 0."""
        self._edges = [
            bounded(curve(model, {name: value + sign * steps.get(name, 0.0) for name, value in centre.items()}))
            for sign in (-1, 1)
        ]

    def separation(self, t: float) -> Separation | None:
        """None where the curves coincide, or one expects no failure at all."""
        # Whichever is higher at t is the unreliable one: Burr III falls as b rises.
        low, high = sorted(edge(t) for edge in self._edges)
        if low <= 0 or high <= low * (1 + 1e-13):
            return None
        return Separation(log(high) - log(low), high - low)
