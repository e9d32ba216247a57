"""What the engine's answers depend on, as bytes: each request with its time, and the service's settings.

A batch is the requests of one commit, as one line of JSON each.
"""

import json
from base64 import b64decode, b64encode
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from stopline.contract.dead_letters import Refusal
from stopline.contract.events import Event
from stopline.contract.limits import MAX_DEAD_LETTER_BYTES, MAX_LIVE_COMPONENTS
from stopline.contract.parsing import parse_event
from stopline.contract.plain_events import AnyEvent, json_array
from stopline.contract.salvage import salvage
from stopline.engine.policy_book import PolicyBook


class Settings(NamedTuple):
    """What `serve` was told that can change a verdict."""

    policies: PolicyBook = PolicyBook()
    max_components: int = MAX_LIVE_COMPONENTS

    def encode(self) -> bytes:
        policies = json.loads(self.policies.to_json())
        return json.dumps({"policies": policies, "max_components": self.max_components}).encode()

    @classmethod
    def decode(cls, saved: bytes) -> "Settings":
        fields = json.loads(saved)
        return cls(PolicyBook.from_json(json.dumps(fields["policies"]).encode()), fields["max_components"])


class Entry(NamedTuple):
    """One request: events that were answered with 202, or refusals that were answered with 400."""

    heard: float
    items: Sequence[AnyEvent | Refusal]
    taken: bool


def encode_events(heard: float, events: Sequence[AnyEvent]) -> bytes:
    return b'{"heard":%r,"events":%b}' % (heard, json_array(events))


def encode_refusals(heard: float, refusals: Sequence[Refusal]) -> bytes:
    # One byte more than a dead letter keeps, so that it is marked as truncated on replay too.
    kept = [
        refusal._asdict() | {"original": b64encode(refusal.original[: MAX_DEAD_LETTER_BYTES + 1]).decode()}
        for refusal in refusals
    ]
    return json.dumps({"heard": heard, "refusals": kept}).encode()


def encode_batch(lines: Iterable[bytes]) -> bytes:
    return b"\n".join(lines)


def decode_batch(batch: bytes) -> list[Entry]:
    return [_decode_entry(json.loads(line)) for line in batch.split(b"\n")]


def _decode_entry(fields: dict[str, Any]) -> Entry:
    if "events" in fields:
        return Entry(fields["heard"], [_decode_event(event) for event in fields["events"]], taken=True)
    refusals = [Refusal(**kept | {"original": b64decode(kept["original"])}) for kept in fields["refusals"]]
    return Entry(fields["heard"], refusals, taken=False)


def _decode_event(fields: dict[str, Any]) -> Event | Refusal:
    try:
        return parse_event(fields)
    except ValueError as error:  # a later release may be stricter than the one that took the event
        return salvage(str(error), json.dumps(fields).encode(), None, fields)[0]
