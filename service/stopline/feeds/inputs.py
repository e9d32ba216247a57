"""Puts together the inputs that one command was given."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator
from datetime import date
from functools import cached_property
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING

from stopline.contract.events import Event
from stopline.feeds.document import Document
from stopline.feeds.errors import InputError, Warn, listed, shown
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
            self._note(self._tables[-1].how_read)

    def events(self) -> Iterator[Event]:
        """Raises InputError at once, and never part-way."""
        ends = json_events.heartbeats_at_end(self._written, self._options)
        return chain(self._written, ends, self._table_events(), report_events(self._reports, self._options, self._warn))

    def lone_table_events(self) -> "Iterator[AnyEvent] | None":
        """If one table is all there is: its events, without what only guards against a repeat."""
        return self._tables[0].once() if len(self._tables) == 1 and not (self._written or self._reports) else None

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
        tables = [(table.name, list(table)) for table in self._tables]
        _check_editions(tables)
        events = [event for _, table in tables for event in table]
        tables_of = Counter(key for _, table in tables for key in {event.key for event in table if event.tally})
        if shared := [key for key, count in tables_of.items() if count > 1]:
            self._warn(f"several tables name {listed(shared, 3)}; their rows are placed on one clock")
            # One table's failure-free stretch must not run ahead of another's failures.
            events.sort(key=lambda event: (event.key, event.at or 0, event.count == 0 and event.at is not None))
        return events


def _check_editions(tables: list[tuple[str, list[Event]]]) -> None:
    """The engine takes tables that begin alike for editions of one, and would count only the longer."""
    editions: dict[tuple[str, str], tuple[str, Counter[float | None]]] = {}
    for name, events in tables:
        failures: dict[tuple[str, str], Counter[float | None]] = defaultdict(Counter)
        for event in events:
            if event.tally:
                failures[event.key, event.tally.source][event.at] += event.count
        for (key, source), own in failures.items():
            other, earlier = editions.setdefault((key, source), (name, own))
            if not (own <= earlier or earlier <= own):
                raise InputError(
                    f"{name}: begins as {other} does for {shown(key)} but holds other failures; put their rows "
                    "in one table, or publish each with its own --run-id"
                )
