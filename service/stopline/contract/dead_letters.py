"""What could not be used, and why."""

import base64
from typing import NamedTuple

from pydantic import Field

from stopline.contract.fields import Outgoing
from stopline.contract.limits import MAX_CAUSE_LENGTH, MAX_DEAD_LETTER_BYTES

WEIGHTLESS = -1  # as `claimed`: the input could hide no failure, so it does not weigh against its component


class Refusal(NamedTuple):
    """Input that cannot be counted, with as much as can be told about it."""

    cause: str
    original: bytes  # the whole record, or the one event of an array
    key: str | None = None  # campaign/component, if the input names one
    claimed: int = 1  # the failures it may hold; it weighs as one at least, unless WEIGHTLESS
    position: int | None = None  # of the event within an array or JSON Lines, from 0


class DeadLetter(Outgoing):
    """A refused record, or one refused event of an array."""

    original_base64: str
    origin: str = Field(description="Where it came from. The same on every replay, so it tells repeats apart.")
    cause: str
    campaign: str | None = None
    component: str | None = None
    truncated: bool = Field(False, description="Whether only the start of the original is kept.")
    received: float | None = Field(None, description="In Unix seconds.")

    @classmethod
    def of(cls, refusal: Refusal, origin: str, received: float | None = None) -> "DeadLetter":
        campaign, _, component = (refusal.key or "").partition("/")
        return cls(
            original_base64=base64.b64encode(refusal.original[:MAX_DEAD_LETTER_BYTES]).decode(),
            origin=origin if refusal.position is None else f"{origin}#{refusal.position}",
            cause=refusal.cause[:MAX_CAUSE_LENGTH],
            campaign=campaign or None,
            component=component or None,
            truncated=len(refusal.original) > MAX_DEAD_LETTER_BYTES,
            received=received,
        )

    @property
    def original(self) -> bytes:
        return base64.b64decode(self.original_base64)
