"""Looks over a layout for another plausible reading, above all in the columns that it leaves unread."""

import re
from datetime import date
from itertools import pairwise

from stopline.feeds.errors import InputError, Warn, listed
from stopline.feeds.options import ReadOptions
from stopline.feeds.tables import outcomes, skipping, vocabulary
from stopline.feeds.tables.columns import Columns
from stopline.feeds.tables.dates import readings
from stopline.feeds.tables.grid import Column, rough_number
from stopline.feeds.tables.layout import Layout
from stopline.feeds.tables.position_column import by_clock

_WHOLE = re.compile(r"\d{1,3}(?:[,. ]?\d{3})?(?:[.,]0+)?|\d{1,9}")
_NO_VALUE = ("-", "–", "—", "?", "n/a", "na", "none", "null")
_OF_FAILURES = re.compile(
    "fail|defect|bug|fault|error|crash|incident|fehler|fallo|panne|(?<!c)hangs|reboots|outages|panics|timeouts|^broken$"
)
_LIKE_A_COUNT = re.compile(
    "issue|problem|ticket|found|opened|created|reported|raised|detected|occurrence|count|total|cum|quantity|qty|"
    "frequency|amount|anzahl|anomal|resets|events|^(?:new|n|k|num|number)$"
)
_LIKE_A_LABEL = re.compile(
    "(id|key|code|.no|.num|.number|type|mode|class|severity|priority|level|build|version|release|year|sprint|index)$"
    "|^(no|row|line|rig|unnamed0)$"
)
_OF_OTHER_COUNTS = re.compile("closed|fixed|resolved|corrected|removed|remaining|open$|^open[^e]|backlog|rate|cum")
_ONLY_COUNTS = ("issues", "occurrences", "quantity", "qty", "frequency", "timesseen", "events")
_SEVERITIES = ("blocker", "critical", "major", "minor", "trivial", "high", "medium", "low")
_LIKE_EFFORT = re.compile("effort|hours|hrs|testers|persondays|mandays")
_PAGE_SIZES = (30, 100, 500, 1_000, 10_000)


def check_layout(columns: Columns, layout: Layout, system: Column | None, options: ReadOptions, warn: Warn) -> None:
    """Raises InputError, naming the options that settle the doubt. `system` is a column that may name systems."""
    name, used = columns.grid.name, layout.used()
    unread = [column for column in columns if column.index not in used and column.sample()]
    is_tracker = not layout.counted and bool(layout.key or columns.titled(vocabulary.TRACKER_FIELDS))
    if layout.outcome is None and options.outcome_column is None and options.count_column != "none":
        _check_outcomes(columns, unread, layout, system, warn)
    numeric = [column for column in unread if column is not system and _may_be_counts(columns, column, layout)]
    if layout.counted or layout.outcome:
        for column in numeric:
            like_failures = _OF_FAILURES.search(column.key) or column.key in (*_ONLY_COUNTS, *_SEVERITIES, "new")
            unknown = (
                layout.count and layout.count.index not in columns.meanings and not _LIKE_EFFORT.search(column.key)
            )
            if (like_failures or unknown) and not _OF_OTHER_COUNTS.search(column.key):
                warn(f"{name}: column {column.title} may hold failures too, but is not counted")
    elif options.count_column is None:
        _check_counts(numeric, layout, is_tracker, warn)
    if layout.counted and layout.kind == "time" and not (layout.start or layout.period or options.start_column):
        _check_no_starts(unread, layout.position)
    if layout.count and not layout.total:
        _check_not_running_total(layout, layout.count, options, warn)
    if system and options.source_column is None and not layout.source:
        _check_one_clock(system, layout)
    if layout.counted and not layout.effort and not options.effort and (layout.period or layout.kind == "date"):
        for column in unread:
            if _LIKE_EFFORT.search(column.key):
                warn(f"{name}: if {column.title} is each row's testing, give --effort-column {column.title}")
    if not layout.counted and not layout.outcome:
        skipping.warn_of_other_issues(unread, warn)
    if is_tracker and layout.kind == "date" and not layout.outcome:
        rows = len(columns.rows) + layout.skipped
        if rows in (_PAGE_SIZES if columns.grid.is_json else _PAGE_SIZES[-2:]):
            warn(f"{name}: has exactly {rows:,} rows, where trackers cut an export off; check that none is missing")


