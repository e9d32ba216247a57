"""JSON that is a table and not events: records as pandas, `gh`, Jira and Bugzilla give them, or arrays."""

from itertools import zip_longest
from typing import Any, get_args

from stopline.contract.events import Event, EventType
from stopline.feeds.document import Document
from stopline.feeds.errors import InputError, shown
from stopline.feeds.formats import TableFormat
from stopline.feeds.limits import MAX_SHEET_CELLS
from stopline.feeds.options import ReadOptions
from stopline.feeds.other_runners import json_advice
from stopline.feeds.tables.grid import MANY, Exact, Grid, Row
from stopline.feeds.tables.numbers import is_number
from stopline.feeds.tables.vocabulary import POSITIONS, meaning


def is_table(first: Any, options: ReadOptions) -> bool:
    """Whether JSON that begins with this value is placed by a column that events do not have."""
    if not isinstance(first, dict):
        return isinstance(first, list) or type(first) in (int, float)
    if json_advice(first):
        return False
    if options.time_column or options.gap_column or options.date_column:
        return True
    if first.keys() & {"at", "elapsed"} or first.get("type") in get_args(EventType):
        return False
    if type(first.get("timestamp")) is int and "result" in first:  # Jenkins's builds
        return True
    titles = (title for title in _fields(first) if title.strip().lower() not in Event.model_fields)
    return any(found and found.role in POSITIONS for found in map(meaning, titles))


def _recognises(document: Document) -> bool:
    if not document.is_json:
        return False
    if not document.json_values:  # a tracker that found no bug, if the options say over what span
        return document.options.end is not None or document.options.effort is not None
    return is_table(document.json_values[0].value, document.options)


def _read(document: Document) -> Grid:
    """Rows are numbered by line, or by record where several share a line."""
    file, values = document.file, document.json_values
    if not values:
        return _without_rows(document)
    first = values[0].value
    by_line = len({line for line, _ in values}) == len(values)
    records = [(line if by_line else number, value) for number, (line, value) in enumerate(values, 1)]
    rows: list[tuple[int, Any]]
    if not isinstance(first, dict):
        rows = [(number, value if isinstance(value, list) else [value]) for number, value in records]
    elif len(values) == 1 and all(isinstance(column, list) for column in first.values()):
        rows, by_line = list(enumerate([list(first), *zip_longest(*first.values())])), False
    else:
        for number, value in records:
            if not isinstance(value, dict):
                place = f"{'line' if by_line else 'record'} {number}"
                raise InputError(f"{file.name}: {place}: {shown(value)} is not an object, as the first record is")
        records = [(number, _fields(value)) for number, value in records]
        titles = list({title: None for _, fields in records for title in fields})
        if len(titles) * len(records) > MAX_SHEET_CELLS:
            raise InputError(f"{file.name}: more than the limit of {MAX_SHEET_CELLS:,} cells")
        rows = [(records[0][0], titles), *((number, map(fields.get, titles)) for number, fields in records)]
    # A record of nulls is a bad row, and not a blank one.
    texts = ((number, list(map(_cell, cells))) for number, cells in rows)
    kept = [Row(number, cells if any(cells) else ["null"] * max(len(cells), 1)) for number, cells in texts]
    return Grid(file.name, file.stem, kept, row_word="line" if by_line else "record", is_json=True)


def _without_rows(document: Document) -> Grid:
    """It has whatever columns the options name."""
    options = document.options
    named = [value for name, value in vars(options).items() if name.endswith("_column") and value not in (None, "none")]
    dated = options.effort is not None or not is_number(str(options.end)) or len(str(options.end)) == 8
    titles = ["date" if dated else "time", *named, *(title for title, _ in options.skips())]
    return Grid(document.name, document.stem, [Row(1, list(dict.fromkeys(titles)))], is_json=True)


def _fields(record: dict[str, Any]) -> dict[str, Any]:
    nested = record.get("fields")
    return record | nested if isinstance(nested, dict) else record


def _cell(value: Any, in_list: bool = False) -> str:
    if isinstance(value, list):
        return "" if in_list else MANY.join(filter(None, (_cell(item, in_list=True) for item in value)))
    if isinstance(value, dict):
        value = value["name"] if isinstance(value.get("name"), str) else None
    return Exact(value) if type(value) in (int, float) else "" if value is None else str(value).strip()


FORMAT = TableFormat("JSON records", _recognises, _read, rank=10)
