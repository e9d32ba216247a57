"""Events that a user wrote as JSON."""

import math
import unicodedata
from collections import defaultdict
from contextlib import suppress
from typing import Any

from stopline.contract.events import Event
from stopline.contract.limits import MAX_EXPOSURE
from stopline.contract.parsing import parse_event
from stopline.feeds.document import Document
from stopline.feeds.errors import InputError, Warn, shown
from stopline.feeds.formats import EventFormat
from stopline.feeds.input_file import STANDARD_INPUT, UNKNOWN_ENCODING, is_undecoded
from stopline.feeds.json_values import Located
from stopline.feeds.names import usable_name
from stopline.feeds.options import ReadOptions
from stopline.feeds.other_runners import json_advice


class EventReader:
    """Checks events, filling in the campaign and component that they lack. What an event says itself stands."""

    def __init__(self, name: str, options: ReadOptions, warn: Warn, component: str | None = None) -> None:
        self._name, self._warn = name, warn
        given = {"campaign": options.campaign, "component": options.component}
        self._unchallenged = {field: value for field, value in given.items() if value}
        self._defaults = ({"component": component} if component else {}) | self._unchallenged

    def event(self, located: Located) -> Event:
        try:
            event = self._parsed(located.value)
        except ValueError as error:
            hint = "; give it in the event or with --component" if "'component' is required" in str(error) else ""
            raise InputError(f"{self._name}: line {located.line}: {error}{hint}") from None
        for field, given in list(self._unchallenged.items()):
            if (own := getattr(event, field)) != given:
                del self._unchallenged[field]
                self._warn(f"{self._name}: line {located.line} keeps its own {field}, {shown(own)}, despite --{field}")
        return event

    def _parsed(self, fields: Any) -> Event:
        if not isinstance(fields, dict):
            return parse_event(fields)
        with suppress(ValueError):
            event = parse_event(self._defaults | fields)
            if event.key.isascii() and event.component == event.component.strip():
                return event
        return parse_event(self._defaults | _as_meant(fields))


def _as_meant(fields: dict[str, Any]) -> dict[str, Any]:
    """The fields without the slips that have only one reading: letter case, 2.0 for 2, a number in quotes."""
    meant: dict[str, Any] = {}
    for given, value in fields.items():
        name = given.strip().lower() if given.strip().lower() in Event.model_fields else given
        if name in meant:
            raise ValueError(f"field {shown(name)} is repeated")
        if isinstance(value, str):
            if is_undecoded(value):
                raise ValueError(f"field {shown(name)} {UNKNOWN_ENCODING}")
            if name in ("at", "elapsed", "failures"):
                with suppress(ValueError):
                    value = float(value)
            elif name == "type":
                value = unicodedata.normalize("NFKC", value).strip().lower()
            elif name in ("campaign", "component"):
                value = unicodedata.normalize("NFC", value).strip()
        if name == "failures" and isinstance(value, float) and value.is_integer():
            value = int(value)
        elif name in ("id", "campaign", "component") and type(value) is int:
            value = str(value)
        meant[name] = value
    return meant


def _read(document: Document) -> list[Event]:
    """A whole file's events. Its stem is the component only if none of them names one."""
    file, values = document.file, document.json_values
    if values and (advice := json_advice(values[0].value)):
        raise InputError(f"{file.name}: is a test runner's own JSON report; {advice}")
    if not values:
        document.warn(f"{file.name}: there is no event in it")
    named = any(isinstance(value, dict) and "component" in map(str.lower, value) for _, value in values)
    stem = None if named or file.name == STANDARD_INPUT else usable_name(file.stem)
    reader = EventReader(file.name, document.options, document.warn, stem)
    return [reader.event(located) for located in values]


def heartbeats_at_end(events: list[Event], options: ReadOptions) -> list[Event]:
    """For each component, the event that carries its last run on to --end."""
    if options.end is None or not events:
        return []
    try:
        end = float(options.end)
    except ValueError:
        end = math.nan
    if not 0 <= end <= MAX_EXPOSURE:
        raise InputError(f"--end: {shown(options.end)} is not an amount of exposure, which JSON events need")
    runs: dict[str, list[Event]] = defaultdict(list)
    for event in events:
        if event.type == "reset":
            runs[event.key].clear()
        runs[event.key].append(event)
    return [_heartbeat(run, end) for run in runs.values() if run[-1].type != "close"]


def _heartbeat(run: list[Event], end: float) -> Event:
    last, units = run[-1], {event.unit for event in run if event.at is not None or event.elapsed is not None}
    if len(units - {None}) > 1 or (not units and any(event.timestamp for event in run)):
        raise InputError(f"--end: {shown(last.key)} is not positioned by 'at' or 'elapsed' in one unit")
    added = [event.elapsed for event in run if event.elapsed is not None]
    reached = math.fsum(added) if added else max(event.at or 0 for event in run)
    if end < reached and not math.isclose(end, reached):
        raise InputError(f"--end {end:g} is before the last event of {shown(last.key)}, at {reached:g}")
    position = {"elapsed": max(end - reached, 0)} if added else {"at": end}
    unit = next(iter(units - {None}), None)
    return parse_event(
        {"campaign": last.campaign, "component": last.component, "type": "progress", "unit": unit} | position
    )


FORMAT = EventFormat("JSON events", lambda document: document.is_json, _read, rank=20)