def _check_outcomes(columns: Columns, unread: list[Column], layout: Layout, system: Column | None, warn: Warn) -> None:
    has_issues = layout.key and (layout.key.key not in ("id", "runid") or columns.titled(vocabulary.TRACKER_FIELDS))
    for column in unread:
        # A tracker's status may be Passed or Failed as well as Open.
        partly = column.key in vocabulary.OUTCOMES and not has_issues and outcomes.has_passes(column)
        if not (partly or outcomes.are_outcomes(column)):
            if column.key in vocabulary.RESULTS and not layout.counted and 1 < len(set(column.sample())) < 5:
                warn(f"{columns.grid.name}: every row counts as a failure, whatever its {column.title}; see --skip")
            continue
        if layout.counted and not outcomes.has_passes(column):
            continue
        if layout.key and columns.titled(vocabulary.TRACKER_FIELDS) and columns.titled(("resolution", "issuetype")):
            warn(f"{columns.grid.name}: every row counts as a failure, whatever its {column.title}")
            continue
        fleet = f", with --source-column {system.title} if each has its own clock" if system else ""
        counts = f", --count-column {column.title} if it counts them" * all(map(_WHOLE.fullmatch, column.sample()))
        settled = "--outcome-column none" if layout.counted else "--count-column none"
        raise InputError(
            f"{columns.grid.name}: column {column.title} may say which rows are failures, as it holds "
            f"{listed(dict.fromkeys(column.cells), 4)}; give --outcome-column {column.title} if it does"
            f"{fleet * (layout.kind == 'time')}{counts}, or {settled} if every row counts"
        )


def _check_no_starts(unread: list[Column], position: Column) -> None:
    """Whatever it is called, a column that always lies between one row's end and the next may hold the starts."""
    ends = list(map(rough_number, position.cells[:200]))
    for column in unread if len(ends) > 2 else ():
        spans = sorted(zip(ends, (rough_number(row.cell(column.index)) for row in column.rows), strict=False))
        between = spans[0][1] < spans[0][0] and all(end <= later[1] < later[0] for (end, _), later in pairwise(spans))
        if between and not _is_serial([start for _, start in spans]):
            raise InputError(
                f"{column.grid.name}: column {column.title} may be where each interval begins; give --start-column "
                f"{column.title} if it is, or --start-column none if each follows on from the last"
            )


def _may_be_counts(columns: Columns, column: Column, layout: Layout) -> bool:
    values = [cell for cell in column.sample() if cell.lower() not in _NO_VALUE]
    if 5 * sum(_WHOLE.fullmatch(cell) is not None for cell in values) < 4 * len(values) or not values:
        return False
    found = columns.meanings.get(column.index)
    if found and found.role == "number":  # `Failure` numbers them, unless it counts them
        if len(set(column.cells)) == len(column.cells) > 1000:
            return False
        own = by_clock(column.rough_numbers(), layout.components[:1]).values()
        return not all(len(set(each)) == len(each) and (_is_serial(each) or not _in_periods(layout)) for each in own)
    if found and found.role != "date":
        return False
    if _OF_FAILURES.search(column.key) and not _LIKE_A_LABEL.search(column.key):
        return True
    # Row numbers stand on the left. A few counts elsewhere may well run 3, 2, 1.
    by_chance = 2 if column.index < layout.position.index else 6
    numbers_rows = len(column.cells) > by_chance and _is_serial(column.rough_numbers())
    return not _LIKE_A_LABEL.search(column.key) and not (numbers_rows and not _LIKE_A_COUNT.search(column.key))


def _is_serial(values: list[float]) -> bool:
    return {later - earlier for earlier, later in pairwise(values)} in ({1}, {-1}, set()) or (
        sorted(values) == list(range(1, len(values) + 1))
    )


