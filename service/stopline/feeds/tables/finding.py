"""Works out a table's layout. Where a wrong guess would misread the table, it asks for the option instead."""

import re
from collections import defaultdict

from stopline.feeds.errors import InputError, Warn, listed, shown
from stopline.feeds.options import ReadOptions
from stopline.feeds.tables import outcomes, skipping, vocabulary
from stopline.feeds.tables.columns import Columns, has_dates
from stopline.feeds.tables.dates import readings
from stopline.feeds.tables.doubts import check_layout
from stopline.feeds.tables.grid import Column, Grid
from stopline.feeds.tables.layout import Kind, Layout
from stopline.feeds.tables.numbers import clock_seconds, is_number
from stopline.feeds.tables.position_column import find_position
from stopline.feeds.tables.vocabulary import time_unit

_KINDS: tuple[Kind, ...] = ("time", "gap", "date")
_OTHERS = ("count", "total", "outcome", "start", "effort", "source", "key", "signature", "severity")
_NAMED_PERIOD = re.compile(r"(?:week|wk|[kc]?w|day|month|sprint|iteration)\.? ?(\d{1,3})", re.IGNORECASE)
_BEGINS = re.compile(r"\b(?:start|begin|began|from)\b", re.IGNORECASE)


def find_layout(grid: Grid, options: ReadOptions, warn: Warn) -> Layout:
    columns = Columns(grid, options, warn)
    skipped = skipping.leave_out(columns, options, warn)
    chosen = {name: columns.chosen(name) for name in (*_KINDS, *_OTHERS, "component", "campaign")}
    one = {name: found[0] if found else None for name, found in chosen.items()}
    count, total = one["count"], one["total"]
    if chosen["count"] is None and total is None:
        count, total = _count_column(columns), columns.best("total") if chosen["total"] is None else None
    elif count and not total and (vocabulary.SO_FAR.search(count.key) or _role(columns, count) == "total"):
        count, total = None, count
    components = columns.all_best("component") if chosen["component"] is None else chosen["component"]
    system = one["source"] if chosen["source"] is not None else _system_column(columns)
    given = next(((kind, column) for kind in _KINDS if (column := one[kind])), None)
    clocks = [*components[:1], *filter(None, [system])]
    kind, position = given or find_position(columns, options, bool(count or total), clocks, warn)
    if kind == "time" and position.key in vocabulary.PERIODS:
        position.cells = [found[1] if (found := _NAMED_PERIOD.fullmatch(cell)) else cell for cell in position.cells]
    if kind == "time" and position.cells and not is_number(position.cells[0]) and readings(position.cells[0]):
        kind = "date"
    layout = Layout(kind, position, _unit(columns, position), count=count, total=total, skipped=skipped)
    layout.period = vocabulary.PERIODS.get(position.key) if kind == "time" else None
    layout.gap = columns.best("gap") if kind == "time" and not given else None
    layout.number, layout.components = columns.best("number"), components
    layout.campaign = columns.best("campaign") if chosen["campaign"] is None else one["campaign"]
    layout.effort, layout.signature, layout.severity = one["effort"], one["signature"], one["severity"]
    layout.start = _start_column(columns, layout) if chosen["start"] is None else one["start"]
    layout.outcome, layout.source = one["outcome"], one["source"]
    if chosen["outcome"] is None and chosen["count"] is None and not layout.counted:
        layout.outcome = _plain_outcomes(columns, layout, system)
        layout.source = system if layout.outcome and kind == "time" else layout.source
    if system and kind == "time" and not layout.period and not layout.start:
        layout.until = _until_column(columns, layout, system)
        layout.source = system if layout.until else layout.source
    if layout.effort and kind == "date":  # every system's hours add up by the day
        layout.source = None
    if layout.outcome and kind == "date":
        layout.attempt = columns.titled(("attempt", "runattempt"))
    if not layout.counted:
        layout.key = _key_column(columns, layout) if chosen["key"] is None else one["key"]
    check_layout(columns, layout, system, options, warn)
    return layout


def _role(columns: Columns, column: Column) -> str | None:
    found = columns.meanings.get(column.index)
    return found and found.role


def _count_column(columns: Columns) -> Column | None:
    best = columns.best("count")
    rivals = [other for other in columns.in_role("count") if best and other.cells != best.cells]
    if best and (rivals := [other for other in rivals if any(map(is_number, other.sample()))]):
        raise InputError(
            f"{columns.grid.name}: both {best.title} and {rivals[0].title} may be the counts of failures; choose with "
            f"--count-column {best.title} or --count-column {rivals[0].title}"
        )
    return best


def _system_column(columns: Columns) -> Column | None:
    column = columns.titled(vocabulary.SYSTEMS)
    return column if column and not any(map(time_unit, column.sample())) else None


