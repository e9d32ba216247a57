"""One rig, job or pipeline: its totals, its open stretch, and how its positions become exposure."""

from typing import Literal

from stopline.contract.events import epoch_microseconds
from stopline.contract.plain_events import AnyEvent
from stopline.contract.units import SECONDS_IN
from stopline.engine.errors import Refused
from stopline.engine.positions import SMALLEST, Positions
from stopline.engine.totals import Shards

_LEAST_SILENCE, _USUAL_WAITS = 15 * 60.0, 3
_JUMP, _STRETCHES_FOR_JUMP = 1000, 3


class Move:
    """What an event's position says."""

    def __init__(self, kind: str | None = None, exposure: float = 0.0, reading: float | None = None) -> None:
        self.kind = kind  # None if it has none
        self.exposure = exposure
        self.reading = reading  # the counter's or the clock's, if that moves
        self.rebooted = False
        self.gap = False
        self.jump = False


class Source:
    def __init__(self, name: str) -> None:
        self.name = name
        self.state: Literal["open", "left", "lost"] = "left"
        self.exposure = 0.0
        self.failures = 0  # those that count
        self.totals_at_first: tuple[int, float] = (0, 0.0)  # of all sources, when this one was first heard from
        self.build: str | None = None
        self.arm: str | None = None
        self.shards: Shards | None = None
        # Its latest stretch.
        self.stretch = 0
        self.round = 0
        self.stretch_exposure = 0.0
        self.stretch_failed = False
        self.lasting = False  # it has ended a stretch since it joined, and gone on
        # Its positions.
        self.kind: str | None = None
        self.at: float | None = None
        self.stamp: float | None = None  # in microseconds
        self.at_before_reboot: float | None = None
        # By the host's clock, which reaches no verdict.
        self.timeout: float | None = None
        self.since: float | None = None
        self.last_heard: float | None = None
        self.usual_wait: float | None = None
        self.stretch_incident: str | None = None  # the latest that a failure of its stretch named
        # Its stretches with exposure since it joined.
        self.measured = 0
        self.longest = 0.0
        # Of a person who ended it in its stead.
        self.settled_by: str | None = None
        self.settled_note: str | None = None
        self.changed_build = False  # since its last position, so the testing up to its next is of no one build

    def silent(self, now: float, usual_of_all: float | None) -> bool:
        usual = self.usual_wait or usual_of_all or 0.0
        return self.since is not None and now - self.since > max(_LEAST_SILENCE, _USUAL_WAITS * usual)

    def measure(self, event: AnyEvent, positions: Positions) -> Move:
        """Changes nothing. Raises Refused."""
        move = self._read(event, positions)
        if self.is_jump(move.exposure):
            move.exposure, move.jump = 0.0, True
        return move

    def is_jump(self, exposure: float) -> bool:
        """So much at once is a counter in the wrong unit, or a clock's reading, sooner than testing."""
        return self.measured >= _STRETCHES_FOR_JUMP and exposure > _JUMP * self.longest

    def go_on(self) -> None:
        """Its stretch has ended, and another begins."""
        self.lasting = True
        if self.stretch_exposure:
            self.measured, self.longest = self.measured + 1, max(self.longest, self.stretch_exposure)

    def name_build(self, build: str | None, arm: str | None) -> None:
        """The control of a comparison is meant to be another build."""
        if build is not None and build != self.build:
            if self.state == "open" and self.build is not None and arm != "control" and self.arm != "control":
                self.changed_build = True
            self.build = build

    def spans_builds(self) -> bool:
        """A lasting source's `elapsed` is of the build that it names: it joined for no particular stretch."""
        return self.changed_build and not (self.lasting and self.kind == "elapsed")

    def begin_afresh(self) -> None:
        self.lasting, self.measured, self.longest = False, 0, 0.0

    def _read(self, event: AnyEvent, positions: Positions) -> Move:
        factor = positions.factor(event)
        if event.at is not None:
            return self._by_counter(event.at * factor, may_reboot=event.type != "failure")
        if event.elapsed is not None:
            self._expect("elapsed")
            return Move("elapsed", _at_least_smallest(event.elapsed * factor))
        # Harnesses stamp everything, so for a source that is positioned otherwise it is only a note.
        if event.timestamp is None or self.kind in ("at", "elapsed") or (self.kind is None and self.at is not None):
            return Move()
        if (unit := positions.unit_after(event)) not in SECONDS_IN:
            if event.type == "progress":
                raise Refused(f"field 'timestamp' measures time, but the policy's unit is {unit!r}; give 'elapsed'")
            return Move()
        stamp = float(epoch_microseconds(event.timestamp))
        passed = 0.0 if self.stamp is None else max(stamp - self.stamp, 0.0) / 1e6
        gap = passed > positions.policy.max_gap_seconds(unit)
        move = Move("timestamp", 0.0 if gap else passed / SECONDS_IN[unit], max(stamp, self.stamp or stamp))
        move.gap = gap
        return move

    def move(self, move: Move) -> None:
        self.kind = move.kind or self.kind
        if move.kind == "timestamp":
            self.stamp = move.reading
        elif move.reading is not None:
            self.at_before_reboot = self.highest() if move.rebooted else None
            self.at = move.reading

    def highest(self) -> float | None:
        return None if self.at is None else max(self.at, self.at_before_reboot or 0.0)

    def set_origin(self, event: AnyEvent, positions: Positions, rebooted: bool) -> None:
        """From a `join`, which commits it to no kind of position."""
        self.at_before_reboot = self.highest() if rebooted and event.at is not None else None
        self.kind, self.at = None, None if event.at is None else event.at * positions.factor(event)
        self.stamp = None if event.timestamp is None else float(epoch_microseconds(event.timestamp))

    def _by_counter(self, at: float, may_reboot: bool) -> Move:
        self._expect("at")
        if self.at is None:  # the first is only its origin
            return Move("at", 0.0, at)
        if at < self.at:
            move = Move("at", 0.0, at if may_reboot else None)
            move.rebooted = may_reboot
            return move
        # Straight back above the old highest: the report that went back was only late.
        only_late = self.at_before_reboot is not None and at >= self.at_before_reboot
        return Move("at", _at_least_smallest(at - ((self.highest() or 0.0) if only_late else self.at)), at)

    def _expect(self, kind: str) -> None:
        if self.kind not in (None, kind):
            raise Refused(
                f"field {kind!r}: the source {self.name!r} is positioned by {self.kind!r} until it joins again"
            )


def _at_least_smallest(exposure: float) -> float:
    return exposure if exposure >= SMALLEST else 0.0
