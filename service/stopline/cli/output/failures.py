"""Signatures and single failures as rows: for a terminal, and as CSV."""

import csv
import io
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from stopline.cli.text import paint, plain, table
from stopline.client.selection import POSITION_DIGITS
from stopline.contract.record import FailureRow, SignatureRow
from stopline.presentation.numbers import number, some_of

_FORMULA_STARTS = tuple("=+-@＝＋－＠")  # noqa: RUF001 (spreadsheets take the full-width ones too)


def signature_table(rows: Sequence[SignatureRow]) -> list[str]:
    header = ("SIGNATURE", "FAILURES", "LEFT OUT", "FIRST", "LAST", "BUILDS", "SOURCES")
    cells = [
        (
            row.signature,
            f"{row.failures:,}",
            f"{row.left_out:,}" * bool(row.left_out),
            number(row.first_seen, POSITION_DIGITS),
            number(row.last_seen, POSITION_DIGITS),
            _few(row.builds),
            _few(row.sources),
        )
        for row in rows
    ]
    return _with_links(header, cells, (1, 2, 3, 4), [row.link for row in rows])


def failure_table(rows: Sequence[FailureRow]) -> list[str]:
    header = ("ID", "AT", "FAILURES", "LEFT OUT", "SOURCE", "BUILD", "SEVERITY", "INCIDENT", "SIGNATURES")
    cells = [
        (
            row.id,
            number(row.position, POSITION_DIGITS),
            f"{row.failures:,}",
            *(text or "" for text in (row.left_out, row.source, row.build, row.severity, row.incident)),
            some_of(row.signatures, 2),
        )
        for row in rows
    ]
    return _with_links(header, cells, (1, 2), [row.link for row in rows])


def as_csv(fields: Sequence[str], rows: Iterable[Mapping[str, Any]]) -> bytes:
    text = io.StringIO()
    writer = csv.writer(text, quoting=csv.QUOTE_NONNUMERIC)
    writer.writerow(fields)
    writer.writerows([_csv_cell(row[name]) for name in fields] for row in rows)
    return text.getvalue().encode()


def _csv_cell(value: Any) -> Any:
    """A spreadsheet would run text that begins as a formula does."""
    if not isinstance(value, str | list):
        return value
    text = plain(value if isinstance(value, str) else " | ".join(value))
    return "'" * text.lstrip().startswith(_FORMULA_STARTS) + text


def _few(names: Sequence[str]) -> str:
    return ", ".join(names[:2]) + ", ..." * (len(names) > 2)


def _with_links(
    header: Sequence[str], cells: Sequence[Sequence[str]], right: Sequence[int], links: Sequence[str | None]
) -> list[str]:
    """A table without its empty columns, and each row's link on a line below it."""
    kept = [at for at in range(len(header)) if any(row[at] for row in cells)]
    rows = [[row[at] for at in kept] for row in cells]
    lines = iter(table([header[at] for at in kept], rows, [kept.index(at) for at in right if at in kept]))
    shown = [next(lines)]
    for row, link in zip(rows, links, strict=True):
        shown.append(next(lines))
        if shown[-1] == plain(row[0]):  # too long for its column, so the rest of the row is on the next line
            shown.append(next(lines))
        shown += [f"  {paint(link, 'dim')}"] if link else []
    return shown