def _start_column(columns: Columns, layout: Layout) -> Column | None:
    if layout.kind == "gap" or layout.effort:
        return None
    unread = [column for column in columns if column.index not in layout.used() | columns.taken and column.sample()]
    titled = [c for c in unread if c.key in vocabulary.STARTS or _BEGINS.search(c.title.replace("_", " "))]
    if layout.kind == "date":  # a tracker's start date is when work on the bug began
        return next(filter(has_dates, titled), None) if layout.counted else None
    ends = layout.position.cells
    if layout.period:
        likely = [column for column in titled if column.key in vocabulary.STARTS]
    else:  # whatever it is called, a column that repeats each row's end in the next row holds the starts
        likely = titled + [
            c for c in unread if len(ends) > 2 and c.sample()[1:3] == ends[:2] and c.cells[1:] == ends[:-1]
        ]
    for column in likely:
        if any(clock_seconds(cell) is not None if ":" in ends[0] else is_number(cell) for cell in column.sample()):
            pairs = zip(column.rough_numbers(), layout.position.rough_numbers(), strict=True)
            late = sum(start > end for start, end in pairs)
            # One bad row in a column that is plainly titled is a slip, to be reported.
            if not late or (column.key in vocabulary.STARTS and 2 * late <= len(ends)):
                return column
    return None


def _until_column(columns: Columns, layout: Layout, system: Column) -> Column | None:
    column = columns.titled(vocabulary.OBSERVATION_ENDS)
    if column is None or column.index == layout.position.index or not all(map(is_number, column.cells)):
        return None
    return column if len(set(zip(system.cells, column.cells, strict=True))) == len(set(system.cells)) else None


def _plain_outcomes(columns: Columns, layout: Layout, system: Column | None) -> Column | None:
    """A column of outcomes that has only one reading: a CI service's, or one that ends each system's observation."""
    if layout.kind == "date":
        listed_runs = columns.grid.is_json or not columns.titled(vocabulary.TRACKER_FIELDS)
        found = (c for c in columns if c.key == "conclusion" and listed_runs and (c.sample() or columns.grid.is_json))
        return next((column for column in found if columns.grid.is_json or outcomes.are_outcomes(column)), None)
    column = columns.titled(vocabulary.OUTCOMES)
    if column is None or layout.kind != "time" or layout.period or not outcomes.are_outcomes(column):
        return None
    ages, failed = layout.position.rough_numbers(), outcomes.read_outcomes(column, by_age=True)
    rows_of: dict[object, list[int]] = defaultdict(list)
    for offset in range(len(ages)):
        rows_of[tuple(each.cells[offset] for each in (system, *layout.components) if each)].append(offset)
    for rows in rows_of.values():
        if [ages[row] for row in rows if failed[row] is False] not in ([], [max(ages[row] for row in rows)]):
            return None
    # With one row to each system, the ends could as well be the failures.
    repeats = any(len(rows) > 2 or (len(rows) == 2 and not all(failed[r] for r in rows)) for rows in rows_of.values())
    return column if (repeats or layout.source) and not all(failed) else None


def _key_column(columns: Columns, layout: Layout) -> Column | None:
    """One that names each row. A value that comes at two positions names something else."""
    like_issues = columns.titled(vocabulary.TRACKER_FIELDS) or ":" in "".join(layout.position.cells[:1])
    # A tracker's keys may be the signatures too, so that one bug can be dismissed.
    titles = (*vocabulary.KEYS, *(vocabulary.WEAK_KEYS if like_issues else ()))
    column = columns.titled(titles, even=layout.signature)
    if column is None or not all(column.cells) or layout.kind == "gap" or layout.source:
        return None
    if (distinct := len(set(column.cells))) == len(column.cells):
        return column
    pairs = set(zip(column.cells, layout.position.cells, strict=True))
    if len(pairs) > distinct:
        return None
    if column.key in ("id", *vocabulary.WEAK_KEYS):
        # It may name a test that failed twice, unless the whole row is repeated.
        return column if len({tuple(row.cells) for row in column.rows}) == len(pairs) and like_issues else None
    return column


def _unit(columns: Columns, position: Column) -> str | None:
    if column := columns.best("unit"):
        spelled = {cell: time_unit(cell) for cell in dict.fromkeys(column.cells)}
        units = list(spelled.values())
        for cell, unit in spelled.items():
            if unit != units[0]:
                cause = f"{shown(cell)} differs from the first row's unit, {listed(column.cells[:1])}"
                raise column.error(column.cells.index(cell), cause)
        if units and units[0]:
            return units[0]
    found = columns.meanings.get(position.index)
    return (found and found.unit) or (time_unit(columns.units.cell(position.index)) if columns.units else None)
