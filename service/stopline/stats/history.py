"""What has been observed of a component: exact failure times, counted stretches, or both."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from stopline.stats.short import SHORT

Floats = NDArray[np.float64]


class History:
    """Failures at sorted `times`, and `counts` more in the stretches (`starts`, `ends`], observed up to `end`.

    Stretches may have no failures or no length (tied failures), overlap, and contain exact times.
    """

    def __init__(self, times: Floats | list[float], starts: Floats, ends: Floats, counts: Floats, end: float) -> None:
        self._times, self.starts, self.ends, self.counts, self.end = times, starts, ends, counts, end
        self.failures: int = len(times) + (round(np.add.reduce(counts)) if len(counts) else 0)
        self.listed: list[float] | None = None  # `times`, if they are few and all that there is
        if len(times) <= SHORT and not len(counts):
            self.listed = times if isinstance(times, list) else times.tolist()

    @property
    def times(self) -> Floats:
        if isinstance(self._times, list):
            self._times = np.array(self._times, float)
        return self._times

    @staticmethod
    def of(
        times: Iterable[float] = (),
        stretches: Iterable[tuple[float, float, float]] = (),
        end: float | None = None,
    ) -> "History":
        """A history from times in any order and (start, end, count) rows. It ends at the last of them by default."""
        exact = np.sort(np.array(list(times), dtype=float))
        starts, ends, counts = np.array(list(stretches), dtype=float).reshape(-1, 3).T.copy()
        if end is None:
            end = max(exact.max(initial=0.0), ends.max(initial=0.0))
        return History(exact, starts, ends, counts, float(end))

    def at_most_one_a_unit(self) -> bool:
        """Whether it could be of runs that each pass or fail once."""
        return self.failures <= self.end and bool((self.counts <= np.maximum(self.ends - self.starts, 1) + 1e-6).all())
