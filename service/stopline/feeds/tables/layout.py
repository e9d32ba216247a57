"""Which column plays which part. Where a wrong guess would misread the table, it asks for the option instead."""

import re
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Literal

from stopline.feeds.errors import InputError, Warn, listed, shown
from stopline.feeds.options import ReadOptions
from stopline.feeds.tables.dates import readings
from stopline.feeds.tables.grid import Column, Grid
from stopline.feeds.tables.header import body_rows, find_header, named_columns, no_header
from stopline.feeds.tables.numbers import clock_seconds, is_number, read_number
from stopline.feeds.tables.vocabulary import Role, key_of, meaning, time_unit

Kind = Literal["time", "gap", "date"]

_LIKE_A_COUNT = re.compile("fail|defect|bug|fault|error|crash|incident")
_LIKE_A_LABEL = re.compile("(id|key|code|no|num|number|type|mode|class|severity|priority|level)$")
_UNIX_TIME = re.compile(r"1[2-9]\d{8}(\d{3}|\.\d+)?")
_NOT_FAILURES = {"pass", "passed", "success", "story", "userstory", "epic", "task", "feature", "enhancement"}


@dataclass
class Layout:
    kind: Kind
    position: Column
    unit: str | None  # if the table states one
    count: Column | None = None  # failures in each interval
    total: Column | None = None  # failures so far
    gap: Column | None = None  # beside cumulative times, to check them by
    number: Column | None = None  # the failures' order
    components: list[Column] = field(default_factory=list)
    campaign: Column | None = None


def find_layout(grid: Grid, options: ReadOptions, warn: Warn) -> Layout:
    return _Columns(grid, options, warn).layout()


def _like_unix_times(column: Column) -> bool:
    if len(column.cells) < 2 or not all(_UNIX_TIME.fullmatch(cell) for cell in column.cells):
        return False
    return max(map(float, column.cells)) < 1.1 * min(map(float, column.cells))


