"""Notices a table that the service took for a new one, though it covers testing that had been counted."""

from collections.abc import Iterable

from stopline.contract.events import Event
from stopline.contract.status import Status
from stopline.contract.units import conversion
from stopline.feeds.objective_unit import is_effort_within_days
from stopline.presentation.numbers import counted


class SentTables:
    """A table is known by its keys or its first row. An edition with neither in common counts in full."""

    def __init__(self) -> None:
        self._last_rows: dict[str, Event] = {}

    def add(self, events: Iterable[Event]) -> None:
        self._last_rows |= {event.key: event for event in events if event.tally is not None}

    def in_effort(self, key: str) -> bool:
        return key in self._last_rows and is_effort_within_days(self._last_rows[key])

    def doubt(self, before: Status | None, after: Status) -> str | None:
        last = self._last_rows.get(after.key)
        if last is None or last.tally is None or before is None or before.run != after.run or not before.failures:
            return None
        span = (last.at or 0) * (conversion(last.unit or after.unit, after.unit) or 1)
        overlaps = after.exposure - before.exposure < span * (1 - 1e-9)
        if not (overlaps and 0 < last.tally.total <= after.failures - before.failures):
            return None
        return (
            f"{after.key}: the table overlaps testing that was counted before, yet its "
            f"{counted(last.tally.total, 'failure')} all counted as new. If it is the same table with another first "
            "row, they now count twice: `stopline reset`, then send the whole table with a new --run-id."
        )
