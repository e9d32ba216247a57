"""How much testing each day had: from a log of hours, or from working days and holidays."""

import re
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from datetime import date, timedelta
from decimal import Decimal
from itertools import accumulate, pairwise
from typing import NamedTuple

from stopline.contract.tally import MAX_HOLIDAYS
from stopline.feeds.errors import InputError, Warn, shown
from stopline.feeds.names import usable_name
from stopline.feeds.options import ReadOptions
from stopline.feeds.tables import dates
from stopline.feeds.tables.columns import Columns, has_dates
from stopline.feeds.tables.grid import Column, Exact, Grid, Row
from stopline.feeds.tables.numbers import amounts, clock_seconds, decimal_mark, is_number
from stopline.feeds.tables.vocabulary import SO_FAR, time_unit

_COUNTED = ("runs", "cycles", "cases")
_HOURS_AND_MINUTES = re.compile(r"\d+:\d\d")
_PER_ROW = re.compile("(per|each|this|that)(day|week|month)|daily|weekly|monthly")
_PACE_DAYS = 28
_LIKE_EFFORT = re.compile("effort|hour|hrs|stunden|horas|heures|^h$|minutes|duration|time|runs|cycles")


class EffortLog:
    """Amounts of testing, each on its day."""

    def __init__(self, entries: Iterable[tuple[date, Decimal]]) -> None:
        on_day: dict[date, Decimal] = defaultdict(Decimal)
        for day, amount in entries:
            on_day[day] += amount
        self.days = sorted(on_day)
        self._sums = list(accumulate(map(on_day.__getitem__, self.days), initial=Decimal(0)))

    def through(self, day: date) -> Decimal:
        return self._sums[bisect_right(self.days, day)]

    def pace(self, first: date, last: date) -> tuple[float, int]:
        """The testing done in a calendar day of late, and over how many days. Whole weeks, so weekends weigh fairly."""
        # A row of a weekly log stands for the days since the row before.
        known = self.days[: bisect_right(self.days, last)]
        step = min(((later - earlier).days for earlier, later in pairwise(known)), default=1)
        days = max(min(_PACE_DAYS, -(-((last - first).days + step) // 7) * 7), step)
        return float(self.through(last) - self.through(max(last - timedelta(days), first - timedelta(1)))) / days, days


class EffortFile(NamedTuple):
    name: str
    unit: str
    entries: list[tuple[str, date, Decimal]]  # the component, in lower case, is empty for all of them

    def log_of(self, component: str) -> EffortLog:
        return EffortLog((day, amount) for owner, day, amount in self.entries if owner in ("", component.casefold()))


class Schedule(NamedTuple):
    """What --effort and --holidays say."""

    effort: EffortFile | None = None
    holidays: frozenset[date] = frozenset()


def read_amounts(column: Column, options: ReadOptions, warn: Warn) -> tuple[list[Decimal], str]:
    """A column of effort, and its unit. A blank is none."""
    column = replace(column)
    column.cells = [cell if cell not in ("", "-", "–", "—") else "0" for cell in column.cells]
    clocked = [clock_seconds(cell + ":00" * bool(_HOURS_AND_MINUTES.fullmatch(cell))) for cell in column.cells]
    if any(seconds is not None for seconds in clocked):
        pairs = zip(column.cells, clocked, strict=True)
        column.cells = [cell if seconds is None else Exact(f"{seconds / 3600:.9f}") for cell, seconds in pairs]
        unit, stated = "hours", True
    else:
        words = re.findall("[a-z]+", column.title.lower())
        rate = len(words) > 2 and words[-2] in ("per", "a", "each", "this", "that")
        units = [time_unit(word) or word for word in words[: -2 * rate or None] if time_unit(word) or word in _COUNTED]
        # --unit may be there for the objective, and 8 hours taken for 8 days would be invented exposure.
        unit = units[0] if units else options.unit if options.unit and not time_unit(options.unit) else "hours"
        stated = bool(units) or unit != "hours"
    values = amounts(column, options.decimal or decimal_mark(None, column, [], warn))
    # Jira's work logs are in seconds, and do not say so.
    if not stated and max(values, default=0) >= 300 and all(value % 30 == 0 for value in values):
        raise InputError(
            f"{column.grid.name}: column {column.title} may be in hours, minutes or seconds; name its unit in its "
            "title, as in 'Time spent (seconds)'"
        )
    return values, unit


def each_rows_own(column: Column, values: list[Decimal], offsets: list[int], doubt: Warn) -> dict[int, Decimal]:
    """The effort of one clock's rows, given in order. A running total that was summed would invent exposure."""
    own = [values[offset] for offset in offsets]
    if SO_FAR.search(column.key):
        for offset, earlier, later in zip(offsets[1:], own, own[1:], strict=False):
            if later < earlier:
                raise column.error(offset, f"the running total falls from {earlier} to {later}")
        own = [later - earlier for earlier, later in pairwise([Decimal(0), *own])]
    elif own == sorted(own) and len(set(own)) > max(4, 0.6 * len(own)) and not _PER_ROW.search(column.key):
        doubt(
            f"{column.grid.name}: column {column.title} never falls; title it 'Cumulative hours' if it is a running "
            "total, or 'Hours each day' or 'Hours each week' if its rows are to be added up"
        )
    return dict(zip(offsets, own, strict=True))


def read_effort(grid: Grid, options: ReadOptions, warn: Warn) -> EffortFile:
    needs = InputError(f"{grid.name}: --effort needs a table with one column of dates and one of hours, as date,hours")
    try:
        columns = Columns(grid, ReadOptions(), warn)
    except InputError:
        try:
            columns = Columns(grid, ReadOptions(date_column="1"), warn)
        except InputError:
            raise needs from None
    dated = [column for column in columns if has_dates(column)]
    when = columns.best("date") or next(iter(dated), None)
    others = [column for column in columns if when and column.index != when.index]
    numeric = [column for column in others if any(is_number(cell) or ":" in cell for cell in column.sample())]
    numeric = [column for column in numeric if _LIKE_EFFORT.search(column.key)] or numeric
    if when is None or len(numeric) != 1:
        raise needs
    days, _ = dates.days(when, options.date_order, future=True)
    hours, unit = read_amounts(numeric[0], options, warn)
    owner = columns.best("component") if options.component_column != "none" else None
    try:
        owners = [usable_name(cell).casefold() for cell in owner.cells] if owner else [""] * len(days)
    except ValueError as error:
        raise InputError(f"{grid.name}: {error}") from None
    today, rows_of = dates.today(), defaultdict(list)
    for offset in sorted(range(len(days)), key=days.__getitem__):
        if days[offset] <= today:
            rows_of[owners[offset]].append(offset)
    # No option has said that these are each row's own, so a doubt is an error.
    own = {
        row: amount
        for rows in rows_of.values()
        for row, amount in each_rows_own(numeric[0], hours, rows, _refuse).items()
    }
    if planned := sum(day > today and amount > 0 for day, amount in zip(days, hours, strict=True)):
        warn(f"{grid.name}: {planned} row(s) are in the future, and are left out")
    return EffortFile(grid.name, unit, [(owners[row], days[row], amount) for row, amount in own.items()])


def _refuse(doubt: str) -> None:
    raise InputError(doubt)


def read_holidays(grid: Grid, options: ReadOptions) -> frozenset[date]:
    """Each row is a date, or a first and a last, with any words beside them."""
    rows, sizes = [], []
    for row in grid.rows:
        found = [cell for cell in row.cells if dates.readings(cell)]
        if len(found) in (1, 2):
            rows += [Row(row.number, [cell]) for cell in found]
            sizes.append(len(found))
        elif rows or re.search(r"\d\D\d+\D\d", "".join(row.cells)):  # titles come first
            raise InputError(f"{grid.place(row)}: {shown(' '.join(row.cells))} is not a date, or a first and a last")
    if not rows:
        raise InputError(f"{grid.name}: --holidays needs dates such as 2025-12-25, one to a line")
    column = Column(grid, "of dates", 0, rows)
    days, holidays = dates.days(column, options.date_order, future=True)[0], set[date]()
    for size, end in zip(sizes, accumulate(sizes), strict=True):
        first, last = days[end - size], days[end - 1]
        if not 0 <= (last - first).days < MAX_HOLIDAYS:
            raise column.error(end - 1, f"{first} to {last} is not a span of up to {MAX_HOLIDAYS} days")
        holidays.update(first + timedelta(days) for days in range((last - first).days + 1))
    if len(holidays) > MAX_HOLIDAYS:
        raise InputError(f"{grid.name}: more than the limit of {MAX_HOLIDAYS} holidays")
    return frozenset(holidays)


def holiday_lines(name: str, text: str) -> Grid:
    """A list of holidays is seldom a tidy table: its names hold commas, or follow a space or a #."""
    rows, in_quotes = [], False
    for number, line in enumerate(text.split("\n"), 1):
        continues_a_name, in_quotes = in_quotes, in_quotes != line.count('"') % 2
        if continues_a_name and not re.search(r"\d", line):
            continue
        if line := line.partition("#")[0].strip(' \t",;'):
            cells = [line] if dates.readings(line) else re.split(r'[,;\t|"]|\.\.|\s(?:to|[-–])\s', line)
            parts = (part for cell in cells for part in ([cell] if dates.readings(cell) else re.split(r"[\s:]", cell)))
            rows.append(Row(number, [part.strip() for part in parts]))
    return Grid(name, "", rows)
