"""Finds a table among title rows, notes and totals: its header, and the rows that hold data."""

import re
from typing import NamedTuple

from stopline.feeds.errors import InputError, Warn, listed, shown
from stopline.feeds.input_file import UNKNOWN_ENCODING, is_undecoded
from stopline.feeds.options import ReadOptions
from stopline.feeds.tables.dates import readings
from stopline.feeds.tables.grid import Grid, Row
from stopline.feeds.tables.numbers import clock_seconds, is_number
from stopline.feeds.tables.summary_rows import without_summaries
from stopline.feeds.tables.vocabulary import POSITIONS, key_of, meaning, time_unit

SEARCHED_ROWS = 100

_UNIT_NOTE = re.compile(
    r"[(\[]\D*[)\]]|runs|cycles|counts?|units?|date|utc|[ymd]{1,4}([-/.][ymd]{1,4}){2}.*", re.IGNORECASE
)
_RULE = re.compile(r"[-=:+]{3,}")


class Header(NamedTuple):
    titles: list[str]
    positions: list[int]  # the columns that may place a row
    body: int  # the index of the first row below it
    merit: tuple[bool, bool, int]  # whether it holds only words, whether values follow, and how many titles we know


def is_value(cell: str) -> bool:
    return is_number(cell) or bool(readings(cell)) or clock_seconds(cell) is not None


def named_columns(titles: list[str], wanted: str) -> list[int]:
    """The columns that an option names, by title or by number from 1."""
    exact = [index for index, title in enumerate(titles) if title == wanted.strip()]
    if wanted.isdecimal() and len(wanted) < 6 and 1 <= int(wanted) <= len(titles):
        return [int(wanted) - 1]
    return exact or [index for index, title in enumerate(titles) if key_of(title) == key_of(wanted) != ""]


def find_header(rows: list[Row], options: ReadOptions) -> Header | None:
    wanted = options.time_column or options.gap_column or options.date_column
    if wanted and wanted.isdecimal():
        return _header_above_values(rows, wanted)
    best = None
    for index, row in enumerate(rows[:SEARCHED_ROWS]):
        known = {column: found for column, title in enumerate(row.cells) if (found := meaning(title))}
        positions = named_columns(row.cells, wanted) if wanted else [c for c in known if known[c].role in POSITIONS]
        if not positions:
            continue
        below = [below for below in rows[index + 1 : index + 4] if not _is_aside(below, positions)][:1]
        has_values = any(is_value(next_row.cell(column)) for next_row in below for column in positions)
        header = Header(row.cells, positions, index + 1, (not any(map(is_value, row.cells)), has_values, len(known)))
        if all(header.merit):
            # A header further down repeats this one, and the rows between must not be passed over as titles.
            return best if best and best.titles == header.titles else header
        if best is None or header.merit > best.merit:
            best = header
    return best


def _header_above_values(rows: list[Row], wanted: str) -> Header | None:
    for index, row in enumerate(rows[:SEARCHED_ROWS]):
        if (positions := named_columns(row.cells, wanted)) and is_value(row.cell(positions[0])):
            above = rows[index - 1].cells if index else []
            if any(map(is_value, above)) and len(above) == len(row.cells):  # a bad first row, to be reported
                index, above = index - 1, []
            titles = above if len(above) >= len(row.cells) else [""] * len(row.cells)
            return Header(titles, positions, index, (True, True, 1))
    return None


def no_header(grid: Grid, options: ReadOptions) -> InputError:
    """Why no header was found, and which option would settle it."""
    if not grid.rows:
        return InputError(f"{grid.name}: is empty")
    widest = max(grid.rows[:SEARCHED_ROWS], key=lambda row: sum(map(bool, row.cells)))
    titles = [title for title in widest.cells if title]
    if any(map(is_undecoded, titles)):
        return InputError(f"{grid.place(widest)} {UNKNOWN_ENCODING}")
    if wanted := options.time_column or options.gap_column or options.date_column:
        return InputError(f"{grid.name}: there is no column {shown(wanted)} with values; it has {listed(titles)}")
    if len(titles) == 1 and is_value(titles[0]):
        number = widest.cells.index(titles[0]) + 1
        return InputError(
            f"{grid.place(widest)}: a lone column with no header is ambiguous; give --time-column {number} if it holds "
            f"cumulative times, --gap-column {number} if gaps between failures, or --date-column {number} if dates"
        )
    what = "there is no header" if any(map(is_value, titles)) else f"none of {listed(titles)} is a time, gap or date"
    return InputError(
        f"{grid.place(widest)}: {what}; choose a column, by name or number, with --time-column, --gap-column or "
        "--date-column, and any counts with --count-column"
    )


def body_rows(grid: Grid, header: Header, warn: Warn) -> tuple[list[Row], Row | None]:
    """The rows of data, and the row of units if there is one. No row that could be a failure is left out."""
    rows = [row for row in grid.rows[header.body :] if row.cells != header.titles]
    units = rows[0] if rows and _is_units(rows[0], header.positions) else None
    rows = [row for row in rows if row is not units and (row.cells[0][:1].isalnum() or not _is_remark(row))]
    rows = without_summaries(grid, header.titles, header.positions, rows, warn)
    if grid.separator:
        _check_widths(grid, header, rows)
    return rows, units


def _is_aside(row: Row, positions: list[int]) -> bool:
    return _is_remark(row) or _is_units(row, positions)


def _is_units(row: Row, positions: list[int]) -> bool:
    cells = [row.cell(column) for column in positions]
    if all(cell in ("", "-", "–", "—") or time_unit(cell) or _UNIT_NOTE.fullmatch(cell) for cell in row.cells):
        return True
    noted = any(time_unit(cell) or _UNIT_NOTE.fullmatch(cell) for cell in cells)
    return noted and not any(map(is_value, row.cells))


def _is_remark(row: Row) -> bool:
    first = row.cells[0]
    # A spreadsheet's errors, such as #N/A, begin with a capital.
    if re.match("#[ a-z]|//", first) and not any(map(is_value, row.cells)):
        return True
    return (
        first[:1] in ("", "-", "=", ":") and len(row.cells) > 1 and all(map(_RULE.fullmatch, filter(None, row.cells)))
    )


def _check_widths(grid: Grid, header: Header, rows: list[Row]) -> None:
    """A separator inside a value, such as a decimal comma, would move every later value into the wrong column."""
    width = len(header.titles)
    titled = max((index + 1 for index, title in enumerate(header.titles) if title), default=width)
    uneven = len({len(row.cells) for row in rows}) > 1
    # A shift can hide in a last column that is usually blank.
    may_hide = uneven and meaning(header.titles[titled - 1]) is None
    for row in rows:
        if len(row.cells) > width and (may_hide or any(row.cells[titled:])):
            raise InputError(
                f"{grid.place(row)}: has {len(row.cells)} fields where the header has {width}; "
                f"put quotes around a value that holds {shown(grid.separator)}"
            )
