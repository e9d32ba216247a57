"""Where a test of a fixed build stops, by its count of failures."""

from bisect import bisect_left
from collections.abc import Callable
from math import ceil, inf
from typing import NamedTuple

AtMost = Callable[[int, float, float], float]  # the chance of at most that many failures, in an exposure, at a rate


class Stops(NamedTuple):
    """Neither function falls as the count rises."""

    accept_at: Callable[[int], float]  # the exposure that accepts that many failures
    reject_until: Callable[[int], float]  # that many by this exposure reject
    wald_rates: tuple[float, float] | None = None  # if these are Wald's own lines, which have a quicker solution


class FixedStop(NamedTuple):
    exposure: float
    most_failures: int


def shortest_fixed(
    at_most: AtMost, rates: tuple[float, float], risks: tuple[float, float], per_run: bool, least: float, limit: int
) -> FixedStop | None:
    """The shortest test of a set exposure, `least` or more, within both risks. None if it allows `limit` failures."""
    (good, bad), (alpha, beta) = rates, risks

    def length(allowed: int) -> float:
        low, high = 0.0, (2 * allowed + 100) / bad
        while high - low > (0.5 if per_run else 0.0) + 1e-12 * high:
            middle = (low + high) / 2
            holds = at_most(allowed, ceil(middle) if per_run else middle, bad) <= beta
            low, high = (low, middle) if holds else (middle, high)
        if per_run:
            whole = ceil(low)
            return float(max(whole + (at_most(allowed, whole, bad) > beta), ceil(least)))
        return max(high, least)

    def holds_alpha(allowed: int) -> bool:
        return 1 - at_most(allowed, length(allowed), good) <= alpha

    if (allowed := bisect_left(range(limit), True, key=holds_alpha)) == limit:
        return None
    if per_run:  # lengths are whole, so a slightly lower count can hold where the next does not
        allowed = next(each for each in range(max(allowed - 8, 0), allowed + 1) if holds_alpha(each))
    return FixedStop(length(allowed), allowed)


def fixed_stops(test: FixedStop) -> Stops:
    return Stops(
        lambda failures: test.exposure if failures <= test.most_failures else inf,
        lambda failures: -inf if failures <= test.most_failures else inf,
    )
