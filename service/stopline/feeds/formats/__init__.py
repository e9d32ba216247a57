"""The formats that files come in, one module each. To add one, add a module here that sets `FORMAT`.

Every module is imported whenever a file is read, so import anything heavy inside `read`.
"""

import importlib
import pkgutil
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import TYPE_CHECKING

from stopline.feeds.document import Document

if TYPE_CHECKING:
    from stopline.contract.events import Event
    from stopline.feeds.reports.cases import Report
    from stopline.feeds.tables.grid import Grid


@dataclass(frozen=True)
class ReportFormat:
    """A test runner's output. It gives cases; runs, groups, retries and ids are worked out from those."""

    name: str
    recognises: Callable[[Document], bool]
    read: "Callable[[Document], list[Report]]"
    rank: int = 0  # of the formats that recognise a file, the lowest reads it

    def reports(self, document: Document) -> "list[Report]":
        reports = self.read(document)
        for report in reports:
            report.writer = report.writer or self.name
        return reports


@dataclass(frozen=True)
class TableFormat:
    """Rows and columns. It gives cells; what they mean is worked out from those."""

    name: str
    recognises: Callable[[Document], bool]
    read: "Callable[[Document], Grid]"
    rank: int


@dataclass(frozen=True)
class EventFormat:
    name: str
    recognises: Callable[[Document], bool]
    read: "Callable[[Document], list[Event]]"
    rank: int


Format = ReportFormat | TableFormat | EventFormat


@cache
def all_formats() -> list[Format]:
    modules = (importlib.import_module(f"{__name__}.{found.name}") for found in pkgutil.iter_modules(__path__))
    return sorted((module.FORMAT for module in modules), key=lambda each: each.rank)


def format_of(document: Document) -> Format | None:
    return next((each for each in all_formats() if each.recognises(document)), None)


def report_format_names() -> str:
    *others, last = sorted((each.name for each in all_formats() if isinstance(each, ReportFormat)), key=str.lower)
    return f"{', '.join(others)} or {last}"
