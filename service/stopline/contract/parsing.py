"""From bytes to events. Whatever the bytes are, the answer is events and refusals, never an exception."""

import json
import re
from collections.abc import Iterator
from typing import Any

from pydantic import ValidationError

from stopline.contract import limits
from stopline.contract.dead_letters import Refusal
from stopline.contract.events import Event
from stopline.contract.fields import explain
from stopline.contract.policies import Policy
from stopline.contract.salvage import salvage

_BLANKS = re.compile(r"[ \t\r\n]*")
_KNOWN_FIELDS = [*Event.model_fields, *Policy.model_fields]


class _Members(dict[str, Any]):
    """A JSON object that remembers a field given twice."""

    repeated: str | None = None


def _members(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    members = dict(pairs)
    if len(members) == len(pairs):
        return members
    flawed, seen = _Members(members), set()
    for name, value in pairs:
        if name in seen:
            flawed.repeated = name
        seen.add(name)
        if name == "failures" and type(value) is int and type(flawed[name]) is int:
            flawed[name] = max(value, flawed[name])  # the refusal weighs as the largest claim
    return flawed


_DECODER = json.JSONDecoder(object_pairs_hook=_members)


def parse_record(raw: bytes | None, key: bytes | None = None) -> list[Event | Refusal]:
    """A Kafka record: one event or an array. A bad event of an array is refused alone, in its place."""
    return _parse(raw or b"", key, limits.MAX_RECORD_BYTES, lines=False)


def parse_body(raw: bytes) -> list[Event | Refusal]:
    """An HTTP body: as a record, or JSON Lines."""
    return _parse(raw, None, limits.MAX_BODY_BYTES, lines=True)


def parse_event(fields: Any) -> Event:
    """An event from decoded JSON. Raises ValueError, naming the field and the cause."""
    if not isinstance(fields, dict):
        raise ValueError(f"an event is a JSON object, got {fields!r:.60}")
    if (repeated := _repeated_field(fields)) is not None:
        raise ValueError(f"field {repeated!r:.60} is repeated")
    try:
        return Event.model_validate(fields)
    except ValidationError as error:
        raise ValueError(explain(error, _KNOWN_FIELDS)) from None


def _repeated_field(fields: dict[str, Any], depth: int = 0) -> str | None:
    if isinstance(fields, _Members):
        return fields.repeated
    for name in ("policy", "tally", "target", "ceiling", "params", "delta"):
        inner = fields.get(name)
        if isinstance(inner, dict) and depth < 3 and (repeated := _repeated_field(inner, depth + 1)) is not None:
            return f"{name}.{repeated}"
    return None


def _parse(raw: bytes, key: bytes | None, max_bytes: int, lines: bool) -> list[Event | Refusal]:
    try:
        if len(raw) > max_bytes:
            raise ValueError(f"larger than the limit of {max_bytes} bytes")
        values = list(_split(_decode(raw), lines))
    except ValueError as error:
        return [*salvage(str(error), raw, key)]
    parsed: list[Event | Refusal] = []
    for position, (value, text, alone) in enumerate(values):
        try:
            parsed.append(parse_event(value))
        except ValueError as error:
            original = raw if alone and len(values) == 1 else text.encode()
            found = salvage(str(error), original, key, value)
            parsed.extend(found if original is raw else [refusal._replace(position=position) for refusal in found])
    return parsed


def _decode(raw: bytes) -> str:
    try:
        return raw.decode("utf-8-sig")
    except UnicodeDecodeError as error:
        raise ValueError(f"not UTF-8: byte {error.start} is 0x{error.object[error.start]:02x}") from None


def _split(text: str, lines: bool) -> Iterator[tuple[Any, str, bool]]:
    """Each event's value, its own text, and whether it stood outside any array."""
    at, count = _skip(text, 0), 0
    if at == len(text):
        raise ValueError("empty: there is no event in it")
    try:
        while at < len(text):
            in_array = text[at] == "["
            at = _skip(text, at + in_array)
            more = not (in_array and text.startswith("]", at))
            while more:
                value, end = _DECODER.raw_decode(text, at)
                if (count := count + 1) > limits.MAX_EVENTS_IN_BATCH:
                    raise OverflowError
                yield value, text[at:end], not in_array
                at = _skip(text, end)
                more = in_array and text.startswith(",", at)
                at = _skip(text, at + more)
            if in_array and not text.startswith("]", at):
                raise json.JSONDecodeError("Expecting ',' or ']'", text, at)
            at = _skip(text, at + in_array)
            if at < len(text) and not lines:
                raise json.JSONDecodeError("More follows the first value", text, at)
    except json.JSONDecodeError as error:
        raise ValueError(f"not JSON: {error.msg} at line {error.lineno}, column {error.colno}") from None
    except ValueError:
        raise ValueError("not JSON: a number has too many digits") from None
    except RecursionError:
        raise ValueError(f"nested more than {limits.MAX_NESTING} deep") from None
    except OverflowError:
        raise ValueError(f"more than the limit of {limits.MAX_EVENTS_IN_BATCH} events in one batch") from None


def _skip(text: str, at: int) -> int:
    blanks = _BLANKS.match(text, at)
    assert blanks is not None
    return blanks.end()
