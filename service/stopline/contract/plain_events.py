"""The hosts' quick way from bytes to events, for failures and progress with nothing nested in them.

It only ever says yes. Whatever it is unsure of goes to `parsing`, which it must agree with.
"""

from collections.abc import Sequence
from typing import Annotated, Any, ClassVar, Literal

import msgspec
from msgspec import Meta

from stopline.contract import limits
from stopline.contract.dead_letters import Refusal
from stopline.contract.events import Event, check_timestamp
from stopline.contract.fields import DEFAULT_CAMPAIGN
from stopline.contract.parsing import parse_body, parse_record

_Name = Annotated[str, Meta(min_length=1, max_length=limits.MAX_NAME_LENGTH)]
_Exposure = Annotated[float, Meta(ge=0, le=limits.MAX_EXPOSURE)]
_ABSENT: Any = ""  # no input can give it, so it shows which fields were left out
_OPEN_BRACKET = ord("[")


class PlainEvent(msgspec.Struct, kw_only=True, forbid_unknown_fields=True, omit_defaults=True, gc=False):
    """Reads as an Event does, and costs a fifth as much to make."""

    campaign: _Name = _ABSENT
    component: _Name
    type: Literal["failure", "progress"] = _ABSENT
    at: _Exposure | None = None
    elapsed: _Exposure | None = None
    timestamp: str | None = None
    failures: Annotated[int, Meta(ge=0, le=limits.MAX_FAILURES_IN_EVENT)] | None = None
    unit: Annotated[str, Meta(min_length=1, max_length=limits.MAX_UNIT_LENGTH)] | None = None
    id: Annotated[str, Meta(min_length=1, max_length=limits.MAX_ID_LENGTH)] | None = None

    detail: ClassVar[None] = None
    policy: ClassVar[None] = None
    tally: ClassVar[None] = None
    source: ClassVar[None] = None
    part: ClassVar[None] = None
    timeout: ClassVar[None] = None
    stretch: ClassVar[None] = None
    build: ClassVar[None] = None
    signature: ClassVar[None] = None
    severity: ClassVar[None] = None
    incident: ClassVar[None] = None
    tests: ClassVar[None] = None
    arm: ClassVar[None] = None
    target: ClassVar[None] = None
    note: ClassVar[None] = None
    by: ClassVar[None] = None
    ongoing: ClassVar[None] = None
    retire: ClassVar[None] = None
    labelled: ClassVar[bool] = False

    @property
    def key(self) -> str:
        return f"{self.campaign}/{self.component}"

    @property
    def count(self) -> int:
        return 1 if self.type == "failure" else self.failures or 0

    def to_json(self) -> bytes:
        return msgspec.json.encode(self)


AnyEvent = Event | PlainEvent

_decode_one = msgspec.json.Decoder(PlainEvent).decode
_decode_array = msgspec.json.Decoder(Annotated[list[PlainEvent], Meta(max_length=limits.MAX_EVENTS_IN_BATCH)]).decode
_encode = msgspec.json.Encoder(enc_hook=lambda event: msgspec.Raw(event.to_json())).encode


def read_record(raw: bytes | None, key: bytes | None = None) -> Sequence[AnyEvent | Refusal]:
    """As `parse_record`."""
    return (raw and len(raw) <= limits.MAX_RECORD_BYTES and _plain_events(raw)) or parse_record(raw, key)


def read_body(raw: bytes) -> Sequence[AnyEvent | Refusal]:
    """As `parse_body`."""
    return (raw and len(raw) <= limits.MAX_BODY_BYTES and _plain_events(raw)) or parse_body(raw)


def json_array(events: Sequence[AnyEvent]) -> bytes:
    return _encode(events)


def _plain_events(raw: bytes) -> list[PlainEvent] | None:
    """The decoder keeps the last of a repeated field without a word. But outside strings a colon follows each field
    and nothing else, so counting colons shows that none was repeated."""
    try:
        if raw[0] == _OPEN_BRACKET:
            events: list[PlainEvent] = _decode_array(raw)
            fields = sum(map(_complete, events))
        else:
            events = [_decode_one(raw)]
            fields = _complete(events[0])
    except (msgspec.DecodeError, ValueError):
        return None
    surplus = raw.count(b":") - fields
    if surplus and (b"\\" in raw or surplus != sum(map(_colons_in_strings, events))):
        return None
    return events


def _complete(event: PlainEvent) -> int:
    """Fill in the defaults, and count the fields that were given. Raises ValueError if it needs a closer look."""
    given, campaign = 1, event.campaign
    if campaign:
        given += 1
    else:
        event.campaign = DEFAULT_CAMPAIGN
    if event.type:
        given += 1
    else:
        event.type = "failure"
    if event.id is not None:
        given += 1
    if event.at is not None or event.elapsed is not None:
        given += 1  # and so an event with both seems to repeat a field
    if event.failures is not None and event.type == "progress":
        given += 1  # likewise a failure with a count
    if event.unit is not None and event.unit.isprintable():
        given += 1
    if event.timestamp is not None:
        check_timestamp(event.timestamp)
        given += 1
    if "/" in campaign or not (campaign.isprintable() and event.component.isprintable()):
        raise ValueError
    return given


def _colons_in_strings(event: PlainEvent) -> int:
    return f"{event.campaign}{event.component}{event.timestamp}{event.unit}{event.id}".count(":")
