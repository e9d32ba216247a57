"""What has been observed of a component: exact failure times, counted stretches, or both."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]


class History(NamedTuple):
    """Failures at sorted `times`, and `counts` more in the stretches (`starts`, `ends`], observed up to `end`.

    Stretches may have no failures or no length (tied failures), overlap, and contain exact times.
    """

    times: Floats
    starts: Floats
    ends: Floats
    counts: Floats
    end: float

    @classmethod
    def of(
        cls,
        times: Iterable[float] = (),
        stretches: Iterable[tuple[float, float, float]] = (),
        end: float | None = None,
    ) -> "History":
        """A history from times in any order and (start, end, count) rows. It ends at the last of them by default."""
        exact = np.sort(np.array(list(times), dtype=float))
        starts, ends, counts = np.array(list(stretches), dtype=float).reshape(-1, 3).T.copy()
        if end is None:
            end = max(exact.max(initial=0.0), ends.max(initial=0.0))
        return cls(exact, starts, ends, counts, float(end))

    @property
    def failures(self) -> int:
        return len(self.times) + (round(np.add.reduce(self.counts)) if len(self.counts) else 0)

    def at_most_one_a_unit(self) -> bool:
        """Whether it could be of runs that each pass or fail once."""
        return self.failures <= self.end and bool((self.counts <= np.maximum(self.ends - self.starts, 1) + 1e-6).all())
