"""From paths to batches of events."""

import csv
import json
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path

from stopline.contract.events import Event
from stopline.contract.parsing import parse_event
from stopline.feeds.errors import InputError, Warn
from stopline.feeds.options import ReadOptions


def read_events(paths: Sequence[str | Path], options: ReadOptions, warn: Warn) -> Iterator[list[Event]]:
    """Batches of events, in order. Every file is checked whole before the first batch. `-` is standard input."""
    yield from [_read(Path(path), options) for path in paths]


def _read(path: Path, options: ReadOptions) -> list[Event]:
    given = {"campaign": options.campaign or "default", "component": options.component or path.stem}
    try:
        text = sys.stdin.read() if str(path) == "-" else path.read_text("utf-8-sig")
        if text.lstrip().startswith("{"):
            return [parse_event(given | json.loads(line)) for line in text.splitlines() if line.strip()]
        events = []
        for row in csv.DictReader(text.splitlines()):
            counted = {"type": "progress", "failures": int(row["count"])} if "count" in row else {}
            events.append(parse_event(given | {"at": float(row["time"]), "unit": options.unit} | counted))
        if options.end is not None:
            events.append(parse_event(given | {"type": "progress", "at": float(options.end), "unit": options.unit}))
    except (OSError, ValueError, KeyError) as error:
        raise InputError(f"{path}: {error}") from None
    return events
