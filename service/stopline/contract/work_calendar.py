"""Between dates and exposure, for tables in which each working day is one day of exposure."""

import math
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
        low, high = 0, (date(9000, 1, 1) - first).days
        if math.isnan(days) or high < 0 or self.days_before(first + timedelta(high)) < days:
            return None
        while low < high:
            middle = (low + high) // 2
            # The allowance is for an exposure that was converted from hours.
            if self.days_before(first + timedelta(middle + 1)) >= days - 1e-9:
                high = middle
            else:
                low = middle + 1
        return first + timedelta(low)

    def _since_year_one(self, day: date) -> int:
        weeks, rest = divmod(day.toordinal() - 1, 7)  # the first day of year 1 is a Monday
        text = day.isoformat()
        off = sum(self.workdays[date.fromisoformat(each).weekday()] == "1" for each in {*self.holidays} if each < text)
        return weeks * self.workdays.count("1") + self.workdays[:rest].count("1") - off
