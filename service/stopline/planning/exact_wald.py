"""The exact outcomes of Wald's test between two constant rates.

Exposure is measured so that both lines rise by one failure a unit, and shifted so that the accept line reaches n
failures at position n. Between the points where a line passes a whole number, the counts still undecided only gain
Poisson increments, so their probabilities can be carried forward exactly. Every unit from the first accept on is alike,
which lets one matrix stand for any number of them.
"""

from fractions import Fraction
from functools import lru_cache
from math import floor, inf, log

import numpy as np
from scipy.special import gammainc, gammaln, xlogy

from stopline.planning.outcomes import Outcomes, OutOfReach
from stopline.stats.history import Floats
from stopline.stats.sequential.boundaries import wald_thresholds

_NEGLIGIBLE = 1e-12
# Failures between the lines, with and without a budget, and the units that min_exposure may hold back.
_WIDEST, _WIDEST_WITH_BUDGET = 2500, 700
_LONGEST_WAIT = 30_000


@lru_cache(maxsize=16)
def _increments(mean: float, size: int) -> tuple[Floats, Floats]:
    """For j below `size`: the chance of j more failures in a piece, and the share of it spent with at most j more."""
    counts = np.arange(size)
    chances = np.exp(xlogy(counts, mean) - mean - gammaln(counts + 1))
    shares = np.cumsum(gammainc(counts + 1, mean)) / mean if mean > 1e-200 else np.ones(size)
    return chances[: int(mean + 9 * mean**0.5 + 20)], np.asarray(shares, np.float64)


class _Walk:
    """The undecided counts from `lowest` up, with their probabilities, at one position."""

    def __init__(self, rate: float, width: Fraction, position: Fraction, lowest: int, mass: Floats) -> None:
        self.rate, self.width = rate, width
        self.position, self.lowest, self.mass = position, lowest, mass
        self.accepted = self.spent = 0.0

    def over(self) -> bool:
        return bool(self.mass.sum() < _NEGLIGIBLE)

    def carry(self, end: Fraction) -> None:
        """Move to `end`, accepting nothing and dropping the counts that reach the reject line."""
        while self.position < end and len(self.mass):
            highest = floor(self.position + self.width)
            stop = min(end, highest + 1 - self.width)
            length, size = float(stop - self.position), highest - self.lowest + 1
            chances, shares = _increments(self.rate * length, 1 << size.bit_length())
            self.spent += length * float(self.mass @ shares[size - 1 :: -1][: len(self.mass)])
            self.mass, self.position = np.convolve(self.mass, chances)[:size], stop
        self.position = end

    def accept(self) -> None:
        """Take out the counts at or under the accept line."""
        passed = max(0, floor(self.position) + 1 - self.lowest)
        self.accepted += float(self.mass[:passed].sum())
        self.mass, self.lowest = self.mass[passed:], self.lowest + passed

    def wait(self, end: Fraction) -> None:
        """Move to `end` through any length of min_exposure."""
        for _ in range(_LONGEST_WAIT // 16):
            self.carry(min(end, self.position + 16))
            held = np.flatnonzero(self.mass > _NEGLIGIBLE**1.5)
            if self.position == end or self.over():
                self.position = end
                return
            self.mass, self.lowest = self.mass[held[0] : held[-1] + 1], self.lowest + int(held[0])
            # By Lundberg's bound, a count this far under the accept line returns to it with under rate ** margin.
            margin = float(self.position) - (self.lowest + len(self.mass))
            if self.rate < 1 and margin > 0 and self.rate**margin < _NEGLIGIBLE:
                self.spent += float(self.mass.sum()) * float(end - self.position)
                self.position = end
                return
        raise OutOfReach(f"min_exposure spans more than {_LONGEST_WAIT:,} failures, too many to follow exactly")

    def repeat(self, units: float) -> None:
        """From just after an accept, go through that many whole units, or through all that remain."""
        size = floor(self.width)
        step = self._unit(size)
        start = np.zeros(size + 2)
        offset = self.lowest - floor(self.position) - 1
        start[offset : offset + len(self.mass)] = self.mass
        if units == inf:
            visits = np.linalg.solve(np.eye(size) - step[:size, :size].T, start[:size])
            end = np.append(np.zeros(size), visits @ step[:size, size:])
        else:
            end = _after(start, step, int(units))
            self.position += int(units)
        self.mass, self.lowest = end[:size], floor(self.position) + 1
        self.accepted += float(end[size])
        self.spent += float(end[size + 1])

    def _unit(self, size: int) -> Floats:
        """Where one unit takes each count. Two last columns add up what is accepted and the exposure spent."""
        step = np.zeros((size + 2, size + 2))
        step[size:, size:] = np.eye(2)
        for row in range(size):
            walk = _Walk(self.rate, self.width, Fraction(0), row + 1, np.ones(1))
            walk.carry(Fraction(1))
            walk.accept()
            step[row, walk.lowest - 2 : walk.lowest - 2 + len(walk.mass)] = walk.mass
            step[row, size:] = walk.accepted, walk.spent
        return step


def _after(state: Floats, step: Floats, units: int) -> Floats:
    """`state` after that many steps, by repeated squaring."""
    while units and state[:-2].sum() >= _NEGLIGIBLE:
        if units < len(state):
            state, units = state @ step, units - 1
            continue
        if units % 2:
            state = state @ step
        step[step < 1e-100] = 0.0  # products of these would be subnormal, and very slow
        step, units = step @ step, units // 2
        if step[:-2, :-2].sum() < _NEGLIGIBLE:
            units = 1
    return state


class WaldPlan:
    """A test that accepts nothing before `min_exposure`, and rejects what is undecided at `max_exposure`."""

    def __init__(
        self, good: float, bad: float, alpha: float, beta: float, min_exposure: float = 0.0, max_exposure: float = inf
    ) -> None:
        log_ratio = log(bad / good)
        below, above = (Fraction(threshold / log_ratio) for threshold in wald_thresholds(alpha, beta))
        self._slope = (bad - good) / log_ratio
        self._origin, self._width = -below, below + above
        self._opens = max(Fraction(0), Fraction(min_exposure * self._slope) - below)
        self._closes = None if max_exposure == inf else Fraction(max_exposure * self._slope) - below
        widest = _WIDEST if self._closes is None else _WIDEST_WITH_BUDGET
        if self._width > widest:
            raise OutOfReach(
                f"the lines lie {float(self._width):,.0f} failures apart, and {widest:,} is the most that can be "
                "worked out; move the rates apart or allow larger risks"
            )

    def at(self, rate: float) -> Outcomes:
        """Raises OutOfReach for a `min_exposure` of very many failures."""
        walk = _Walk(rate / self._slope, self._width, self._origin, 0, np.ones(1))
        closes = self._closes
        if closes is not None and closes < self._opens:
            walk.wait(closes)
        else:
            walk.wait(self._opens)
            walk.accept()
            self._finish(walk)
        accepted, undecided = min(walk.accepted, 1.0), float(walk.mass.sum())
        budget = 0.0 if closes is None or undecided < _NEGLIGIBLE else min(undecided, 1 - accepted)
        return Outcomes(accepted, walk.spent / self._slope, 1 - accepted, budget)

    def _finish(self, walk: _Walk) -> None:
        closes, whole = self._closes, Fraction(floor(walk.position) + 1)
        if closes is None or whole <= closes:
            walk.carry(whole)
            walk.accept()
            if not walk.over():
                walk.repeat(inf if closes is None else floor(closes - whole))
        if closes is not None and not walk.over():
            walk.carry(closes)
