"""Puts together the inputs that one command was given."""

from collections import Counter, defaultdict
from collections.abc import Callable
from pathlib import Path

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
from stopline.feeds.tables.table import table_events


class Inputs:
    """Takes whole inputs one by one, and then gives their events: JSON's as written, then tables', then reports'."""

    def __init__(self, options: ReadOptions, warn: Warn, seen: Callable[[InputFile], None]) -> None:
        self._options, self._warn, self._seen = options, warn, seen
        self._written: list[Event] = []
        self._tables: list[list[Event]] = []
        self._editions: dict[tuple[str, str], tuple[str, Counter[float | None]]] = {}
        self._reports: list[Report] = []

    def read_directory(self, path: Path) -> None:
        for file, reports in read_directory(path, self._options, self._warn):
            self._reports += reports
            self._seen(file)

    def read(self, file: InputFile) -> None:
        self._seen(file)
        document = Document(file, self._options, self._warn)
        found = format_of(document)
        if found is None:
            list(read_trees(document))  # damage is the likelier cause
            root = document.xml_root or ""
            raise InputError(
                f"{file.name}: is XML with the root {shown(root)}, and not a report in {report_format_names()}; "
                + xml_advice(root)
            )
        if isinstance(found, ReportFormat):
            self._reports += found.reports(document)
        elif isinstance(found, TableFormat):
            self._read_table(found.read(document))
        else:
            self._written += found.read(document)

    def events(self) -> list[Event]:
        ends = json_events.heartbeats_at_end(self._written, self._options)
        return self._written + ends + self._table_events() + report_events(self._reports, self._options, self._warn)

    def _read_table(self, grid: Grid) -> None:
        self._tables.append(events := table_events(grid, self._options, self._warn))
        # The engine takes tables that begin alike for editions of one, and would count only the longer.
        failures: dict[tuple[str, str], Counter[float | None]] = defaultdict(Counter)
        for event in events:
            if event.tally:
                failures[event.key, event.tally.source][event.at] += event.count
        for (key, source), own in failures.items():
            name, earlier = self._editions.setdefault((key, source), (grid.name, own))
            if not (own <= earlier or earlier <= own):
                raise InputError(
                    f"{grid.name}: begins as {name} does for {shown(key)} but holds other failures; put their rows "
                    "in one table, or publish each with its own --run-id"
                )

    def _table_events(self) -> list[Event]:
        events = [event for table in self._tables for event in table]
        if len(self._tables) > 1:
            tables_of = Counter(key for table in self._tables for key in {event.key for event in table})
            if shared := [key for key, count in tables_of.items() if count > 1]:
                self._warn(f"several tables name {listed(shared, 3)}; their rows are placed on one clock")
                # One table's failure-free stretch must not run ahead of another's failures.
                events.sort(key=lambda event: (event.key, event.at, event.count == 0))
        return events
