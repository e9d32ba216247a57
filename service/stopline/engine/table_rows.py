"""How much of each table has been counted, so that sending it again counts only what is new."""

from typing import NamedTuple

from xxhash import xxh3_64_hexdigest

from stopline.contract.events import Tally
from stopline.engine.errors import Refused

_TABLES_KEPT = 12


class Counted(NamedTuple):
    total: int = 0
    last_at: float = -1.0
    # The same two when the current run began.
    earlier_total: int = 0
    earlier_at: float = -1.0


class Tallies:
    SAVED = ("tables",)

    def __init__(self) -> None:
        self.tables: dict[str, Counted] = {}

    def restored(self) -> None:
        self.tables = {name: Counted(*counted) for name, counted in self.tables.items()}

    def knows(self, tally: Tally) -> bool:
        return _name(tally) in self.tables

    def in_earlier_run(self, tally: Tally, at: float, failures: int) -> bool:
        """Raises Refused for a row that would add exposure, if the table has lost failures since that run."""
        counted = self.tables.get(_name(tally), Counted())
        if at > counted.earlier_at and tally.total - failures < counted.earlier_total:
            raise Refused("its table begins like one of an earlier run, but has fewer failures; give it a --run-id")
        return at < counted.earlier_at or (at == counted.earlier_at and tally.total <= counted.earlier_total)

    def shortfall(self, tally: Tally, failures_so_far: int) -> int:
        """How many of the table's failures up to this row are uncounted, given the run's own count up to there."""
        counted = self.tables.get(_name(tally), Counted())
        return tally.total - min(counted.total, counted.earlier_total + failures_so_far)

    def add(self, tally: Tally, at: float, failures: int) -> None:
        counted = self.tables.pop(_name(tally), Counted())
        # A new last row states the total afresh, in case rows were deleted.
        total = tally.total if at > counted.last_at else counted.total + failures
        self.tables[_name(tally)] = counted._replace(total=total, last_at=max(at, counted.last_at))
        if len(self.tables) > _TABLES_KEPT:
            del self.tables[next(iter(self.tables))]

    def begin_run(self) -> None:
        self.tables = {name: Counted(*counted[:2], *counted[:2]) for name, counted in self.tables.items()}


def _name(tally: Tally) -> str:
    return xxh3_64_hexdigest(tally.source.encode())
