"""How much of each table has been counted, so that sending it again counts only what is new."""

from typing import NamedTuple

from xxhash import xxh3_64_hexdigest

from stopline.contract.plain_events import AnyEvent
from stopline.contract.tally import Tally
from stopline.engine.errors import Refused
from stopline.engine.failure_log import FailureLog
from stopline.engine.repeats import IdWindow

_TABLES_KEPT = 12


class Counted(NamedTuple):
    total: int = 0
    last_at: float = -1.0
    # The same two when the current run began.
    earlier_total: int = 0
    earlier_at: float = -1.0


class RowPlace(NamedTuple):
    """Where a table's row falls in the run."""

    position: float
    reached: float | None  # the run's exposure, or None while it has had no position
    failures: int  # that the run has placed so far
    log: FailureLog  # where those lie


class Tallies:
    SAVED = ("tables",)

    def __init__(self) -> None:
        self.tables: dict[str, Counted] = {}

    def restored(self) -> None:
        self.tables = {name: Counted(*counted) for name, counted in self.tables.items()}

    def uncounted(self, event: AnyEvent, tally: Tally, place: RowPlace, mark: int | None, ids: IdWindow) -> int | None:
        """How many new failures a row brings, or None if it brings nothing. Raises Refused. Changes nothing."""
        position = place.position
        if self.in_earlier_run(tally, event.at or 0.0, event.count):
            return None
        if place.reached is None or position > place.reached:
            return max(event.count, self.shortfall(tally, place.failures))
        seen = mark in ids.seen
        if not self.knows(tally):
            if not seen and position < place.reached:
                ids.refuse_if_forgotten(position)
            return None if seen else event.count
        if (shortfall := self.shortfall(tally, place.log.count_through(position))) > 0:
            return shortfall
        if seen or mark is None or not event.count or position <= ids.oldest():
            return None
        return event.count  # the total hides it, but we have never seen this row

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
