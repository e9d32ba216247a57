"""A table's cells, whatever file they came from, and how to point to one."""

from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from typing import NamedTuple

from stopline.feeds.errors import InputError

MANY = "\x1f"  # joins the values of a cell that holds a list


class Exact(str):
    """A cell that its file stored as a number or a date, so that no locale bears on reading it."""


class Row(NamedTuple):
    number: int  # its line, or its row of the sheet, from 1
    cells: list[str]  # trimmed

    def cell(self, index: int) -> str:
        return self.cells[index] if index < len(self.cells) else ""


@dataclass
class Grid:
    name: str  # as messages give it
    stem: str
    rows: list[Row]  # without the blank ones
    separator: str | None = None  # of delimited text
    row_word: str = "line"
    is_json: bool = False

    def place(self, row: Row, index: int | None = None) -> str:
        cell = f" (cell {column_letters(index)}{row.number})" if self.row_word == "row" and index is not None else ""
        return f"{self.name}: {self.row_word} {row.number}{cell}"


@dataclass
class Column:
    """One column's cells, row for row."""

    grid: Grid
    title: str
    index: int
    rows: list[Row]
    key: str = ""  # its title as titles are compared

    @cached_property
    def cells(self) -> list[str]:
        index = self.index
        return [cells[index] if index < len(cells) else "" for _, cells in self.rows]

    def sample(self) -> list[str]:
        """The first cells that are not blank: enough to tell what kind of column it is."""
        return list(islice(filter(None, (row.cell(self.index) for row in self.rows)), 200))

    def rough_numbers(self) -> list[float]:
        """For a look at the column's shape, before the decimal mark is known. What is no number is 0."""
        return list(map(rough_number, self.cells))

    def error(self, offset: int, cause: str) -> InputError:
        return InputError(f"{self.grid.place(self.rows[offset], self.index)}, column {self.title}: {cause}")


def rough_number(cell: str) -> float:
    if not cell[-1:].isdigit():
        return 0.0
    try:
        return float(cell)
    except ValueError:
        from stopline.feeds.tables.numbers import clock_seconds, read_number

        return float(read_number(cell, ".") or read_number(cell, ",") or clock_seconds(cell) or 0)


def column_letters(index: int) -> str:
    return (column_letters(index // 26 - 1) if index >= 26 else "") + chr(ord("A") + index % 26)
