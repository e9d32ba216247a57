"""The totals kept of a report, a stretch, a round, a signature and a source's parts."""

from msgspec import Struct, field


class Weight(Struct, frozen=True, gc=False):
    counted: int
    left_out: str | None = None  # why the rest are not
    voidable: int = 0  # how many runs that makes void. The other left-out failures leave clean runs


class InStretch(Struct, frozen=True, array_like=True, gc=False):
    """A source's latest stretch with failures."""

    number: int
    counted: int = 0
    voidable: int = 0
    build: str | None = None
    control: bool = False


class InRound(Struct, frozen=True, array_like=True, gc=False):
    counted: int = 0
    control_counted: int = 0
    void: float = 0.0
    control_void: float = 0.0

    def plus(self, other: "InRound") -> "InRound":
        return InRound(
            self.counted + other.counted,
            self.control_counted + other.control_counted,
            self.void + other.void,
            self.control_void + other.control_void,
        )


class Round(Struct):
    number: int
    exposure: float = 0.0
    control: float = 0.0  # the control arm's part of it
    has_report: bool = False
    has_failures: bool = False
    awaited: dict[str, None] = field(default_factory=dict)  # in the order that their stretches began


class Seen(Struct, array_like=True, gc=False):
    failures: int
    first: float
    last: float


class Shards(Struct):
    count: int
    ended: set[int] = field(default_factory=set)
    running: set[int] = field(default_factory=set)
    brought: float = 0.0  # their exposure so far, which joins the round once all have ended

    def awaited(self) -> list[int]:
        return [part for part in range(1, self.count + 1) if part in self.running or part not in self.ended]
