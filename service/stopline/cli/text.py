"""Text for a terminal. Users' words pass through `plain`, so they can never act as control codes."""

import os
import re
import shutil
import sys
import unicodedata
from collections.abc import Collection, Iterable, Sequence
from typing import NamedTuple

import click

# Control codes, line separators, direction overrides and lone surrogates.
_UNSAFE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")
_COLOUR = re.compile("\x1b\\[[0-9;]*m")


class Cell(NamedTuple):
    text: str
    colour: str | None = None


def plain(text: str) -> str:
    """`text` with whatever a terminal would act on written as an escape."""
    return _UNSAFE.sub(lambda unsafe: ascii(unsafe[0])[1:-1], text)


def paint(text: str, colour: str | None) -> str:
    """`plain` text in a colour, or "bold" or "dim". `say` drops it when the output is not a terminal."""
    text = plain(text)
    if colour is None or not text or os.environ.get("NO_COLOR") or os.environ.get("TERM") == "dumb":
        return text
    if colour in ("bold", "dim"):
        return click.style(text, bold=colour == "bold" or None, dim=colour == "dim" or None)
    return click.style(text, fg=colour, bold=True)


def say(*lines: str) -> None:
    """Print lines that are already `plain` or painted."""
    click.echo("\n".join(lines))


def note(message: str, colour: str | None = None) -> None:
    """Tell the person, on standard error."""
    click.echo("\n".join(wrap(message, colour=colour) if sys.stderr.isatty() else [paint(message, colour)]), err=True)


def warn(message: str) -> None:
    note(f"Warning: {message}", "yellow")


def say_json(line: str | bytes) -> None:
    """Print one line of JSON, as UTF-8 whatever the locale."""
    click.echo(line.encode() if isinstance(line, str) else line)


def columns() -> int:
    return max(40, shutil.get_terminal_size((80, 24)).columns)


def without_colour(text: str) -> str:
    return _COLOUR.sub("", text)


def width(text: str) -> int:
    """How many terminal cells painted text takes."""
    text = without_colour(text)
    if text.isascii():
        return len(text)
    return sum(0 if unicodedata.combining(c) else 1 + (unicodedata.east_asian_width(c) in "WF") for c in text)


def wrap(text: str, first: str = "", rest: str | None = None, colour: str | None = None) -> list[str]:
    """`text` as lines that fit the terminal, the first led by `first` and the others by `rest`. Words stay whole."""
    rest = " " * width(first) if rest is None else rest
    room, lines, used = min(columns(), 120) - width(first), [""], 0
    for word in plain(text).split(" "):
        if used and used + 1 + width(word) > room:
            room, used = min(columns(), 120) - width(rest), 0
            lines.append("")
        lines[-1] += f" {word}" if used else word
        used += width(word) + bool(used)
    return [(rest if at else first) + paint(line, colour) for at, line in enumerate(lines)]


def table(header: Sequence[str], rows: Iterable[Sequence[str | Cell]], right: Collection[int] = ()) -> list[str]:
    """Aligned lines, with the columns in `right` flush right.

    Nothing is cut short: a first cell too long for the terminal gets a line to itself.
    """
    cells = [[paint(name, "dim") for name in header]]
    cells += [[paint(*cell) if isinstance(cell, Cell) else plain(cell) for cell in row] for row in rows]
    widths = [max(map(width, column)) for column in zip(*cells, strict=True)]
    room = columns() - sum(widths[1:]) - 2 * len(widths[1:])
    widths[0] = max(width(row[0]) for row in cells if row is cells[0] or width(row[0]) <= room)
    lines = []
    for row in cells:
        if width(row[0]) > widths[0]:
            lines.append(row[0])
            row = ["", *row[1:]]
        gaps = [" " * (size - width(cell)) for cell, size in zip(row, widths, strict=True)]
        padded = [gaps[at] + cell if at in right else cell + gaps[at] for at, cell in enumerate(row)]
        lines.append("  ".join(padded).rstrip())
    return lines
