"""Rows that sum up other rows. Read as data, one would double a table's failures, or its exposure."""

import math
import re
from collections.abc import Container
from itertools import pairwise

from stopline.feeds.errors import Warn, shown
from stopline.feeds.tables.dates import readings
from stopline.feeds.tables.grid import Grid, Row, rough_number
from stopline.feeds.tables.numbers import is_number
from stopline.feeds.tables.vocabulary import meaning

_TOTAL = re.compile(
    r"(grand |sub-? ?|sous-)?(totals?|totale|totaal|sum|suma|soma|somme|(zwischen|gesamt)?summe|gesamt(ergebnis)?|"
    r"razem|итого|всего|合計|小計|総計|合计|总计|합계)( \w+)?:?",
    re.IGNORECASE,
)
_STATISTIC = re.compile(r"(average|avg|mean|median|mtbf|mttf|mittelwert|durchschnitt|moyenne|平均)[.:]?", re.IGNORECASE)
_FOOTER = re.compile(r"(generated|exported|printed|source:|notes?:|\(\d+ rows?).*", re.IGNORECASE | re.DOTALL)
_KEPT_BY_HAND = 2_000  # rows. A longer table is searched only at its end.
_TERMS_BEYOND_CHANCE = 6


def without_summaries(grid: Grid, titles: list[str], positions: list[int], rows: list[Row], warn: Warn) -> list[Row]:
    """`positions` are the columns that may place a row."""
    closing: list[tuple[Row, str]] = []
    while len(rows) > 1 and (what := _closing_row(rows, positions)):
        closing.append((rows.pop(), what))
    among = _subtotals(titles, positions, rows) if len(rows) <= _KEPT_BY_HAND else set()
    if among:
        more = f", with {len(among) - 1} more like it" * (len(among) > 1)
        warn(f"{grid.place(rows[min(among)])} is left out, as a row of totals{more}")
        rows = [row for offset, row in enumerate(rows) if offset not in among]
    for row, what in closing:
        warn(f"{grid.place(row)} is left out, as {what}{_unmet_total(titles, row, rows) * ('total' in what)}")
    return rows


def _closing_row(rows: list[Row], positions: list[int]) -> str | None:
    last = rows[-1]
    if _FOOTER.fullmatch(next(filter(None, last.cells))) and sum(map(bool, last.cells)) == 1:
        return "a note"
    if any(readings(last.cell(column)) and not is_number(last.cell(column)) for column in positions):
        return None
    for index, cell in enumerate(last.cells):
        if _TOTAL.fullmatch(cell) and not any(row.cell(index) == cell for row in rows[:-1]):
            return "a row of totals"
        if _STATISTIC.fullmatch(cell) and all(_names_no_failure(row.cell(index)) for row in rows[:-1]):
            return "a statistic of the other rows"
    if len(rows) > _KEPT_BY_HAND or sum(not is_number(cell) for cell in last.cells if cell) > 1:
        return None
    # With no label that we know, only its sums show it. Less proof is needed if it has no place of its own.
    if not any(is_number(last.cell(column)) for column in positions):
        return "a row of totals" if _terms_summed(last, rows[:-1]) >= 3 else None
    keeps_doubling = _terms_summed(rows[-2], rows[:-2])
    return "a row of totals" if _terms_summed(last, rows[:-1]) >= _TERMS_BEYOND_CHANCE and not keeps_doubling else None


def _names_no_failure(cell: str) -> bool:
    """Among severities, Average is one more of them."""
    return not cell or is_number(cell) or bool(_TOTAL.fullmatch(cell) or _STATISTIC.fullmatch(cell))


def _subtotals(titles: list[str], positions: list[int], rows: list[Row]) -> set[int]:
    """The offsets of rows that are called totals, and are those of the rows since the last such, or of all others."""
    # A component that is called Total is tested on its own, and doubles nothing.
    owners = {index for index, title in enumerate(titles) if (known := meaning(title)) and known.role == "component"}
    labelled = {
        offset: words
        for offset, row in enumerate(rows)
        if (words := [cell for index, cell in enumerate(row.cells) if index not in owners and _TOTAL.fullmatch(cell)])
    }
    others = [row for offset, row in enumerate(rows) if offset not in labelled]
    found: set[int] = set()
    for previous, offset in pairwise([-1, *labelled]):
        row, group = rows[offset], rows[previous + 1 : offset]
        shared = [index for index in positions if all(other.cell(index) == row.cell(index) for other in group)]
        is_placed = any(readings(row.cell(index)) or is_number(row.cell(index)) for index in positions)
        if is_placed and (not group or all(" " in words for words in labelled[offset])):
            continue  # as with a bug whose summary is "Total wrong"
        zeros = [
            cell.strip("0.,") == "" for index, cell in enumerate(row.cells) if index not in shared and is_number(cell)
        ]
        if (
            _terms_summed(row, group, shared)
            or (not is_placed and _terms_summed(row, others))
            or (zeros and all(zeros) and found)
        ):
            found.add(offset)
    return found


def _terms_summed(total: Row, rows: list[Row], skipped: Container[int] = ()) -> int:
    """How many amounts went into the row's numbers, or 0 unless each is the sum of its column."""
    terms = 0
    for index, cell in enumerate(total.cells):
        if index not in skipped and is_number(cell):
            values = [value for row in rows if (value := rough_number(row.cell(index)))]
            if not math.isclose(sum(values), rough_number(cell)):
                return 0
            terms += len(values)
    return terms


def _unmet_total(titles: list[str], total: Row, rows: list[Row]) -> str:
    for index, title in enumerate(titles):
        if (found := meaning(title)) and found.role == "count":
            counted = sum(rough_number(row.cell(index)) for row in rows)
            if rough_number(total.cell(index)) > counted:
                return (
                    f". It has {total.cell(index)} under {shown(title)} but they have {counted:g}: rows may be missing"
                )
    return ""
