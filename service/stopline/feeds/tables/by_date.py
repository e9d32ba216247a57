"""Tables placed by dates. A date is not an exact time, so its failures are a count over its day."""

from collections import Counter
from datetime import date, timedelta
from decimal import Decimal
from itertools import pairwise

from stopline.feeds.errors import InputError, Warn, shown
from stopline.feeds.options import ReadOptions
from stopline.feeds.tables import dates
from stopline.feeds.tables.counts import Counts
from stopline.feeds.tables.layout import Layout
from stopline.feeds.tables.numbers import decimal_mark, read_number
from stopline.feeds.tables.series import Point, Series


class DatedRows:
    """Positions are in days. The first day, or --start, is the stretch from 0 to 1."""

    unit: str | None = "days"

    def __init__(self, layout: Layout, options: ReadOptions, warn: Warn) -> None:
        self._column, self._warn = layout.position, warn
        self._days, order = dates.days(layout.position, options.date_order) if layout.position.cells else ([], None)
        counted = [column for column in (layout.count, layout.total) if column]
        self._counts = Counts(layout, options.decimal or decimal_mark(None, None, counted, warn))
        self._start = _option_day("--start", options.start, order)
        length = read_number(str(options.end), ".")
        self._length = length if length is not None and 0 <= length < 20_000 else None
        self._end = _option_day("--end", options.end, order) if self._length is None else None
        if self._start and self._end and self._end < self._start:
            raise InputError(f"--end {self._end} is before --start {self._start}")
        warn(f"{self._column.grid.name}: dates count as calendar time, so each day is 24 hours of exposure")
        if early := sum(day < self._start for day in self._days) if self._start else 0:
            warn(f"{self._column.grid.name}: {early} row(s) before --start are left out")

    def series(self, offsets: list[int]) -> Series:
        offsets = sorted(offsets, key=self._days.__getitem__)
        failures: Counter[date] = Counter()
        for offset, count in zip(offsets, self._counts.of(offsets, self._days), strict=True):
            if self._start is None or self._days[offset] >= self._start:
                failures[self._days[offset]] += 1 if count is None else count
        days = list(failures)
        period = _period(days) if self._counts.given else None
        # The first two rows alone fix the origin, so that rows added later move no position.
        first_period = _period(days[:2]) if self._counts.given else None
        origin = self._start or (days[0] - timedelta(days=(first_period or 1) - 1) if days else None)
        if self._counts.given and len(days) == 1 and self._start is None:
            self._warn(
                f"{self._column.grid.name}: a single dated count is taken to cover one day. If it covers more, give "
                "--start, or it will count again once the table has a second row"
            )
        if origin is None:
            return Series([], ())
        points, reached = [], 0
        for day in days:
            at = (day - origin).days + 1
            if at - reached > 366:
                self._warn(f"{self._column.grid.name}: the {at - reached - 1} days before {day} count as failure-free")
            if at - 1 > reached and not period:
                points.append(Point(Decimal(at - 1), 0))
            points.append(Point(Decimal(at), failures[day]))
            reached = at
        end = Decimal((self._end - origin).days + 1) if self._end else self._length
        if end is not None and end < reached:
            raise self._column.error(offsets[-1], f"{days[-1]} is after --end")
        if end is not None and end > reached:
            points.append(Point(end, 0))
        return Series(points, ("date", *days[:1]))


def _period(days: list[date]) -> int | None:
    """How many days each row covers, if the rows are weekly, fortnightly or monthly counts."""
    gaps = {(later - earlier).days for earlier, later in pairwise(days)}
    if len(days) > 1 and all((day + timedelta(days=1)).day == 1 for day in days):
        return days[0].day
    if len(days) < 2:
        return None
    if all(gap % 7 == 0 for gap in gaps) and min(gaps) <= 14:
        return min(gaps)
    return (days[1] - days[0]).days if gaps <= {28, 29, 30, 31} else None


def _option_day(option: str, given: str | float | None, order: str | None) -> date | None:
    if given is None:
        return None
    found = dates.readings(str(given))
    days = {found[order]} if order in found else set(found.values())
    if len(days) != 1:
        raise InputError(f"{option}: the table has dates, so give one as 2025-03-14, not {shown(given)}")
    if dates.is_far_ahead(day := days.pop()):
        raise InputError(f"{option}: {day} is more than a year from now, in the future")
    return day
