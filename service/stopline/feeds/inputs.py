"""Puts together the inputs that one command was given."""

from collections.abc import Callable, Iterable, Iterator
from datetime import date
from functools import cached_property
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING

from stopline.contract.events import Event
from stopline.feeds.document import Document
from stopline.feeds.errors import InputError, Warn, shown
from stopline.feeds.formats import ReportFormat, TableFormat, format_of, json_events, report_format_names
from stopline.feeds.input_file import InputFile
from stopline.feeds.options import ReadOptions
from stopline.feeds.other_runners import xml_advice
from stopline.feeds.reports.cases import Report
from stopline.feeds.reports.counting import report_events
from stopline.feeds.reports.directory import read_directory
from stopline.feeds.reports.xml_tree import read_trees
from stopline.feeds.tables.grid import Grid

if TYPE_CHECKING:
    from stopline.contract.plain_events import AnyEvent
    from stopline.feeds.pace import Pace
    from stopline.feeds.tables.effort import Schedule
    from stopline.feeds.tables.table import Table


class Inputs:
    """Takes whole inputs one by one, and then gives their events: JSON's as written, then tables', then reports'."""

    def __init__(self, options: ReadOptions, warn: Warn, seen: Callable[[InputFile], None], note: Warn) -> None:
        self._options, self._warn, self._seen, self._note = options, warn, seen, note
        self._written: list[Event] = []
        self._tables: list[Table] = []
        self._reports: list[Report] = []

    def read_directory(self, path: Path) -> None:
        for file, reports in read_directory(path, self._options, self._warn):
            self._reports += reports
            self._seen(file)

    def read(self, file: InputFile) -> None:
        self._seen(file)
        if grid := self._read_unless_table(Document(file, self._options, self._warn)):
            from stopline.feeds.tables.table import Table

            self._tables.append(Table(grid, self._options, self._schedule, self._warn))
            self._warn_if_stale(file, self._tables[-1].last_day)
            self._note(self._tables[-1].how_read)

    def events(self) -> Iterator[Event]:
        """Raises InputError at once, and never part-way."""
        ends = json_events.heartbeats_at_end(self._written, self._options)
        return chain(self._written, ends, self._table_events(), report_events(self._reports, self._options, self._warn))

    def paces(self) -> "dict[str, Pace]":
        """By key, from the table that goes on longest."""
        return dict(sorted((item for table in self._tables for item in table.paces.items()), key=lambda item: item[1]))

    def lone_table_events(self) -> "Iterator[AnyEvent] | None":
        """If one table is all there is: its events, without what only guards against a repeat."""
        return self._tables[0].once() if len(self._tables) == 1 and not (self._written or self._reports) else None

    def _warn_if_stale(self, file: InputFile, last_day: date | None) -> None:
        """As when a nightly export has failed, and --end goes on. A day's grace is for time zones."""
        if file.written and last_day and (last_day - (written := date.fromtimestamp(file.written))).days > 1:
            self._warn(
                f"{file.name}: was written on {written}, so it cannot hold the failures up to {last_day}, yet those "
                "days count as clean testing; export it again"
            )

    def _read_unless_table(self, document: Document) -> Grid | None:
        found = format_of(document)
        if found is None:
            list(read_trees(document))  # damage is the likelier cause
            root = document.xml_root or ""
            raise InputError(
                f"{document.name}: is XML with the root {shown(root)}, and not a report in {report_format_names()}; "
                + xml_advice(root)
            )
        if isinstance(found, TableFormat):
            return found.read(document)
        if isinstance(found, ReportFormat):
            self._reports += found.reports(document)
        else:
            self._written += found.read(document)
        return None

    @cached_property
    def _schedule(self) -> "Schedule":
        from stopline.feeds.tables import effort

        options, log, holidays = self._options, None, frozenset[date]()
        if options.effort is not None:
            document, grid = self._beside(Path(options.effort))
            log = effort.read_effort(grid() or Grid(document.name, "", []), options, self._warn)
        if options.holidays is not None:
            document, grid = self._beside(Path(options.holidays))
            in_workbook = grid() if document.file.content.startswith(b"PK") else None
            holidays = effort.read_holidays(in_workbook or effort.holiday_lines(document.name, document.text), options)
        return effort.Schedule(log, holidays)

    def _beside(self, path: Path) -> tuple[Document, Callable[[], Grid | None]]:
        """A file that an option names. The options that describe the table of failures do not describe it."""
        self._seen(file := InputFile.of(path))
        document = Document(file, ReadOptions(encoding=self._options.encoding), self._warn)
        return document, lambda: found.read(document) if isinstance(found := format_of(document), TableFormat) else None

    def _table_events(self) -> Iterable[Event]:
        if len(self._tables) < 2:
            return chain(*self._tables)
        from stopline.feeds.tables.several import on_one_clock

        return on_one_clock([(table.name, list(table)) for table in self._tables], self._warn)