def _in_periods(layout: Layout) -> bool:
    """Whether the rows look like one to each period, as failures hardly would."""
    cells = layout.position.cells
    if layout.kind == "date":
        rows = set(zip(cells, *(column.cells for column in layout.components), strict=True))
        if not len(rows) == len(cells) > 1 or len({cell.partition(":")[2] for cell in cells}) > 1:
            return False
        return any(
            _are_regular({found[order] for found in map(readings, cells) if order in found}) for order in ("dmy", "mdy")
        )
    if layout.period or layout.start or layout.effort:
        return True
    places = layout.position.rough_numbers()
    steps = set(places) if layout.kind == "gap" else {round(b - a, 9) for a, b in pairwise(sorted(set(places)))}
    return len(steps) == 1 and len(set(places) if layout.kind == "time" else places) > 2


def _are_regular(days: set[date]) -> bool:
    gaps = sorted((later - earlier).days for earlier, later in pairwise(sorted(days)))
    return bool(gaps) and gaps[(len(gaps) - 1) // 2] in (1, 2, 3, 7, 14, 28, 29, 30, 31)


def _check_counts(numeric: list[Column], layout: Layout, is_tracker: bool, warn: Warn) -> None:
    """With no counts, each row is one failure. Look for signs that it is not."""
    name = layout.position.grid.name
    likely = [column for column in numeric if _OF_FAILURES.search(column.key) or column.key in _ONLY_COUNTS]
    counts = [column for column in numeric if _LIKE_A_COUNT.search(column.key)]
    if not is_tracker or layout.period:
        likely += counts + [column for column in numeric if "0" in column.cells or _in_periods(layout)]
    if likely:
        column = likely[0]
        rises = all(each == sorted(each) for each in by_clock(column.rough_numbers(), layout.components[:1]).values())
        options = [f"--count-column {column.title} if each row's are new"]
        if rises or "total" in column.key:
            likelier = rises and (len(set(column.cells)) > 2 or "total" in column.key or "cum" in column.key)
            options.insert(0 if likelier else 1, f"--total-column {column.title} if they are a running total")
        raise InputError(
            f"{name}: column {column.title} may hold counts of failures; give {', '.join(options)}, or "
            "--count-column none if each row is one failure"
        )
    if passed_over := counts if is_tracker else numeric:
        titles = ", ".join(column.title for column in passed_over[:3])
        warn(f"{name}: each row is one failure, whatever is in {titles}; if that counts them, give --count-column")
    elif layout.period or layout.effort:
        warn(f"{name}: has no column of counts, so each row is one failure")


def _check_not_running_total(layout: Layout, count: Column, options: ReadOptions, warn: Warn) -> None:
    clocks = [*layout.components[:1], *filter(None, [layout.source])]
    series = by_clock(count.rough_numbers(), clocks)
    places = by_clock(layout.position.rough_numbers(), clocks) if layout.kind == "time" else None
    if places:
        series = {
            name: [pair[1] for pair in sorted(zip(places[name], own, strict=True))] for name, own in series.items()
        }
    elif layout.kind == "date" and _newest_first(layout.position):
        series = {name: own[::-1] for name, own in series.items()}
    levels = max((len(set(own)) for own in series.values()), default=0)
    if levels < 3 or any(own != sorted(own) for own in series.values()):
        return
    doubt = f"{count.grid.name}: column {count.title} never falls"
    as_total = f"--total-column {count.title} if it is a running total"
    if levels > 4 and options.count_column is None:
        raise InputError(f"{doubt}; give {as_total}, or --count-column {count.title} if each row's failures are new")
    warn(f"{doubt}, but is read as new failures in each row; give {as_total}")


def _newest_first(dates: Column) -> bool:
    first, last = (readings(cell) for cell in (dates.cells or [""])[:1] + (dates.cells or [""])[-1:])
    return bool(shared := first.keys() & last.keys()) and all(first[order] > last[order] for order in shared - {"ymd"})


def _check_one_clock(system: Column, layout: Layout) -> None:
    if layout.kind != "time" or layout.period:
        return
    ages, components = layout.position.rough_numbers(), layout.components[:1]
    together, apart = (by_clock(ages, clocks).values() for clocks in (components, [*components, system]))
    restarts = any(own not in (sorted(own), sorted(own, reverse=True)) for own in together)
    if restarts and len(apart) < len(ages) and all(own == sorted(own) for own in apart):
        raise InputError(
            f"{system.grid.name}: {layout.position.title} begins again with each {system.title}; give --source-column "
            f"{system.title} if each has its own clock, or --source-column none if they share one"
        )
