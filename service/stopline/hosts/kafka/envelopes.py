"""The records that workers write, other than state: verdicts, dead letters, forwards and logged refusals."""

from collections.abc import Sequence
from typing import Annotated, NamedTuple

from pydantic import Field, ValidationError

from stopline.contract import limits
from stopline.contract.dead_letters import WEIGHTLESS, DeadLetter, Refusal
from stopline.contract.fields import Outgoing
from stopline.contract.plain_events import AnyEvent, read_record
from stopline.contract.salvage import salvage
from stopline.engine.verdicts import EncodedVerdict
from stopline.hosts.kafka.fetches import Record
from stopline.hosts.kafka.writer import Message
from stopline.wire.framing import is_framed, unframed_key, unframed_value

_HEADER = "stopline-envelope"
_NAME = rf"[^\x00-\x1f]{{1,{limits.MAX_NAME_LENGTH}}}"


class Origin(NamedTuple):
    """An event's first place in the input topic. Origins from one partition sort in the order of the log."""

    partition: int
    offset: int
    position: int


class _Refused(Outgoing):
    cause: str
    key: Annotated[str, Field(pattern=f"^{_NAME}/{_NAME}$")] | None
    claimed: Annotated[int, Field(ge=WEIGHTLESS, le=limits.MAX_FAILURES_IN_EVENT)]


class Envelope(Outgoing):
    """A header on an input record that a worker wrote. The value stays the event, or what was refused."""

    origin: Origin | None = None  # of a forward
    refused: _Refused | None = None
    unseen: bool = False  # HTTP answered it with 400


def wrap_item(item: AnyEvent | Refusal, origin: Origin | None = None, unseen: bool = False) -> Message:
    refused = None
    if isinstance(item, Refusal):
        refused = _Refused.model_construct(
            cause=item.cause[: limits.MAX_CAUSE_LENGTH], key=item.key, claimed=item.claimed
        )
    # One byte more than a dead letter keeps lets it tell that the original was longer.
    value = item.original[: limits.MAX_DEAD_LETTER_BYTES + 1] if isinstance(item, Refusal) else item.to_json()
    envelope = Envelope(origin=origin, refused=refused, unseen=unseen).model_dump_json().encode()
    return Message(item.key.encode() if item.key else None, value, [(_HEADER, envelope)])


def unwrap(record: Record) -> tuple[Sequence[AnyEvent | Refusal], Envelope | None]:
    """What an input record holds, and its envelope if a worker wrote it."""
    header = dict(record.headers).get(_HEADER)
    if header is None:
        value, key = unframed_value(record.value), unframed_key(record.key)
        if value is not None and value.startswith(b"\0\0") and is_framed(value):
            return [
                *salvage("it has a Schema Registry frame, but no JSON: Avro and Protobuf are not read", value, key)
            ], None
        return read_record(value, key), None
    try:
        envelope = Envelope.model_validate_json(header)
    except ValidationError:
        return [*salvage(f"the header {_HEADER} is for workers only", record.value or b"", record.key)], None
    if (refused := envelope.refused) is not None:
        return [Refusal(refused.cause, record.value or b"", refused.key, refused.claimed)], envelope
    return read_record(record.value, record.key), envelope


def verdict_message(verdict: EncodedVerdict, source: bytes) -> Message:
    """With the headers of CloudEvents' binary mode."""
    key = verdict.key.encode()
    headers = [
        ("ce_specversion", b"1.0"),
        ("ce_id", verdict.id.encode()),
        ("ce_source", source),
        ("ce_type", b"stopline.verdict"),
        ("ce_subject", key),
        ("content-type", b"application/json"),
    ]
    return Message(key, verdict.json, headers)


def dead_letter_message(refusal: Refusal, origin: str, received: float | None) -> Message:
    letter = DeadLetter.of(refusal, origin, received)
    return Message(refusal.key.encode() if refusal.key else None, letter.model_dump_json().encode())
