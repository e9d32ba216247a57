"""Numbers as people and spreadsheets write them. A table's decimal mark is told from all its numbers together."""

import re
import unicodedata
from decimal import Decimal

from stopline.contract.limits import MAX_EXPOSURE, MAX_FAILURES_IN_EVENT
from stopline.feeds.errors import Warn, shown
from stopline.feeds.tables.grid import Column, Exact


def _grammar(mark: str, grouping: str) -> re.Pattern[str]:
    in_thousands = rf"[1-9]\d{{0,2}}(?:[{grouping} '’]\d{{3}}){{1,9}}"
    in_lakhs = r"[1-9]\d?(?:,\d\d){1,9},\d{3}" if grouping == "," else in_thousands
    whole = rf"\d{{1,40}}|{in_thousands}|{in_lakhs}"
    return re.compile(
        rf"[+-]?(?:(?:{whole})(?:[{mark}]\d{{0,60}})?|[{mark}]\d{{1,60}})(?:[eE][+-]?\d{{1,3}})?", re.ASCII
    )


_GRAMMARS = {".": _grammar(".", ","), ",": _grammar(",", ".")}
_TO_PLAIN = {".": str.maketrans("", "", ", '’"), ",": str.maketrans(",", ".", ". '’")}
_PLAIN_COLUMN = re.compile(r"(?:\d{1,17}+(?:\.\d{1,40}+)?+;)++", re.ASCII)  # most are, and need no look at each cell
_CLOCK = re.compile(r"(\d{1,9}):([0-5]\d):([0-5]\d(?:[.,]\d{1,9})?)", re.ASCII)


def read_number(text: str, mark: str) -> Decimal | None:
    """The number, if the text is one with this decimal mark."""
    if len(text) <= 40 and text.isascii() and (text.replace(".", "", 1) if mark == "." else text).isdigit():
        return Decimal(text)
    if isinstance(text, Exact):
        mark = "."
    elif not text.isascii():
        text = "" if set(text) & set("¹²³") else unicodedata.normalize("NFKC", text).replace("−", "-")
    return Decimal(text.translate(_TO_PLAIN[mark])) if _GRAMMARS[mark].fullmatch(text) else None


def is_number(text: str) -> bool:
    return read_number(text, ".") is not None or read_number(text, ",") is not None


def clock_seconds(text: str) -> Decimal | None:
    """A duration written h:mm:ss."""
    clock = _CLOCK.fullmatch(text)
    return clock and 3600 * int(clock[1]) + 60 * int(clock[2]) + Decimal(clock[3].replace(",", "."))


def decimal_mark(times: Column | None, gaps: Column | None, tallies: list[Column], warn: Warn) -> str:
    """The mark under which a table's numbers read. Raises InputError if they leave it open."""
    doubts: list[tuple[Column, int]] = []
    for column in filter(None, (times, gaps, *tallies)):
        for offset, cell in enumerate(column.cells):
            if not cell.isdigit() and (point := read_number(cell, ".")) != (comma := read_number(cell, ",")):
                if point is None or comma is None:
                    return "," if point is None else "."
                doubts.append((column, offset))
    if not doubts:
        return "."
    column, offset = doubts[0]
    cell, separator = column.cells[offset], column.grid.separator
    fraction, grouping = ".," if "." in cell else ",."
    if fraction == "." and separator not in (";", "\t"):
        return "."
    is_count = column is not times and column is not gaps
    doubt = f"{shown(cell)} may be {read_number(cell, fraction)} or {read_number(cell, grouping)}"
    if _marks_thousands(column, fraction, grouping, is_count, is_cumulative=column is times):
        mark = grouping
    elif not is_count and (fraction == ",") == (separator == ";"):
        mark = fraction  # semicolons go with decimal commas, and tabs nearly always with points
    else:
        raise column.error(offset, f"{doubt}; say which mark is the decimal one with --decimal . or --decimal ,")
    warn(str(column.error(offset, f"{doubt}; it is read as {read_number(cell, mark)} unless you give --decimal")))
    return mark


def _marks_thousands(column: Column, fraction: str, grouping: str, is_count: bool, is_cumulative: bool) -> bool:
    """Whether the rest of the column shows that a lone mark before three digits is no decimal one."""
    small, large = ([read_number(cell, mark) or 0 for cell in column.cells] for mark in (fraction, grouping))
    if is_count and any(value != int(value) for value in small):
        return True
    bare = [cell for cell in column.cells if cell.isdecimal()]
    if not bare or max(map(len, bare)) > 3:
        return False
    # What writes 3 without decimals would not pad 1.2 to 1.200.
    padded = any(fraction in cell and cell.endswith("0") for cell in column.cells)
    return padded or (is_cumulative and large == sorted(large) and small not in (sorted(small), sorted(small)[::-1]))


def amounts(column: Column, mark: str) -> list[Decimal]:
    """The column as amounts of exposure. Raises InputError for the first cell that is not one."""
    if (
        mark == "."
        and _PLAIN_COLUMN.fullmatch(joined := ";".join(column.cells) + ";")
        and joined.count(";") == len(column.cells)
    ):
        return list(map(Decimal, column.cells))
    values = []
    for offset, cell in enumerate(column.cells):
        value = read_number(cell, mark)
        if value is None:
            if not cell:
                raise column.error(offset, "the cell is empty")
            other = f" with {mark!r} as the decimal mark, as elsewhere in the table (see --decimal)"
            raise column.error(offset, f"{shown(cell)} is not a number{other if is_number(cell) else ''}")
        if value < 0:
            raise column.error(offset, f"{shown(cell)} is negative")
        if value > MAX_EXPOSURE:
            raise column.error(offset, f"{shown(cell)} is above the limit of {MAX_EXPOSURE:g}")
        values.append(abs(value))
    return values


def counts(column: Column, mark: str) -> list[int]:
    """The column as counts of failures."""
    if any(column.cells) and not any(map(is_number, column.cells)):
        raise column.error(
            0,
            f"{shown(column.cells[0])} is not a count; give --outcome-column, or --count-column none",
        )
    values = amounts(column, mark)
    for offset, value in enumerate(values):
        if value != int(value):
            raise column.error(offset, f"{shown(column.cells[offset])} is not a whole number of failures")
        if value > MAX_FAILURES_IN_EVENT:
            raise column.error(offset, f"{value} failures are more than the limit of {MAX_FAILURES_IN_EVENT:,}")
    return list(map(int, values))
