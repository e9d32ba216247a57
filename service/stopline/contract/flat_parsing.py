"""The quick way from bytes to events, for valid input with no `detail` or `policy`.

Pydantic's JSON reader keeps the last of a repeated field without a word. Outside strings a colon follows each field
and nothing else, so counting colons shows that none was repeated.
"""

from functools import cache
from typing import Annotated, Any

from pydantic import Field, TypeAdapter, ValidationError

from stopline.contract.events import Event
from stopline.contract.limits import MAX_EVENTS_IN_BATCH

_OPEN_BRACKET = ord("[")


@cache
def _batches() -> TypeAdapter[list[Event]]:
    return TypeAdapter(Annotated[list[Event], Field(max_length=MAX_EVENTS_IN_BATCH, fail_fast=True)])


def parse_flat(raw: bytes) -> list[Any] | None:
    """The events, or None if the input needs a thorough look."""
    try:
        if raw[0] != _OPEN_BRACKET:
            event = Event.__pydantic_validator__.validate_json(raw)
            events, fields = [event], len(event.__pydantic_fields_set__)
        else:
            events = _batches().validate_json(raw)
            fields = sum([len(event.__pydantic_fields_set__) for event in events])
    except ValidationError:
        return None
    surplus = raw.count(b":") - fields
    if surplus and (b"\\" in raw or surplus != sum(map(_inner_colons, events))):
        return None
    return events


def _inner_colons(event: Event) -> int:
    texts = f"{event.campaign}{event.component}{event.timestamp}{event.unit}{event.id}"
    return texts.count(":") + (0 if event.tally is None else 2 + event.tally.source.count(":"))
