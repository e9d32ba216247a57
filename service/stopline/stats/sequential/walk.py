"""The exact outcomes of any test that stops by its count of failures, at a constant true rate.

Between the points where it accepts one more count or stops rejecting one, the undecided counts only gain Poisson
increments, or binomial ones for runs that each pass or fail. So their probabilities can be carried forward exactly.
"""

from math import ceil, expm1, floor, inf, log1p
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stopline.stats.sequential.stops import Stops

_NEGLIGIBLE = 1e-12
_ROUNDING = 1e-9
_MOST_WORK, _WORK_FOR_A_PIECE = 40_000_000, 200  # in counts carried, so that it is the same on every machine


class TooLong(Exception):
    """The test stays undecided through too many failures to follow."""


class Ends(NamedTuple):
    accepted: float
    undecided: float  # at the budget
    mean_exposure: float


def chances(size: int, exposure: float, rate: float, per_run: bool) -> NDArray[np.float64]:
    """Of each count of failures below `size`."""
    return np.exp(_log_chances(size, exposure, rate, per_run))


def _log_chances(size: int, exposure: float, rate: float, per_run: bool) -> NDArray[np.float64]:
    counts = np.arange(1.0, size)
    if per_run:
        rate = min(rate, 1 - 1e-15)
        first, ratios = exposure * log1p(-rate), (exposure + 1 - counts) / counts * (rate / (1 - rate))
    else:
        first, ratios = -rate * exposure, rate * exposure / counts
    logs = np.empty(size)
    logs[0], logs[1:] = first, np.log(np.maximum(ratios, 1e-300))
    return logs.cumsum()


def walk(stops: Stops, rate: float, per_run: bool, least: float = 0.0, budget: float = inf) -> Ends:
    """Nothing is accepted before `least`, or followed past `budget`. Raises TooLong."""

    def accept_at(failures: int) -> float:
        at = max(stops.accept_at(failures), least)
        return ceil(at - _ROUNDING) if per_run and at < inf else at

    def reject_until(failures: int) -> float:
        until = stops.reject_until(failures)
        return floor(until + _ROUNDING) if per_run and abs(until) < inf else until

    if per_run and budget < inf:
        budget = floor(budget)
    if rate == 0:
        at = accept_at(0)
        return Ends(1.0, 0.0, at) if at <= budget else Ends(0.0, 1.0, budget)
    t, lowest, highest, mass = 0.0, 0, 0, np.ones(1)
    accepted, spent, work = 0.0, 0.0, 0
    while t < budget and mass.sum() > _NEGLIGIBLE:
        while (widens := reject_until(highest + 1)) <= t and work < _MOST_WORK:
            highest, work = highest + 1, work + _WORK_FOR_A_PIECE // 8
        end, size = min(accept_at(lowest), widens, budget), highest - lowest + 1
        if (work := work + size + _WORK_FOR_A_PIECE) > _MOST_WORK:
            raise TooLong
        if end > t:
            logs = _log_chances(size, end - t, rate, per_run)
            more = np.exp(logs)
            # By Wald's identity, the time with at most j more failures is E[min(more, j + 1)] over the rate.
            beyond = np.full(size, -expm1(logs[0]))
            beyond[1:] -= more[1:].cumsum()
            spent += float(mass @ beyond.cumsum()[::-1][: len(mass)]) / rate
            mean = rate * (end - t)
            mass, t = np.convolve(mass, more[: int(min(mean + 9 * mean**0.5 + 20, size))])[:size], end
        while len(mass) and accept_at(lowest) <= t:
            accepted, mass, lowest = accepted + float(mass[0]), mass[1:], lowest + 1
    left = float(mass.sum())
    return Ends(min(accepted, 1.0), left if left > _NEGLIGIBLE else 0.0, spent)