class _Columns:
    def __init__(self, grid: Grid, options: ReadOptions, warn: Warn) -> None:
        header = find_header(grid.rows, options)
        if header is None:
            raise no_header(grid, options)
        self._grid, self._options, self._warn, self._titles = grid, options, warn, header.titles
        self._rows, self._units = body_rows(grid, header, warn)
        self._meanings = {index: found for index, title in enumerate(header.titles) if (found := meaning(title))}
        self._taken: set[int] = set()

    def layout(self) -> Layout:
        chosen = {name: self._chosen(name) for name in ("time", "gap", "date", "count", "component", "campaign")}
        kinds: tuple[Kind, ...] = ("time", "gap", "date")
        given = next(((kind, columns[0]) for kind in kinds if (columns := chosen[kind])), None)
        if chosen["count"] is None:
            count, total = self._best("count"), self._best("total")
        else:
            count, total = next(iter(chosen["count"]), None), None
            if count and (found := self._meanings.get(count.index)) and found.role == "total":
                count, total = None, count
        kind, position = given or self._position(counted=bool(count or total))
        if kind == "time" and position.cells and not is_number(position.cells[0]) and readings(position.cells[0]):
            kind = "date"
        layout = Layout(kind, position, self._unit(position), count, total, number=self._best("number"))
        layout.gap = self._best("gap") if kind == "time" and not given else None
        layout.components = self._all("component") if chosen["component"] is None else chosen["component"]
        layout.campaign = self._best("campaign") if chosen["campaign"] is None else next(iter(chosen["campaign"]), None)
        if not (count or total):
            self._check_rows_are_failures(layout, sure=bool(given) or chosen["count"] is not None)
        elif count and not total and chosen["count"] is None:
            self._check_not_running_total(count)
        return layout

    def _column(self, index: int) -> Column:
        title = self._titles[index]
        return Column(self._grid, shown(title) if title else str(index + 1), index, self._rows)

    def _chosen(self, name: str) -> list[Column] | None:
        """The columns that an option names: None if it is not given, and none if it is `none`."""
        wanted = getattr(self._options, f"{name}_column")
        if wanted is None:
            return None
        indexes = named_columns(self._titles, wanted)
        if not indexes and wanted.lower() != "none":
            titles = listed(filter(None, self._titles), 30) or f"{len(self._titles)} without titles"
            raise InputError(f"{self._grid.name}: --{name}-column: there is no column {shown(wanted)}; it has {titles}")
        self._taken.update(indexes)
        return [self._column(index) for index in indexes]

    def _all(self, role: Role) -> list[Column]:
        """The columns with the best title for the role. A blank one gives way to any that has values."""
        indexes = [index for index, found in self._meanings.items() if found.role == role and index not in self._taken]
        columns = [self._column(index) for index in indexes]
        columns = [column for column in columns if any(column.cells)] or columns
        best = min((self._meanings[column.index].rank for column in columns), default=0)
        return [column for column in columns if self._meanings[column.index].rank == best]

    def _best(self, role: Role) -> Column | None:
        if not (columns := self._all(role)):
            return None
        first, *others = columns
        if any(other.cells != first.cells for other in others) and role not in ("number", "unit"):
            option = {"total": "count", "amount": "time", "period": "time"}.get(role, role)
            raise InputError(
                f"{self._grid.name}: more than one column is called {first.title}; choose by number with "
                f"--{option}-column, such as --{option}-column {first.index + 1}"
            )
        return first

    def _position(self, counted: bool) -> tuple[Kind, Column]:
        roles: tuple[Role, ...] = ("time", "gap", "date", "amount", "period")
        found = {role: column for role in roles if (column := self._best(role))}
        found = {role: column for role, column in found.items() if any(column.cells)} or found
        if dates := found.get("date"):  # beside dates, a column without numbers is the time of day, or only words
            found = {role: other for role, other in found.items() if other is dates or any(map(is_number, other.cells))}
        role, column = next(iter(found.items()))
        if role == "time" and any(clock_seconds(cell) is not None for cell in column.cells[:1]):
            raise column.error(0, f"may be a time of day; if it is time on test, give --time-column {column.title}")
        if role == "time" and self._options.start is None and _like_unix_times(column):
            raise column.error(
                0,
                f"may be Unix time, which would count decades of testing; give --date-column {column.title} if it is, "
                f"or --time-column {column.title} if it is exposure",
            )
        if role in ("time", "gap"):
            return "time" if role == "time" else "gap", column
        if role == "date" and "amount" not in found:
            return "date", column
        column = found.get("amount", column)
        if "date" not in found and self._is_cumulative(column, counted):
            return "time", column
        by_date = f", or --date-column {found['date'].title} to count calendar time" if "date" in found else ""
        raise InputError(
            f"{self._grid.name}: column {column.title} is ambiguous; give --time-column {column.title} if it is "
            f"cumulative, --gap-column {column.title} if each row adds to the last{by_date}"
        )

    def _is_cumulative(self, column: Column, counted: bool) -> bool:
        if not all(map(is_number, column.cells)):
            return True  # dates, or a bad cell that is reported later
        key = key_of(self._titles[column.index])
        if key == "elapsed":  # cumulative in most spreadsheets, but added in our events
            return False
        if counted and key in ("day", "week", "month"):
            return True
        names = [name.cells for name in self._all("component")[:1]] or [[""] * len(column.cells)]
        series: dict[str, list[float]] = {}
        for name, cell in zip(names[0], column.cells, strict=True):
            series.setdefault(name, []).append(float(read_number(cell, ".") or read_number(cell, ",") or 0))
        if key in ("interval", "period"):
            return counted and all(sorted(values) == list(range(1, len(values) + 1)) for values in series.values())
        # Equal rows are more likely equal stretches than ties.
        return all(
            values in (sorted(values), sorted(values, reverse=True)) and len(set(values)) > len(values) * 0.6
            for values in series.values()
        )

    def _unit(self, position: Column) -> str | None:
        if column := self._best("unit"):
            units = [time_unit(cell) for cell in column.cells]
            for offset, unit in enumerate(units):
                if unit != units[0]:
                    raise column.error(offset, f"{shown(column.cells[offset])} differs from the first row's unit")
            if units and units[0]:
                return units[0]
        found = self._meanings.get(position.index)
        return (found and found.unit) or (time_unit(self._units.cell(position.index)) if self._units else None)

    def _check_not_running_total(self, count: Column) -> None:
        values = [int(cell) for cell in count.cells if cell.isdecimal() and len(cell) < 10]
        if len(values) > 5 and values == sorted(values) and len(set(values)) > 4:
            self._warn(
                f"{self._grid.name}: column {count.title} never falls, but is read as new failures in each interval; "
                "if it is a running total, call it CFC"
            )

    def _check_rows_are_failures(self, layout: Layout, sure: bool) -> None:
        """With no counts, each row is one failure. Look for signs that it is not."""
        places = [read_number(cell, ".") for cell in layout.position.cells]
        steps = {later - earlier for earlier, later in pairwise(place for place in places if place is not None)}
        evenly_spaced = len(places) > 3 and len(steps) == 1 and layout.kind == "time"
        for index, title in enumerate(self._titles):
            if index in self._meanings or index in self._taken or not self._rows:
                continue
            key, cells = key_of(title), self._column(index).cells
            countable = all(cell.isdecimal() for cell in cells) and not _LIKE_A_LABEL.search(key)
            if not sure and countable and (_LIKE_A_COUNT.search(key) or (evenly_spaced and "0" in cells)):
                name = self._column(index).title
                raise InputError(
                    f"{self._grid.name}: column {name} may hold counts of failures; give --count-column {name} if it "
                    "does, or --count-column none if each row is one failure"
                )
            describes_row = key.endswith("type") or key in ("result", "outcome", "status", "tracker")
            if describes_row and (others := sorted(cell for cell in set(cells) if key_of(cell) in _NOT_FAILURES)):
                self._warn(
                    f"{self._grid.name}: every row counts as a failure, even where {shown(title)} is {listed(others)}"
                )
