"""What a run keeps of the failures that came with an earlier run's ids."""

from math import inf

from msgspec import Struct, field

_NEVER_DROPPED = -1.0  # no source has tested that much, so no later repeat takes the entry back


class ReuseNotes(Struct):
    counted: int = 0
    since: float = 0.0  # how much the run had tested when the first of those below came
    # The lowest and highest `at` of those that were dropped.
    first: float = inf
    last: float = 0.0
    # Dropped ones that no repeat has placed: by source, or "", how much that had tested when the first came.
    unplaced: dict[str, float] = field(default_factory=dict)

    def any_dropped(self) -> bool:
        return bool(self.last or self.unplaced)

    def add(self, at: float) -> bool:
        """Returns whether it changed anything, as the next does."""
        known = self.first <= at <= self.last
        self.first, self.last = min(self.first, at), max(self.last, at)
        return not known

    def add_on_source(self, name: str) -> bool:
        known = self.unplaced.get(name) == _NEVER_DROPPED
        self.unplaced[name] = _NEVER_DROPPED
        return not known

    def in_doubt(self, origin: float, reached: float) -> bool:
        """Whether a dropped failure may lie in testing that has counted."""
        return bool(self.unplaced) or (reached > 0 and origin < self.last and self.first <= origin + reached)
