"""The column that places a table's rows, when no option names it."""

import re
from collections import defaultdict
from itertools import pairwise

from stopline.feeds.errors import InputError, Warn
from stopline.feeds.options import ReadOptions
from stopline.feeds.tables.columns import Columns, has_dates
from stopline.feeds.tables.dates import compact_date, readings
from stopline.feeds.tables.grid import Column
from stopline.feeds.tables.layout import Kind
from stopline.feeds.tables.numbers import clock_seconds, is_number
from stopline.feeds.tables.vocabulary import POSITIONS

_DATES_AS_NUMBERS = {
    "Unix time": re.compile(r"1[2-9]\d{8}(\d{3}|[.,]\d+)?"),
    "a date": re.compile(r"20[0-3]\d[01]\d[0-3]\d(\d{4}|\d{6})?"),
    "a spreadsheet's date": re.compile(r"4[0-9]\d{3}([.,]\d+)?"),
}


def find_position(
    columns: Columns, options: ReadOptions, counted: bool, clocks: list[Column], warn: Warn
) -> tuple[Kind, Column]:
    """`clocks` are the columns whose values each have their own clock, such as the component."""
    found = {role: column for role in POSITIONS if (column := columns.best(role))}
    found = {role: column for role, column in found.items() if any(column.cells)} or found
    if not found:
        raise InputError(
            f"{columns.grid.name}: no column is left to place its rows; give --time-column, --gap-column or "
            "--date-column. A column that holds only each row's testing is a --gap-column"
        )
    if (dates := found.get("date")) and len(found) > 1 and not has_dates(dates):
        del found["date"]  # as with `Created` for how many were
    elif dates:  # beside dates, a column without numbers is the time of day, or only words
        found = {role: other for role, other in found.items() if other is dates or any(map(is_number, other.cells))}
    role, column = next(iter(found.items()))
    order = found.get("date") or found.get("period")
    if role == "time" and any(clock_seconds(cell) is not None for cell in column.cells[:1]):
        raise column.error(0, f"may be a time of day; if it is time on test, give --time-column {column.title}")
    if role == "period" and column.cells and all(compact_date(c) and readings(c) for c in column.cells):
        return "date", column
    if role not in ("gap", "date") and options.start is None:
        _check_not_dates(column)
    if role == "gap":
        return "gap", column
    if role == "date" and ("amount" not in found or options.effort is not None):
        return "date", column
    column = column if role == "time" else found.get("amount", column)
    # Exposure that is cumulative cannot fall as the weeks go by.
    falls = order is not None and order is not column and counted and _falls(column, order, clocks)
    if role == "amount" and counted and order is None:  # newest first, or less testing each week
        falls = any(own != sorted(own) for own in by_clock(column.rough_numbers(), clocks).values())
    if not falls and (role == "time" or ("date" not in found and _is_cumulative(column, counted, clocks))):
        if role == "amount" and order:
            warn(
                f"{columns.grid.name}: column {column.title} is read as cumulative; if it is each row's own testing, "
                f"give --effort-column {column.title}"
            )
        return "time", column
    by_row = f"--effort-column {column.title} or " if order and order is not column else ""
    by_date = f", or --date-column {found['date'].title} to count calendar time" if "date" in found else ""
    raise InputError(
        f"{columns.grid.name}: column {column.title} is ambiguous; give {by_row}--gap-column {column.title} if each "
        f"row adds to the last, --time-column {column.title} if it is cumulative{by_date}"
    )


def _check_not_dates(column: Column) -> None:
    for what, pattern in _DATES_AS_NUMBERS.items():
        if column.cells and all(map(pattern.fullmatch, column.cells)):
            values = column.rough_numbers()
            if max(values) < 1.1 * min(values) and (len(values) > 1 or what == "a date"):
                raise column.error(
                    0,
                    f"may be {what}, which would count decades of testing; give --date-column {column.title} if it "
                    f"is, or --time-column {column.title} if it is exposure",
                )


def by_clock(values: list[float], clocks: list[Column]) -> dict[object, list[float]]:
    """The values of each component or system, in the file's order."""
    if not clocks:
        return {(): values}
    series: dict[object, list[float]] = defaultdict(list)
    for name, value in zip(zip(*(clock.cells for clock in clocks), strict=True), values, strict=True):
        series[name].append(value)
    return series


def _falls(column: Column, order: Column, clocks: list[Column]) -> bool:
    if all(map(is_number, order.cells)):
        when = order.rough_numbers()
    else:  # the order of day and month is not known yet, so each is tried
        days = list(map(readings, order.cells))
        orders = [each for each in ("dmy", "mdy", "ymd") if all(each in found for found in days)]
        series = ([float(found[each].toordinal()) for found in days] for each in orders)
        return bool(orders) and all(_falls_along(when, column, clocks) for when in series)
    return _falls_along(when, column, clocks)


def _falls_along(when: list[float], column: Column, clocks: list[Column]) -> bool:
    whens, values = by_clock(when, clocks), by_clock(column.rough_numbers(), clocks)
    for name, own in values.items():
        pairs = list(zip(whens[name], own, strict=True))
        wraps = own == sorted(own) and whens[name] != sorted(whens[name], reverse=True)  # as weeks do at New Year
        flat = len(own) > 2 and len(set(own)) == 1
        if flat or (not wraps and any(later[1] < earlier[1] for earlier, later in pairwise(sorted(pairs)))):
            return True
    return False


def _is_cumulative(column: Column, counted: bool, clocks: list[Column]) -> bool:
    if not all(map(is_number, column.cells)):
        return True  # dates, or a bad cell that is reported later
    if column.key == "elapsed":  # cumulative in most spreadsheets, but added in our events
        return False
    if counted and column.key.removesuffix("number").removesuffix("no") in ("day", "week", "month"):
        return True
    numbers = column.rough_numbers()
    # A column of rigs may as well share one clock.
    groupings = [by_clock(numbers, clocks[:size]).values() for size in range(len(clocks) + 1)]
    if column.key in ("interval", "period"):
        return counted and any(all(sorted(v) == list(range(1, len(v) + 1)) for v in every) for every in groupings)
    return any(all(map(_is_steady, every)) for every in groupings)


def _is_steady(values: list[float]) -> bool:
    # Equal rows are more likely equal stretches than ties.
    return values in (sorted(values), sorted(values, reverse=True)) and len(set(values)) > len(values) * 0.6
