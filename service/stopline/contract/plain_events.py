"""The hosts' quick way from bytes to events, for what rigs send most: reports, their labels and a flat `detail`.

It only ever says yes. Whatever it is unsure of goes to `parsing`, which it must agree with.
"""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from itertools import takewhile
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
_Signature = Annotated[str, Meta(min_length=1, max_length=limits.MAX_SIGNATURE_LENGTH)]
_Scalar = str | Annotated[int, Meta(ge=-(2**62), le=2**62)] | float | bool | None
_ABSENT: Any = ""  # no input can give it, so it shows which fields were left out
_OPEN_BRACKET, _BACKSLASH, _DELETE = b"[\\\x7f"
_SURELY_SMALL = limits.MAX_DETAIL_BYTES // 2  # the two writers may spell a number differently


class PlainEvent(msgspec.Struct, kw_only=True, forbid_unknown_fields=True, omit_defaults=True, gc=False):
    """Reads as an Event does, and costs a tenth as much to make."""

    campaign: _Name = _ABSENT
    component: _Name
    type: Literal["failure", "progress", "join", "leave"] = _ABSENT
    at: _Exposure | None = None
    elapsed: _Exposure | None = None
    timestamp: str | None = None
    failures: Annotated[int, Meta(ge=0, le=limits.MAX_FAILURES_IN_EVENT)] | None = None
    unit: Annotated[str, Meta(min_length=1, max_length=limits.MAX_UNIT_LENGTH)] | None = None
    id: Annotated[str, Meta(min_length=1, max_length=limits.MAX_ID_LENGTH)] | None = None
    detail: dict[str, _Scalar] | None = None
    source: _Name | None = None
    build: _Name | None = None
    signature: _Signature | Annotated[list[_Signature], Meta(max_length=limits.MAX_SIGNATURES_IN_EVENT)] | None = None
    severity: _Name | None = None
    incident: _Name | None = None

    policy: ClassVar[None] = None
    tally: ClassVar[None] = None
    part: ClassVar[None] = None
    timeout: ClassVar[None] = None
    stretch: ClassVar[None] = None
    tests: ClassVar[None] = None
    arm: ClassVar[None] = None
    target: ClassVar[None] = None
    note: ClassVar[None] = None
    by: ClassVar[None] = None
    ongoing: ClassVar[None] = None
    retire: ClassVar[None] = None

    @property
    def key(self) -> str:
        return f"{self.campaign}/{self.component}"

    @property
    def count(self) -> int:
        return 1 if self.type == "failure" else self.failures or 0

    @property
    def labelled(self) -> bool:
        named = self.source or self.build or self.severity or self.incident
        return not (named is None and self.signature is None and self.detail is None)

    def to_json(self) -> bytes:
        return _encode(self)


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


def read_leading(raws: Iterable[bytes | None]) -> list[PlainEvent]:
    """Of many records, those at the start that each hold one plain event. It may give fewer."""
    events: list[PlainEvent] = []
    read: list[bytes] = list(takewhile(bool, raws))  # type: ignore[arg-type]
    if (longest := max(map(len, read), default=0)) > _SURELY_SMALL:
        read = list(takewhile(lambda raw: len(raw) <= _SURELY_SMALL, read))
    with suppress(msgspec.DecodeError, ValueError):
        events.extend(map(_decode_one, read))
    return events if _complete(events, b"".join(read[: len(events)]), longest) else []


def json_array(events: Sequence[AnyEvent]) -> bytes:
    return _encode(events)


def _plain_events(raw: bytes) -> list[PlainEvent] | None:
    try:
        events: list[PlainEvent] = _decode_array(raw) if raw[0] == _OPEN_BRACKET else [_decode_one(raw)]
    except (msgspec.DecodeError, ValueError):
        return None
    return events if _complete(events, raw, len(raw)) else None


def _complete(events: list[PlainEvent], raw: bytes, longest: int) -> bool:
    """Fill in the defaults. False if any event needs a closer look. None took more than `longest` bytes.

    The decoder keeps the last of a repeated field without a word. But each field has a colon, so if writing the events
    out again gives as many, none was dropped; unless an escape has made up for it.
    """
    written = _encode(events)
    if written.count(b":") != raw.count(b":") or (_BACKSLASH in raw and (b"\\u003a" in raw or b"\\u003A" in raw)):
        return False
    surely_printable = written.isascii() and _BACKSLASH not in written and _DELETE not in written
    may_be_large = longest > _SURELY_SMALL // 8  # written out, `1e15` takes 18 bytes
    for event in events:
        if not event.campaign:
            event.campaign = DEFAULT_CAMPAIGN
        elif "/" in event.campaign:
            return False
        if not event.type:
            event.type = "failure"
            if event.failures is not None:
                return False
        elif not _suits_its_type(event):
            return False
        if event.elapsed is not None and event.at is not None:
            return False
        if event.timestamp is not None and not _is_timestamp(event.timestamp):
            return False
        if may_be_large and event.detail is not None and len(_encode(event.detail)) > _SURELY_SMALL:
            return False
    return surely_printable or all(map(_has_printable_names, events))


def _suits_its_type(event: PlainEvent) -> bool:
    kind = event.type
    if kind == "failure":
        return event.failures is None
    if kind == "join":
        reported = event.elapsed, event.failures, event.signature, event.severity, event.incident
        return event.source is not None and all(each is None for each in reported)
    return kind == "progress" or event.source is not None


def _is_timestamp(text: str) -> bool:
    try:
        return bool(check_timestamp(text))
    except ValueError:
        return False


def _has_printable_names(event: PlainEvent) -> bool:
    labels = f"{event.source}{event.build}{event.severity}{event.incident}"
    return f"{event.campaign}{event.component}{event.unit}{labels}".isprintable()
