"""Where failures lie, for placing a run's bets again: with another burst, or against another rate."""

from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from stopline.stats.history import Floats


class Places(NamedTuple):
    """In order of exposure, after an empty place at 0. A counted stretch's failures lie at its end."""

    at: "Floats"
    failures: "Floats"
    fines: "Floats"  # what refused events may have held: charged against an accept, but no failures

    def expected(self, by: Callable[[float], float]) -> "Floats":
        """The count expected by each place."""
        counts = self.at.copy()
        counts[:] = [by(t) for t in self.at.tolist()]
        return counts

    def split(self, failures: int) -> tuple["Places", "Places"]:
        """The first so many failures, with every fine; and the rest."""
        first = self.failures - (self.failures.cumsum() - failures).clip(0, self.failures)
        return Places(self.at, first, self.fines), Places(self.at, self.failures - first, 0 * self.fines)
