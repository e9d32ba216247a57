"""Rows that are not failures of the product: duplicates, invalid reports and stories."""

import re
import shlex

from stopline.feeds.errors import Warn, listed, shown
from stopline.feeds.options import ReadOptions
from stopline.feeds.tables.columns import Columns
from stopline.feeds.tables.grid import MANY, Column
from stopline.feeds.tables.vocabulary import key_of

_DESCRIBES_ROW = re.compile(
    "type$|r[ei]solu[tcz]|reason|^(result|outcome|status|state|tracker|level|labels?|tags|losung|решение|解決状況|解决结果)$"
)
_NOT_FAILURES = re.compile(
    "pass(ed)?|success|(user)?story|epic|(sub)?task|(new)?feature|enhancement|improvement|question|info|debug|documentation|"
    "dupli\\w*|invalid|incomplete|rejected|nota(bug|defect|problem|nissue)|(works)?asdesigned|bydesign|worksforme|"
    "(cannot|cant|unableto)reproduce|notreproducible|notplanned|doublon|дубликат|重複|重复"
)


def leave_out(columns: Columns, options: ReadOptions, warn: Warn) -> int:
    """Drop the rows that --skip names, and say how many."""
    before = columns.rows
    dropped: set[int] = set()
    for title, values in options.skips():
        wanted, met = {key_of(value) or value: value for value in values}, set[str]()
        for column in columns.named("--skip", title):
            found = {cell: wanted.keys() & _keys(cell) for cell in set(column.cells)}
            dropped.update(offset for offset, cell in enumerate(column.cells) if found[cell])
            met.update(*found.values())
        if not met and before:
            warn(f"{columns.grid.name}: --skip: no row has {listed(values)} as its {shown(title)}")
    if dropped:
        columns.rows = [row for offset, row in enumerate(before) if offset not in dropped]
    return len(dropped)


def warn_of_other_issues(unread: list[Column], warn: Warn) -> None:
    for column in unread:
        if _DESCRIBES_ROW.search(column.key):
            parts = {
                cell: [p for p in cell.split(MANY) if _NOT_FAILURES.fullmatch(key_of(p))] for cell in {*column.cells}
            }
            if values := sorted({part for found in parts.values() for part in found}):
                rows = sum(bool(parts[cell]) for cell in column.cells)
                option = shlex.quote(f"{column.title[1:-1]}={','.join(values[:12])}")
                warn(
                    f"{column.grid.name}: {rows:,} row(s) count as failures though {column.title} is {listed(values)}; "
                    f"to leave them out, give --skip {option if option.isprintable() else 'COLUMN=VALUE'}"
                )


def _keys(cell: str) -> set[str]:
    return {key_of(part) or part for part in cell.split(MANY)}
