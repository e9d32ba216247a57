"""What a run keeps of the failures that came with an earlier run's ids."""

from math import inf

from msgspec import Struct, field

ROUNDING = 1e-12  # an origin is a sum, which may fall just short of the position that it stands for


class ReuseNotes(Struct):
    counted: int = 0
    since: float = 0.0  # how much the run had tested when the first of those below came
    # The lowest and highest `at` of those that were dropped and had no source.
    first: float = inf
    last: float = 0.0
    # Other dropped ones: by source, or "", how much that had tested when the first came.
    unplaced: dict[str, float] = field(default_factory=dict)  # with no position, and no repeat has placed them
    on_sources: dict[str, float] = field(default_factory=dict)  # at a position on the source's counter

    def any_dropped(self) -> bool:
        return bool(self.last or self.unplaced or self.on_sources)

    def add(self, at: float) -> bool:
        """Returns whether it changed anything, as the next two do."""
        known = self.first <= at <= self.last
        self.first, self.last = min(self.first, at), max(self.last, at)
        return not known

    def add_on_source(self, name: str, tested: float) -> bool:
        known = name in self.on_sources
        self.on_sources.setdefault(name, tested)
        return not known

    def end_source(self, name: str, tested: float) -> bool:
        """Its end was a repeat too. So those that came since it last tested were of an earlier run."""
        holding = [notes for notes in (self.unplaced, self.on_sources) if notes.get(name) == tested]
        for notes in holding:
            del notes[name]
        return bool(holding)

    def any_within(self, origin: float, reached: float) -> bool:
        return reached > 0 and origin * (1 + ROUNDING) < self.last and self.first <= (origin + reached) * (1 + ROUNDING)
