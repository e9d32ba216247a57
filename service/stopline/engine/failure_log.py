"""Where a run's failures lie: the latest exactly, and older ones merged into counted stretches."""

from array import array
from bisect import bisect_left, bisect_right, insort
from typing import ClassVar

import numpy as np

from stopline.stats.history import History
from stopline.stats.sequential.places import Places
from stopline.stats.short import SHORT

_RETIRED_AT_ONCE = 256
_TIMES_IN_A_STRETCH = 32
_STRETCHES_AFTER_MERGING = 384
_FINES_KEPT = 16
_EMPTY = np.empty(0)
_ORIGINS = array("d", [0.0, 0.0])  # an empty place, and that of the failures at 0
_NONE, _ONE = array("d", [0.0]), array("d", [1.0])


class FailureLog:
    __slots__ = ("at_zero", "counts", "ends", "fines", "starts", "times")

    max_times: ClassVar[int] = 1024
    max_stretches: ClassVar[int] = 512

    def __init__(self) -> None:
        self.at_zero = 0  # kept apart, since they make some likelihoods infinite
        self.times = array("d")
        # In order of their ends.
        self.starts, self.ends, self.counts = array("d"), array("d"), array("d")
        self.fines: list[tuple[float, int]] = []  # where events were refused, and the failures that they may have held

    def add_time(self, t: float) -> None:
        times = self.times
        if t <= 0:
            self.at_zero += 1
        elif not times or t >= times[-1]:
            times.append(t)
        else:
            insort(times, t)
        if len(times) > self.max_times:
            self._retire_oldest_times()

    def add_stretch(self, start: float, end: float, failures: int) -> None:
        if end <= 0:
            self.at_zero += failures
            return
        place = bisect_right(self.ends, end)
        self.starts.insert(place, start)
        self.ends.insert(place, end)
        self.counts.insert(place, failures)
        if len(self.ends) > self.max_stretches:
            self._merge_stretches()

    def add_late_count(self, end: float, failures: int) -> float:
        """Failures reported up to a position that the run has passed. Returns the start of the stretch they lie in."""
        place = bisect_left(self.ends, end)
        if place < len(self.ends) and self.starts[place] < end:
            self.counts[place] += failures
            return self.starts[place]
        earlier_times = bisect_left(self.times, end)
        start = max(self.ends[place - 1] if place else 0.0, self.times[earlier_times - 1] if earlier_times else 0.0)
        self.add_stretch(start, end, failures)
        return start

    def add_fine(self, t: float, failures: int) -> None:
        """Past the bound the oldest joins the next, where it weighs on more bets and never on fewer."""
        fines = self.fines
        fines.append((t, failures))
        if len(fines) > _FINES_KEPT:
            fines[:2] = [(fines[1][0], fines[0][1] + fines[1][1])]

    def places(self) -> Places:
        if len(self.times) <= SHORT and not (self.ends or self.fines or self.at_zero):
            return Places(self.times.tolist())
        at = _ORIGINS + self.ends + self.times
        failures = array("d", (0.0, self.at_zero)) + self.counts + _ONE * len(self.times)
        fines = _NONE * len(at)
        for t, claimed in self.fines:
            at.append(t)
            failures.append(0.0)
            fines.append(claimed)
        columns = np.frombuffer(at), np.frombuffer(failures), np.frombuffer(fines)
        if self.fines or (self.ends and self.times and self.ends[-1] > self.times[0]):
            order = columns[0].argsort(kind="stable")
            return Places((columns[0][order], columns[1][order], columns[2][order]))
        return Places(columns)

    def count_through(self, t: float) -> int:
        """Failures at or before t. A stretch that holds t counts whole."""
        t = max(t, 0.0)
        begun = (np.array(self.starts) < t) | (np.array(self.ends) <= t)
        return self.at_zero + bisect_right(self.times, t) + int(np.array(self.counts)[begun].sum())

    def history(self, end: float) -> History:
        times = self.times.tolist() if len(self.times) <= SHORT else np.frombuffer(self.times[:])
        if not self.ends:
            return History(times, _EMPTY, _EMPTY, _EMPTY, end)
        return History(
            times, np.frombuffer(self.starts[:]), np.frombuffer(self.ends[:]), np.frombuffer(self.counts[:]), end
        )

    def _retire_oldest_times(self) -> None:
        times = self.times
        before = bisect_left(self.ends, times[0])
        start, retired = self.ends[before - 1] if before else 0.0, 0
        while retired < _RETIRED_AT_ONCE:
            end = times[retired + _TIMES_IN_A_STRETCH - 1]
            through = bisect_right(times, end)  # ties stay together, so each lies after its stretch's start
            self.add_stretch(start, end, through - retired)
            start, retired = end, through
        del times[:retired]

    def _merge_stretches(self) -> None:
        """Join the neighbours that hold the fewest failures, so that detail stays where the failures are."""
        starts, ends, counts = np.array(self.starts), np.array(self.ends), np.array(self.counts)
        pairs = len(counts) // 2
        together = counts[0 : 2 * pairs : 2] + counts[1 : 2 * pairs : 2]
        joined = np.argsort(together, kind="stable")[: len(counts) - _STRETCHES_AFTER_MERGING]
        firsts = np.delete(np.arange(len(counts)), 2 * joined + 1)
        self.starts = array("d", np.minimum.reduceat(starts, firsts).tobytes())
        self.ends = array("d", np.maximum.reduceat(ends, firsts).tobytes())
        self.counts = array("d", np.add.reduceat(counts, firsts).tobytes())
