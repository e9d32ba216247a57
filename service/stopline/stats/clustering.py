"""A running check that failures arrive one by one, as the risks of every test assume.

Three bets are placed against independence. Each has a restart mixture, so a long sound start does not hide later
clusters, and each looks only at neighbours, so a rate that drifts or steps wins them little:

- a gap is a *tie* if it is under a hundredth of the recent ones;
- a gap is *short* if it is under a twelfth of them;
- a counted stretch is a *spike* if its rate is far above, or far below, that of both its neighbours.
"""

from collections.abc import Sequence
from math import log
from typing import Self

_FORMAT = 1.0
_THRESHOLD, _SPIKES_THRESHOLD = 300.0, 200.0

_TIE, _SHORT = 0.01, 0.08
# Twice the log-likelihood ratio at which two stretches' rates differ. Small counts need a little more.
_SPIKE = 2.0

# Each bet pits the share of such events among clusters against a generous share among sound failures.
_TIE_WIN, _TIE_LOSS = 0.5 / 0.05, 0.5 / 0.95
_SHORT_WIN, _SHORT_LOSS = 0.42 / 0.15, 0.58 / 0.85
_SPIKE_WIN, _SPIKE_LOSS = 0.2 / 0.07, 0.8 / 0.93


class ClusterWatch:
    """Feed it every failure and counted stretch in order. Once `fired`, it stays so."""

    __slots__ = ("_count", "_length", "_recent", "_rise", "_seen", "_short", "_spikes", "_ties", "fired")

    def __init__(self) -> None:
        self.fired = False
        self._seen = 0.0
        self._ties = self._short = self._spikes = 0.0
        self._recent = 0.0
        self._length = self._count = self._rise = 0.0

    def failure(self, gap: float) -> None:
        """One failure, `gap` after the one before."""
        seen = self._seen
        self._seen = seen + 1.0
        if not seen:
            # The wait for the first failure may be a slow start, which says nothing of the gaps to come.
            return
        # These stakes sum to under 1 over a run of any length.
        stake = 4.0 / ((seen + 3.0) * (seen + 4.0))
        recent = self._recent
        if gap > _SHORT * recent:
            self._ties = (self._ties + stake) * _TIE_LOSS
            self._short = (self._short + stake) * _SHORT_LOSS
        else:
            self._ties = (self._ties + stake) * (_TIE_LOSS if gap > _TIE * recent else _TIE_WIN)
            self._short = (self._short + stake) * _SHORT_WIN
            if self._ties + self._short > _THRESHOLD:
                self._fire()
        recent *= 0.5
        self._recent = gap if gap > recent else recent

    def stretch(self, length: float, count: int, own_length: float | None = None) -> None:
        """`count` failures in the `length` since the last failure or counted stretch, all in its last `own_length`."""
        if count <= 0:
            return
        if length <= 0:
            for _ in range(min(count, 32)):
                self.failure(0.0)
            return
        recent = self._recent / 2
        self.failure(length)
        # The stretch's length bounds the gap to its first failure, but the typical gap is a share of it.
        self._recent = max(self._recent and length / count, recent)
        if count > 1 and own_length is not None and own_length < length:
            self._bunch((own_length / length) ** (count - 1))
        seen = self._seen
        rise = _rise(self._length, self._count, length, count) if self._count else 0.0
        stake = 4.0 / ((seen + 2.0) * (seen + 3.0))
        self._spikes = (self._spikes + stake) * (_SPIKE_WIN if rise * self._rise < 0 else _SPIKE_LOSS)
        self._length, self._count, self._rise = length, float(count), rise
        if self._spikes > _SPIKES_THRESHOLD:
            self._fire()

    def _bunch(self, chance: float) -> None:
        """Failures that followed the first so closely, after so long a wait, have this chance: judge it as a gap."""
        recent, self._recent = self._recent, 1.0
        self.failure(3 * chance)
        self._recent = recent

    def _fire(self) -> None:
        self.fired = True
        self._ties = self._short = self._spikes = 0.0

    def save(self) -> list[float]:
        """Finite numbers from which `load` carries on exactly."""
        bets = [self._ties, self._short, self._spikes]
        return [_FORMAT, float(self.fired), self._seen, *bets, self._recent, self._length, self._count, self._rise]

    @classmethod
    def load(cls, values: Sequence[float]) -> Self:
        if not values or values[0] != _FORMAT:
            raise ValueError("the clustering check was saved in a format that this release does not know")
        watch = cls()
        watch.fired = bool(values[1])
        watch._seen, watch._ties, watch._short, watch._spikes = values[2:6]
        watch._recent, watch._length, watch._count, watch._rise = values[6:]
        return watch


def _rise(length: float, count: float, next_length: float, next_count: float) -> float:
    """1 if the rate clearly rose from one stretch to the next, −1 if it clearly fell, else 0."""
    before, after = log(count) - log(length), log(next_count) - log(next_length)
    pooled = log(count + next_count) - log(length + next_length)
    if 2 * (count * (before - pooled) + next_count * (after - pooled)) < _SPIKE + 0.5 / count + 0.5 / next_count:
        return 0.0
    return 1.0 if after > before else -1.0
