"""How much of each table has been counted, so that sending it again counts only what is new.

A table is known by its first row, and its running total shows what was added. Rows that have keys are also known one
by one, so an export that has lost or gained rows at its beginning is still taken for what it is.
"""

from datetime import date
from functools import lru_cache
from typing import NamedTuple

from xxhash import xxh3_64_hexdigest

from stopline.contract.events import Event
from stopline.contract.plain_events import AnyEvent
from stopline.contract.tally import Tally
from stopline.contract.work_calendar import EVERY_DAY, WorkCalendar
from stopline.engine.errors import Refused
from stopline.engine.failure_log import FailureLog
from stopline.engine.repeats import IdWindow
from stopline.engine.row_keys import RowKeys
from stopline.engine.table_measures import Measure, measure_of, overstates

_TABLES_KEPT = 12


class Counted(NamedTuple):
    total: int = 0
    last_at: float = -1.0
    # The same two when the current run began.
    earlier_total: int = 0
    earlier_at: float = -1.0

    def shortfall(self, total: int, failures_so_far: int) -> int:
        """How many of the table's failures up to a row are uncounted, given the run's own count up to there."""
        return total - min(self.total, self.earlier_total + failures_so_far)


_UNKNOWN = Counted()


class RowPlace(NamedTuple):
    """Where a table's row falls in the run."""

    position: float
    reached: float | None  # the run's exposure, or None while it has had no position
    failures: int  # that the run has placed so far
    log: FailureLog  # where those lie
    unplaced: int  # that wait for the next stretch


def waits_for_its_stretch(event: AnyEvent) -> bool:
    """Whether a row is one kind of a stretch's failures. A row with no labels ends the stretch, and places them all."""
    return event.type == "progress" and bool(event.signature or event.severity)


def keyed_apart(event: AnyEvent) -> AnyEvent:
    """A row whose severity does not count, under other keys: should it be raised to one that does, it is new."""
    if event.tally is None or not event.tally.keys:
        return event
    assert isinstance(event, Event)
    tally = event.tally.model_copy(update={"keys": [f"{key}\0left out" for key in event.tally.keys]})
    return event.model_copy(update={"tally": tally})


