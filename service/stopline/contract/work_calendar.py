"""Between dates and exposure, for tables in which each working day is one day of exposure."""

import math
from bisect import bisect_left
from datetime import date, timedelta
from typing import NamedTuple

EVERY_DAY = "1111111"


class WorkCalendar(NamedTuple):
    """Plain values, so that it can be stored as it is."""

    origin: str  # exposure is 0 when this day begins
    workdays: str = EVERY_DAY  # from Monday to Sunday, 1 for a day of testing
    holidays: tuple[str, ...] = ()

    def days_before(self, day: date) -> int:
        """The exposure when `day` begins: negative if that is before the origin."""
        return self._since_year_one(day) - self._since_year_one(date.fromisoformat(self.origin))

    def date_at(self, days: float) -> date | None:
        """The day on which exposure reaches `days`, or None if that is past the year 9000."""
        first = date.fromisoformat(self.origin)
        ahead = range((date(9000, 1, 1) - first).days)
        # The allowance is for an exposure that was converted from hours.
        found = bisect_left(ahead, days - 1e-9, key=lambda later: self.days_before(first + timedelta(later + 1)))
        return first + timedelta(found) if found in ahead and not math.isnan(days) else None

    def begun_earlier(self, days: float) -> "WorkCalendar":
        """The calendar on which this one's origin lies at an exposure of `days`, rounded down."""
        first = date.fromisoformat(self.origin).toordinal()
        back = bisect_left(range(first), int(days), key=lambda back: -self.days_before(date.fromordinal(first - back)))
        return self._replace(origin=date.fromordinal(max(first - back, 1)).isoformat())

    def _since_year_one(self, day: date) -> int:
        weeks, rest = divmod(day.toordinal() - 1, 7)  # the first day of year 1 is a Monday
        text = day.isoformat()
        off = sum(self.workdays[date.fromisoformat(each).weekday()] == "1" for each in {*self.holidays} if each < text)
        return weeks * self.workdays.count("1") + self.workdays[:rest].count("1") - off
