"""A running check that failures arrive one by one, as the risks of every test assume.

Three bets are placed against independence. Each has a restart mixture, so a long sound start does not hide later
clusters, and each looks only at neighbours, so a rate that drifts or steps wins them little:

- a gap is a *tie* if it is under a hundredth of the recent ones;
- a gap is *short* if it is under a twelfth of them;
- a counted stretch is a *spike* if its rate is far above, or far below, that of both its neighbours.
"""

from math import log

from stopline.stats.sequential.lookahead import Lookahead

_THRESHOLD = 300.0
_SPIKES_THRESHOLD = 200.0

_TIE = 0.01
_SHORT = 0.08
# Twice the log-likelihood ratio at which two stretches' rates differ. Small counts need a little more.
_SPIKE = 2.0

# Each bet pits the share of such events among clusters against a generous share among sound failures.
_TIE_WIN = 0.5 / 0.05
_TIE_LOSS = 0.5 / 0.95
_SHORT_WIN = 0.42 / 0.15
_SHORT_LOSS = 0.58 / 0.85
_SPIKE_WIN = 0.2 / 0.07
_SPIKE_LOSS = 0.8 / 0.93


class ClusterWatch:
    """Feed it every failure and counted stretch in order. Once `fired`, it stays so."""

    __slots__ = ("count", "fired", "length", "recent", "rise", "seen", "short", "spikes", "ties")

    def __init__(self) -> None:
        self.fired = False
        self.seen = 0.0
        self.ties = self.short = self.spikes = 0.0
        self.recent = 0.0
        self.length = self.count = self.rise = 0.0

    def failure(self, gap: float) -> None:
        """One failure, `gap` after the one before."""
        seen = self.seen
        self.seen = seen + 1.0
        if not seen:
            # The wait for the first failure may be a slow start, which says nothing of the gaps to come.
            return
        # These stakes sum to under 1 over a run of any length.
        stake = 4.0 / ((seen + 3.0) * (seen + 4.0))
        recent = self.recent
        if gap > _SHORT * recent:
            self.ties = (self.ties + stake) * _TIE_LOSS
            self.short = (self.short + stake) * _SHORT_LOSS
        else:
            self.ties = (self.ties + stake) * (_TIE_LOSS if gap > _TIE * recent else _TIE_WIN)
            self.short = (self.short + stake) * _SHORT_WIN
            if self.ties + self.short > _THRESHOLD:
                self._fire()
        recent *= 0.5
        self.recent = gap if gap > recent else recent

    def look_ahead(self, gaps: list[float]) -> Lookahead:
        """As `failure` for each, up to one that fires. The first failure is behind it."""
        if self.fired:
            yield len(gaps)
            return
        seen, ties, short, recent = self.seen, self.ties, self.short, self.recent
        for gap in gaps if seen else ():
            stake = 4.0 / ((seen + 3.0) * (seen + 4.0))
            if gap > _SHORT * recent:
                ties, short = (ties + stake) * _TIE_LOSS, (short + stake) * _SHORT_LOSS
            else:
                ties = (ties + stake) * (_TIE_LOSS if gap > _TIE * recent else _TIE_WIN)
                short = (short + stake) * _SHORT_WIN
                if ties + short > _THRESHOLD:
                    break
            recent *= 0.5
            seen, recent = seen + 1.0, gap if gap > recent else recent
        yield int(seen - self.seen)
        self.seen, self.ties, self.short, self.recent = seen, ties, short, recent

    def stretch(self, length: float, count: int, own_length: float | None = None) -> None:
        """`count` failures in the `length` since the last failure or counted stretch, all in its last `own_length`."""
        if count <= 0:
            return
        if length <= 0:
            for _ in range(min(count, 32)):
                self.failure(0.0)
            return
        recent = self.recent / 2
        self.failure(length)
        # The stretch's length bounds the gap to its first failure, but the typical gap is a share of it.
        self.recent = max(self.recent and length / count, recent)
        if count > 1 and own_length is not None and own_length < length:
            self._bunch((own_length / length) ** (count - 1))
        seen = self.seen
        rise = _rise(self.length, self.count, length, count) if self.count else 0.0
        stake = 4.0 / ((seen + 2.0) * (seen + 3.0))
        self.spikes = (self.spikes + stake) * (_SPIKE_WIN if rise * self.rise < 0 else _SPIKE_LOSS)
        self.length, self.count, self.rise = length, float(count), rise
        if self.spikes > _SPIKES_THRESHOLD:
            self._fire()

    def _bunch(self, chance: float) -> None:
        """Failures that followed the first so closely, after so long a wait, have this chance: judge it as a gap."""
        recent, self.recent = self.recent, 1.0
        self.failure(3 * chance)
        self.recent = recent

    def _fire(self) -> None:
        self.fired = True
        self.ties = self.short = self.spikes = 0.0


def _rise(length: float, count: float, next_length: float, next_count: float) -> float:
    """1 if the rate clearly rose from one stretch to the next, −1 if it clearly fell, else 0."""
    before, after = log(count) - log(length), log(next_count) - log(next_length)
    pooled = log(count + next_count) - log(length + next_length)
    if 2 * (count * (before - pooled) + next_count * (after - pooled)) < _SPIKE + 0.5 / count + 0.5 / next_count:
        return 0.0
    return 1.0 if after > before else -1.0
