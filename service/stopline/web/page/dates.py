"""A run's positions as dates, where its data had them."""

from datetime import date
from functools import lru_cache
from math import ceil

from stopline.contract.record import RunRecord
from stopline.contract.work_calendar import WorkCalendar
from stopline.presentation.numbers import amount


def date_of(record: RunRecord, exposure: float) -> str | None:
    """The day on which the run reached that exposure, or will."""
    if (dated := record.dates) is None:
        return None
    days = dated.days_at_start + exposure * dated.days_per_unit
    calendar = WorkCalendar(dated.origin, dated.workdays, tuple(dated.holidays))
    day = _day(calendar, ceil(days - 1e-6)) if abs(days) < 1e9 else None
    return f"{day.day} {day:%b} {day.year}" if day else None


def when(record: RunRecord, exposure: float) -> str:
    day = date_of(record, exposure)
    return f"on {day}" if day else f"at {amount(exposure, record.status.unit)}"


@lru_cache(maxsize=8192)
def _day(calendar: WorkCalendar, days: int) -> date | None:
    return calendar.date_at(days)