class Tallies:
    def __init__(self) -> None:
        self.keys = RowKeys()
        self.origins: dict[str, str] = {}  # of those tables that have dates and keys: the day that begins at 0
        self.work_calendar: WorkCalendar | None = None  # of the run's latest dated row
        self.tables: dict[str, Counted] = {}
        self.measures: dict[str, Measure] = {}  # of those tables whose rows say

    def aligned(self, event: AnyEvent) -> AnyEvent:
        """A dated row with its `at` counted from the same day as the run's earlier exports."""
        tally = event.tally
        if tally is None or tally.origin is None or (origin := self._origin(tally)) == tally.origin:
            return event
        assert isinstance(event, Event) and event.at is not None
        shift = _calendar(tally, origin).days_before(date.fromisoformat(tally.origin))
        return event.model_copy(update={"at": max(event.at + shift, 0.0)})

    def uncounted(self, event: AnyEvent, tally: Tally, place: RowPlace, mark: int | None, ids: IdWindow) -> int | None:
        """How many new failures a row brings, or None if it brings nothing. Raises Refused. Changes nothing."""
        at, count, total = event.at or 0.0, event.count, tally.total
        counted = self.tables.get(_name(tally.source), _UNKNOWN)
        self._check_measure(tally)
        if at > counted.earlier_at and total - count < counted.earlier_total:
            raise Refused("its table begins like one of an earlier run, but has fewer failures; give it a --run-id")
        if at < counted.earlier_at or (at == counted.earlier_at and total <= counted.earlier_total):
            return None
        adds_exposure = place.reached is None or place.position > place.reached
        if tally.keys is None or len(tally.keys) != count:
            if adds_exposure and waits_for_its_stretch(event) and ids.holds(mark):
                return None
            if adds_exposure:
                waiting = place.unplaced if at == counted.last_at else 0
                return max(count, counted.shortfall(total, place.failures + waiting))
            return _late(count, total, counted, place, mark, ids)
        unseen = len(self.keys.unseen(tally.keys))
        if adds_exposure:
            # Failures that were added among an earlier run's rows come with the first row that adds exposure.
            return unseen + (max(0, total - count - counted.total) if counted.earlier_at >= 0 else 0)
        if counted is _UNKNOWN or not self.keys.complete:
            by_total = _late(count, total, counted, place, mark, ids)
            return None if by_total is None else min(by_total, unseen)
        if not self.keys.unseen([_fully_keyed(tally)]):
            return unseen or None
        # The table was counted before it had these keys. A row that brings no failure still brings them.
        return min(max(counted.shortfall(total, place.log.count_through(place.position)), 0), unseen)

    def add(self, tally: Tally, at: float, failures: int) -> None:
        name, tables = _name(tally.source), self.tables
        if tally.origin is not None:
            self.work_calendar = _calendar(tally, origin := self._origin(tally))
            if tally.keys is not None:
                self.origins[name] = origin
        # Effort that follows days adds no exposure, so the table's positions are still in days.
        if (measure := self._measure(tally)) and (measure.kind != "effort" or name not in self.measures):
            self.measures[name] = measure
        total, last_at, earlier_total, earlier_at = tables.pop(name, _UNKNOWN)
        if tally.keys is not None:
            at_its_end = at > last_at or (at == last_at and tally.total >= total)
            self.keys.add([*tally.keys, _fully_keyed(tally)] if at_its_end else tally.keys)
        # A new last row states the total afresh, in case rows were deleted.
        if at > last_at:
            tables[name] = Counted(tally.total, at, earlier_total, earlier_at)
        else:
            tables[name] = Counted(total + failures, last_at, earlier_total, earlier_at)
        if len(tables) > _TABLES_KEPT:
            del tables[oldest := next(iter(tables))]
            self.origins.pop(oldest, None)
            self.measures.pop(oldest, None)

    def begin_run(self) -> None:
        self.tables = {name: Counted(*counted[:2], *counted[:2]) for name, counted in self.tables.items()}
        # Another table counts afresh in the new run, and its exposure must not come without its failures.
        self.keys, self.work_calendar = RowKeys(), None

    def _measure(self, tally: Tally) -> Measure | None:
        return measure_of(tally, None if tally.origin is None else _calendar(tally, self._origin(tally)))

    def _check_measure(self, tally: Tally) -> None:
        """Against the table's own earlier rows; for a dated table that is new, against the run's latest table."""
        if (new := self._measure(tally)) is None:
            return
        name = own = _name(tally.source)
        if own not in self.tables and new.calendar is not None:
            name = next((other for other, each in reversed(self.tables.items()) if each.last_at > each.earlier_at), own)
        old, counted = self.measures.get(name), self.tables.get(name, _UNKNOWN)
        if old is not None and overstates(new, old, counted.last_at, name == own and counted.earlier_at >= 0):
            raise Refused(
                "its table counts testing in another way than before; give the same --effort, --workdays, --holidays "
                "and --start, or else `reset` and give a new --run-id"
            )

    def _origin(self, tally: Tally) -> str:
        """The day from which a dated table is counted. No day between two tables ever counts as tested."""
        assert tally.origin is not None
        if own := self.origins.get(_name(tally.source)):
            return own
        if tally.keys is not None and _name(tally.source) not in self.tables:
            # By reach, and not by age: the repeated rows of a later export leave its own end unrecorded.
            for name, counted in sorted(self.tables.items(), key=lambda table: table[1].last_at)[::-1]:
                if (origin := self.origins.get(name)) and counted.last_at > counted.earlier_at:
                    begins_at = _calendar(tally, origin).days_before(date.fromisoformat(tally.origin))
                    if begins_at > counted.last_at:
                        return _calendar(tally, tally.origin).begun_earlier(counted.last_at).origin
                    if counted.earlier_at < 0 or begins_at >= counted.earlier_at:
                        return origin
        return tally.origin


def _calendar(tally: Tally, origin: str) -> WorkCalendar:
    return WorkCalendar(origin, tally.workdays or EVERY_DAY, tuple(tally.holidays or ()))


def _fully_keyed(tally: Tally) -> str:
    """Kept among the keys once they stand for all that has been counted of the table."""
    return f"{tally.source}\0{tally.key_column}"


def _late(count: int, total: int, counted: Counted, place: RowPlace, mark: int | None, ids: IdWindow) -> int | None:
    """The new failures of a row that the run has already reached, going by its id and its table's total."""
    seen = ids.holds(mark)
    if counted is _UNKNOWN:
        if not seen and place.position != place.reached:
            ids.refuse_if_forgotten(place.position)
        return None if seen else count
    if (shortfall := counted.shortfall(total, place.log.count_through(place.position))) > 0:
        return shortfall
    if seen or mark is None or not count or place.position <= ids.oldest():
        return None
    return count  # the total hides it, but we have never seen this row


@lru_cache(maxsize=256)
def _name(source: str) -> str:
    return xxh3_64_hexdigest(source.encode())
