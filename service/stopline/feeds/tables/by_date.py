"""Tables placed by dates. A date is not an exact time, so its failures are a count over its day."""

import re
from collections.abc import Callable
from datetime import date, timedelta
from decimal import Decimal
from functools import cache
from itertools import pairwise
from typing import Any

from stopline.contract.work_calendar import EVERY_DAY, WorkCalendar
from stopline.feeds.errors import InputError, Warn, shown
from stopline.feeds.options import ReadOptions
from stopline.feeds.pace import Pace
from stopline.feeds.tables import dates
from stopline.feeds.tables.beginning import begins_late, long_interval
from stopline.feeds.tables.counts import Counts
from stopline.feeds.tables.effort import EffortLog, Schedule, each_rows_own, read_amounts
from stopline.feeds.tables.layout import Layout
from stopline.feeds.tables.numbers import decimal_mark, read_number
from stopline.feeds.tables.series import Point, Series, with_ties_added

_DAY = timedelta(days=1)
_WEEKS_FIRST_DAY = re.compile("^(?:week|wk)(?:start|commenc|begin|of$)|^wc$|^startofweek$|^wochenbeginn$")


class DatedRows:
    """Positions are in days, or in effort. The first day, or --start, is the stretch that begins at 0."""

    def __init__(self, layout: Layout, options: ReadOptions, schedule: Schedule, warn: Warn) -> None:
        self._layout, self._column, self._warn, self._file = layout, layout.position, warn, schedule.effort
        name = self._name = self._column.grid.name
        if layout.source:
            raise InputError(f"{name}: --source-column needs each system's age, and {self._column.title} holds dates")
        self._days, order = dates.days(layout.position, options.date_order, future=layout.counted)
        self._starts = dates.days(layout.start, order, future=True)[0] if layout.start else None
        counted = [column for column in (layout.count, layout.total) if column]
        self._counts = Counts(layout, options.decimal or decimal_mark(None, None, counted, warn))
        self._start = option_day("--start", options.start, order)
        length = read_number(str(options.end), ".")
        self._length = length if length is not None and 0 <= length < 20_000 else None
        self._end = option_day("--end", options.end, order) if self._length is None else None
        if self._start and self._end and self._end < self._start:
            raise InputError(f"--end {self._end} is before --start {self._start}")
        self._holidays = tuple(day.isoformat() for day in sorted(schedule.holidays))
        self._calendar = WorkCalendar("2000-01-01", options.working_days() or EVERY_DAY, self._holidays)
        self._days_through = cache(lambda day: Decimal(self._calendar.days_before(day + _DAY)))
        self._efforts: list[Decimal] | None
        self._efforts, self.unit = read_amounts(layout.effort, options, warn) if layout.effort else (None, "days")
        self._bare = not (layout.effort or self._file or options.workdays or self._holidays)
        self.measure = "of calendar time" if self._bare else "of work"
        if effort := (layout.effort and layout.effort.title) or (self._file and self._file.name):
            self.unit, self.measure = self._file.unit if self._file else self.unit, f"of effort in {effort}"
        if self._bare:
            warn(
                f"{name}: dates count as calendar time, so each day is 24 hours of exposure, holidays too; give "
                "--effort FILE or --workdays to count only testing"
            )
        self._written = self._days  # what a table is known by
        if layout.counted and not self._starts and _WEEKS_FIRST_DAY.search(self._column.key):
            self._days = [day + 6 * _DAY for day in self._days]  # a count is placed at its week's end
        self.pace: Pace | None = None  # of the latest series, if it is in effort
        if early := sum(day < self._start for day in self._days) if self._start else 0:
            warn(f"{name}: {early} row(s) before --start are left out")
        self.ends: list[date] = []  # the first and last day of each series

    def series(self, component: str, offsets: list[int]) -> Series:
        offsets = sorted(offsets, key=self._days.__getitem__)
        rows: dict[date, list[tuple[int, int]]] = {}
        for offset, count in zip(offsets, self._counts.of(offsets, self._days), strict=True):
            if self._start is None or self._days[offset] >= self._start:
                rows.setdefault(self._days[offset], []).append((offset, 1 if count is None else count))
        days, log = list(rows), self._log(component, offsets)
        in_periods = self._counts.given and bool(self._starts or _period(days) or self._days is not self._written)
        if (origin := self._origin(days, rows, log)) is None:
            return Series([], ())
        before = (through := log.through if log else self._days_through)(origin - _DAY)
        last = self._last_day(origin, days, rows, in_periods, log)
        points, reached = [], origin - _DAY
        for day in days:
            if (day - reached).days > 366 and not log:
                self._warn(f"{self._name}: the {(day - reached).days - 1} days before {day} count as failure-free")
            if not in_periods and through(day - _DAY) > through(reached):
                points.append(Point(through(day - _DAY) - before, 0))
            points.append(Point(through(min(day, last)) - before, sum(count for _, count in rows[day]), rows[day]))
            reached = day
        if (end := self._end_position(origin, last, through, log)) > (points[-1].at if points else 0):
            points.append(Point(end, 0))
        self.ends += [origin, last]
        if self._efforts is not None or self._file:
            assert log is not None and self.unit is not None
            self.pace = Pace(last, *log.pace(origin, last), self.unit)
        elif self._counts.given and not self._starts:
            self._warn_of_missing_rows(days)
        tally: dict[str, Any] = {"calendar": self._bare or None}
        if log is None:
            workdays = self._calendar.workdays if self._calendar.workdays != EVERY_DAY else None
            tally |= {"origin": origin.isoformat(), "workdays": workdays, "holidays": list(self._holidays) or None}
        identity, may_move = (
            ("date", *(self._written[rows[day][0][0]] for day in days[:1])),
            in_periods or not self._bare,
        )
        return Series(with_ties_added(points), identity, self._written.__getitem__, may_move, tally)

    def _warn_of_missing_rows(self, days: list[date]) -> None:
        late = long_interval([Decimal(day.toordinal()) for day in days])
        if late and 14 < (days[late] - days[late - 1]).days <= 366:  # a longer one has been told of
            self._warn(f"{self._name}: no row lies between {days[late - 1]} and {days[late]}, yet all counts as tested")

    def _log(self, component: str, offsets: list[int]) -> EffortLog | None:
        """None if exposure follows the calendar."""
        if self._efforts is not None:
            assert self._layout.effort is not None
            own = each_rows_own(self._layout.effort, self._efforts, offsets, self._warn)
            return EffortLog((self._days[offset], amount) for offset, amount in own.items())
        if self._file:
            log = self._file.log_of(component)
            if outside := sum(not log.days or not log.days[0] <= self._days[row] <= log.days[-1] for row in offsets):
                self._warn(
                    f"{self._name}: {outside} row(s) of {shown(component)} lie outside the dates that "
                    f"{self._file.name} has for it; they count, with no exposure"
                )
            return log
        if not (spans := self._spans(offsets)) or all(b[0] <= a[1] + _DAY for a, b in pairwise(spans)):
            return None
        covered = {first + _DAY * n for first, last in spans for n in range((last - first).days + 1)}
        return EffortLog((day, self._days_through(day) - self._days_through(day - _DAY)) for day in covered)

    def _spans(self, offsets: list[int]) -> list[tuple[date, date]]:
        """Each row's first and last day, if the table gives both."""
        if self._starts is None or self._layout.start is None:
            return []
        for offset in offsets:
            if not 0 <= (self._days[offset] - self._starts[offset]).days <= 3660:
                cause = f"{self._starts[offset]} does not begin a period that ends on {self._days[offset]}"
                raise self._layout.start.error(offset, f"{cause}; mend it, or give --start-column none")
        spans = sorted({(self._starts[offset], self._days[offset]) for offset in offsets})
        shares_a_day = len(spans) > 1 and spans[0][1] == spans[1][0]
        return [(first + _DAY * (shares_a_day and first < last), last) for first, last in spans]

    def _origin(self, days: list[date], rows: dict[date, list[tuple[int, int]]], log: EffortLog | None) -> date | None:
        if self._start or not (days or (log and log.days)):
            return self._start
        if log is not None:
            before = log.through(days[0] - _DAY) if days and self._file else Decimal(0)
            if before and begins_late(before, log.through(date.max) - before, len(days) - 1):
                raise InputError(
                    f"{self._name}: most of the effort comes before the first row, and would count as failure-free; "
                    f"give --start with the day that testing began, such as --start {days[0]} or --start {log.days[0]}"
                )
            return min(days[:1] + log.days[:1])
        if spans := self._spans([rows[day][0][0] for day in days]):
            return spans[0][0]
        least = 90 if len(days) > 5 else 366
        if len(days) > 3 and (days[1] - days[0]).days > max(least, 3 * (days[-1] - days[1]).days):
            raise self._column.error(
                rows[days[0]][0][0],
                f"{days[0]} is far earlier than the rest, and the days between would count as failure-free; give "
                f"--start with the day that testing began, such as --start {days[1]} or --start {days[0]}",
            )
        if self._days is not self._written:
            return self._written[rows[days[0]][0][0]]
        if self._counts.given and len(days) == 1:
            self._warn(
                f"{self._name}: a single dated count is taken to cover one day. If it covers more, give --start, or "
                "it will count again once the table has a second row"
            )
        # The first two rows alone fix the origin, so that rows added later move no position.
        return days[0] - _DAY * (((_period(days[:2]) if self._counts.given else None) or 1) - 1)

    def _last_day(
        self,
        origin: date,
        days: list[date],
        rows: dict[date, list[tuple[int, int]]],
        in_periods: bool,
        log: EffortLog | None,
    ) -> date:
        last, today = max([origin - _DAY, *days[-1:], *(log.days[-1:] if log else ())]), dates.today()
        if ahead := [day for day in days if day > today]:
            under_way = in_periods and len(ahead) == 1 and (last - today).days < (_period(days) or 31)
            if not under_way:
                raise self._column.error(rows[ahead[-1]][0][0], f"{ahead[-1]} {dates.IN_THE_FUTURE}")
            self._warn(f"{self._name}: the period that ends on {last} is not over, so it counts up to today")
        if self._end and days and self._end < min(self._written[rows[days[-1]][0][0]], today):
            raise self._column.error(rows[days[-1]][-1][0], f"{days[-1]} is after --end")
        return self._end or min(last, today)

    def _end_position(
        self, origin: date, last: date, through: Callable[[date], Decimal], log: EffortLog | None
    ) -> Decimal:
        reached = through(last) - through(origin - _DAY)
        if self._length is None:
            return reached
        if self._length < reached:
            raise InputError(f"{self._name}: {last} is after --end {self._length}")
        if log is None and self._length > through(dates.today()) - through(origin - _DAY):
            raise InputError(f"--end: {self._length} days from {origin} {dates.IN_THE_FUTURE}")
        return self._length


def _period(days: list[date]) -> int | None:
    """How many days each row covers, if the rows are weekly, fortnightly or monthly counts."""
    gaps = {(later - earlier).days for earlier, later in pairwise(days)}
    if len(days) < 2:
        return None
    if all((day + _DAY).day == 1 for day in days):
        return days[0].day
    if all(gap % 7 == 0 for gap in gaps) and min(gaps) <= 14:
        return min(gaps)
    return (days[1] - days[0]).days if gaps <= {28, 29, 30, 31} else None


def option_day(option: str, given: str | float | None, order: str | None) -> date | None:
    if given is None:
        return None
    found = dates.readings(str(given))
    days = {found[order]} if order in found else set(found.values())
    if len(days) != 1:
        raise InputError(f"{option}: the table has dates, so give one as 2025-03-14, not {shown(given)}")
    if (day := days.pop()) > dates.today():
        raise InputError(f"{option}: {day} {dates.IN_THE_FUTURE}; give a date up to {dates.today()}")
    return day
