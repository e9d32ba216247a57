"""Holds a table that is sent again against what the run has counted. Neither exposure nor a row is ever taken back."""

from collections.abc import Iterable, Sequence
from datetime import timedelta
from typing import TYPE_CHECKING

from stopline.contract.events import Event
from stopline.contract.status import Status
from stopline.contract.tally import Tally
from stopline.contract.units import conversion
from stopline.contract.work_calendar import EVERY_DAY, WorkCalendar
from stopline.feeds.names import TABLE_PREFIX
from stopline.feeds.objective_unit import is_effort_within_days
from stopline.presentation.numbers import amount, counted

if TYPE_CHECKING:
    from stopline.contract.record import RunRecord

_BEGIN_AGAIN = "`stopline reset --keep-policy`, then send the whole table with a new --run-id."
_ROUNDING = 1e-9


class SentTables:
    """A table is known by its keys or its first row. An edition with neither in common counts in full."""

    def __init__(self) -> None:
        self._last_rows: dict[str, Event] = {}
        self._only_table: dict[str, str] = {}  # by key: the one table that all the run's failures came from

    def check(self, events: Sequence[Event], record: "RunRecord") -> None:
        """Before they are sent. Raises ValueError if days with no testing would pass for clean ones.

        The service would refuse such rows too, but that weighs against the run.
        """
        key = record.status.key
        rows = [event for event in events if event.tally and event.key == key]
        tables = {each.id.partition(":")[0] for each in record.failures}
        if len(tables) == 1:
            self._only_table[key] = tables.pop()
        if record.status.exposure and (tally := rows[0].tally) and tally.origin and _adds_days(tally, rows, record):
            raise ValueError(
                f"{key}: this table counts days that the run has not been counting, and they would pass for clean "
                "testing, so it was NOT sent. Give the same --effort, --workdays and --holidays as before. To change "
                f"how the run counts: {_BEGIN_AGAIN}"
            )

    def add(self, events: Iterable[Event]) -> None:
        self._last_rows |= {event.key: event for event in events if event.tally is not None}

    def in_effort(self, key: str) -> bool:
        return key in self._last_rows and is_effort_within_days(self._last_rows[key])

    def doubt(self, before: Status | None, after: Status) -> str | None:
        if (last := self._last_rows.get(after.key)) is None or last.tally is None:
            return None
        span, total = (last.at or 0) * (conversion(last.unit or after.unit, after.unit) or 1), last.tally.total
        if self._only_table.get(after.key) == last.tally.source:
            if after.exposure > span * (1 + _ROUNDING):
                return (
                    f"{after.key}: the verdict rests on {amount(after.exposure, after.unit)}, but the table now has "
                    f"only {amount(span, after.unit)}. Exposure is never taken back. If the table is right: "
                    f"{_BEGIN_AGAIN}"
                )
            if after.failures > total:
                return (
                    f"{after.key}: the run counts {counted(after.failures, 'failure')}, but the table now has only "
                    f"{total:,}. Leaving out a row takes nothing back. Dismiss it, or {_BEGIN_AGAIN}"
                )
        elif before is not None and before.run == after.run and before.failures:
            overlaps = after.exposure - before.exposure < span * (1 - _ROUNDING)
            if overlaps and 0 < total <= after.failures - before.failures:
                return (
                    f"{after.key}: the table overlaps testing that was counted before, yet its "
                    f"{counted(total, 'failure')} all counted as new. If it is the same table with another first "
                    f"row, they now count twice: {_BEGIN_AGAIN}"
                )
        return None


def _adds_days(tally: Tally, rows: Sequence[Event], record: "RunRecord") -> bool:
    """Whether a table in days has more of them than the run would have given it."""
    if (dates := record.dates) is None:
        # The run counts effort, unless the first release began it. That kept no calendar, but the same positions.
        earlier = {at for each in record.failures if each.id.startswith(TABLE_PREFIX) for at in each.id.split(":")[1:2]}
        now = {repr(event.at) for event in rows if event.count}
        return bool(earlier) and 2 * len(earlier & now) <= min(len(earlier), len(now))
    old = WorkCalendar(dates.origin, dates.workdays, tuple(dates.holidays))
    if tally.calendar:
        return old != WorkCalendar(dates.origin)
    new = WorkCalendar(dates.origin, tally.workdays or EVERY_DAY, tuple(tally.holidays or ()))
    reached = old.date_at(dates.days_at_start + record.status.exposure * dates.days_per_unit)
    return reached is not None and new.days_before(end := reached + timedelta(1)) > old.days_before(end)
