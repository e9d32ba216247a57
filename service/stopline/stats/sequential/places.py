"""Where failures lie, for placing a run's bets again: with another burst, or against another rate."""

from collections.abc import Callable
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from stopline.stats.history import Floats


class Places:
    """In order of exposure, after an empty place at 0 and that of the failures at 0.

    A counted stretch's failures lie at its end.
    """

    def __init__(self, given: "tuple[Floats, Floats, Floats] | list[float]") -> None:
        """Its three columns; or, where a few single failures are all that there is, their positions."""
        self._given = given
        self.listed = given if isinstance(given, list) else None

    def _columns(self) -> "tuple[Floats, Floats, Floats]":
        if isinstance(times := self._given, list):
            import numpy as np

            failures = np.ones(len(times) + 2)
            failures[:2] = 0.0
            self._given = times = np.array([0.0, 0.0, *times]), failures, np.zeros(len(failures))
        return times

    @property
    def at(self) -> "Floats":
        return self._columns()[0]

    @property
    def failures(self) -> "Floats":
        return self._columns()[1]

    @property
    def fines(self) -> "Floats":
        """What refused events may have held: charged against an accept, but no failures."""
        return self._columns()[2]

    def expected(self, by: Callable[[float], float]) -> "Floats":
        """The count expected by each place."""
        counts = self.at.copy()
        counts[:] = [by(t) for t in self.at.tolist()]
        return counts

    def split(self, failures: int) -> tuple["Places", "Places"]:
        """The first so many failures, with every fine; and the rest."""
        first = self.failures - (self.failures.cumsum() - failures).clip(0, self.failures)
        return Places((self.at, first, self.fines)), Places((self.at, self.failures - first, 0 * self.fines))
