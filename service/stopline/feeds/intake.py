"""Tells each input's format by its content, and puts together what one command was given."""

import re
from collections import Counter, defaultdict

from stopline.contract.events import Event
from stopline.feeds import json_events, json_values
from stopline.feeds.errors import InputError, Warn, listed, shown
from stopline.feeds.options import ReadOptions
from stopline.feeds.reports import go_test, junit
from stopline.feeds.reports.counting import Report, report_events
from stopline.feeds.source import Source
from stopline.feeds.tables import delimited, json_records
from stopline.feeds.tables.grid import Grid
from stopline.feeds.tables.table import table_events

_UNREADABLE = {
    b"\xd0\xcf\x11\xe0": "an old (.xls) or password-protected workbook; save it as xlsx or CSV",
    b"\x1f\x8b": "compressed with gzip; unpack it first",
    b"%PDF": "a PDF; export the table as CSV or xlsx",
}
_JSON_START = re.compile(r"""(?:\s*+(?://|#)[^\n]*+\n)*+\s*+(?:\{|\[\s*+(?:[\]\[{"\d-]|//|\Z))""")
_ARRAY_START = re.compile(r"\s*\[\s*\{")


class Intake:
    """Takes whole inputs one by one, and then gives their events: JSON's as written, then tables', then reports'."""

    def __init__(self, options: ReadOptions, warn: Warn) -> None:
        self._options, self._warn = options, warn
        self._written: list[Event] = []
        self._tables: list[list[Event]] = []
        self._editions: dict[tuple[str, str], tuple[str, Counter[float | None]]] = {}
        self._reports: list[Report] = []

    def read(self, source: Source) -> None:
        for magic, what in _UNREADABLE.items():
            if source.content.startswith(magic):
                raise InputError(f"{source.name}: is {what}")
        if source.content.startswith(b"PK\x03\x04"):
            from stopline.feeds.tables.workbook import read_sheet

            self._read_table(read_sheet(source, self._options))
            return
        text = source.text(self._options.encoding, self._warn)
        if not text or text.isspace():
            raise InputError(f"{source.name}: is empty")
        if text[:1000].lstrip().startswith("<"):
            self._reports += junit.read_reports(source, text, self._warn)
        elif go_test.resembles_go_test(text) and not _ARRAY_START.match(text):
            self._reports += go_test.read_reports(source, text, self._warn)
        elif _JSON_START.match(text) or '\n{"' in text[:1000].partition(",")[0]:
            self._read_json(source, text)
        else:
            self._read_table(delimited.read_grid(source, text, self._options))

    def events(self) -> list[Event]:
        ends = json_events.heartbeats_at_end(self._written, self._options)
        return self._written + ends + self._table_events() + report_events(self._reports, self._options, self._warn)

    def _read_json(self, source: Source, text: str) -> None:
        values = json_values.read_values(source.name, text)
        if not values:
            self._warn(f"{source.name}: there is no event in it")
        elif go_test.is_record(values[0].value):
            self._reports += go_test.reports_of_records(source, values, self._warn)
        elif json_records.is_table(values[0].value, self._options):
            self._read_table(json_records.read_grid(source, values))
        else:
            self._written += json_events.read_written(source, values, self._options, self._warn)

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
