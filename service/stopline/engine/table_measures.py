"""How a table measures its testing. Measured in another way, idle days or an old run's testing would pass for new."""

from datetime import timedelta
from typing import Literal, NamedTuple

from stopline.contract.tally import Tally
from stopline.contract.work_calendar import WorkCalendar


class Measure(NamedTuple):
    kind: Literal["calendar time", "working days", "effort"]
    calendar: WorkCalendar | None = None  # if its positions stand for dates


def measure_of(tally: Tally, calendar: WorkCalendar | None) -> Measure | None:
    """None if the row does not say, as none from the first release does."""
    if tally.calendar or calendar:
        return Measure("calendar time" if tally.calendar else "working days", calendar)
    return Measure("effort") if tally.key_column else None  # a table with effort always has keys


def overstates(new: Measure, old: Measure, reached: float, across_runs: bool) -> bool:
    """Whether `new` could find more testing than `old` did up to its position `reached`.

    Across runs, all that lies past that position is the new run's, so it must still stand for the same day.
    """
    if new.kind == "effort" or old.kind == "effort":
        return new.kind != old.kind and (across_runs or old.kind == "effort")
    if new.kind == "calendar time" and old.kind != new.kind:
        return True
    if new.calendar is None or old.calendar is None:
        return False
    calendar = new.calendar if across_runs else new.calendar._replace(origin=old.calendar.origin)
    if calendar == old.calendar or (last_day := old.calendar.date_at(reached)) is None:
        return False
    return calendar.days_before(end := last_day + timedelta(1)) > old.calendar.days_before(end)
