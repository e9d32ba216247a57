"""The steps of a run's history. Its evidence is a fold over them.

They are stored as arrays, so a field may only be added at the end, with a default. Positions are in exposure as it was
reported, before any run was made void.
"""

from struct import pack

from msgspec import Struct, field
from msgspec.msgpack import Decoder


class Labels(Struct, array_like=True, gc=False):
    """What is known of some failures, beyond their place."""

    source: str | None = None
    build: str | None = None
    signatures: tuple[str, ...] = ()
    severity: str | None = None
    incident: str | None = None
    link: str | None = None
    arm: str | None = None
    round: int = 0  # that they wait in, if any
    stretch: int = 0  # of their source
    once: bool = False  # they count as one, and as none if their stretch already holds a failure


class Report(Struct, array_like=True, gc=False, tag=0):
    """An event with failures, or the clean one that gives earlier failures their place."""

    position: float | None
    failures: int
    exact: bool
    id: str | None
    labels: Labels | None


class Clean(Struct, array_like=True, gc=False, tag=1):
    """Testing reached `end` with no failure: any number of heartbeats or clean rounds."""

    end: float
    control: float  # the control arm's part of `end`


class StretchEnd(Struct, array_like=True, gc=False, tag=2):
    """A source's stretch that reported failures is over."""

    source: str | None
    round: int
    exposure: float


class RoundEnd(Struct, array_like=True, gc=False, tag=3):
    """The rounds up to `number` are tested, as one stretch that reaches `end`."""

    number: int
    end: float
    control: float


class RefusedEvent(Struct, array_like=True, gc=False, tag=4):
    claimed: int


Step = Report | Clean | StretchEnd | RoundEnd | RefusedEvent

_decode = Decoder(list[Step]).decode


class Block(Struct):
    packed: bytearray = field(default_factory=bytearray)
    count: int = 0
    reports: int = 0  # with failures
    labelled: bool = False

    def steps(self) -> list[Step]:
        return _decode(pack(">BI", 0xDD, self.count) + self.packed)  # MessagePack's header for an array
