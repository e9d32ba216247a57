"""The classical alternative: test for a set exposure, and accept if few enough failures came."""

from bisect import bisect_left
from typing import NamedTuple

from scipy.special import betaincc, gammainc, gammainccinv

from stopline.stats.sequential.stops import FixedStop, shortest_fixed

_MOST_FAILURES = 10**10


class FixedLength(NamedTuple):
    expected: float  # its length, in failures that a bad component would be expected to have
    most_failures: int


def fixed_length(ratio: float, alpha: float, beta: float) -> FixedLength:
    """The shortest such test that tells a rate from `ratio` times it within both risks."""

    def length(allowed: int) -> float:
        return float(gammainccinv(allowed + 1, beta))

    def holds_alpha(allowed: int) -> bool:
        return bool(gammainc(allowed + 1, length(allowed) / ratio) <= alpha)

    allowed = bisect_left(range(_MOST_FAILURES), True, key=holds_alpha)
    return FixedLength(length(allowed), allowed)


def fixed_runs(good: float, bad: float, alpha: float, beta: float) -> FixedStop | None:
    """The same for runs that each pass or fail."""

    def at_most(failures: int, runs: float, share: float) -> float:
        return 1.0 if failures >= runs else float(betaincc(failures + 1, runs - failures, share))

    return shortest_fixed(at_most, (good, bad), (alpha, beta), True, 0.0, _MOST_FAILURES)
