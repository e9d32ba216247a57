"""From an event's position, of any of the three kinds, to exposure."""

from stopline.contract.events import epoch_microseconds
from stopline.contract.plain_events import AnyEvent
from stopline.contract.policies import Policy
from stopline.contract.units import DEFAULT_UNIT, SECONDS_IN, canonical_unit, conversion
from stopline.engine.errors import Refused

_GAPS_KEPT = 8
_JUST_SHORT = 0.9
SMALLEST = 1e-60  # less exposure counts as none, so that no rate overflows

Reading = tuple[float, str]  # an `at`, with its unit


class Positions:
    def __init__(self, policy: Policy, earlier: Reading | None = None) -> None:
        self.policy = policy
        self.kind: str | None = None
        self.unit = policy.unit or DEFAULT_UNIT
        self.unit_open = policy.unit is None
        self.settled = False  # once true, `advance` has nothing left to learn
        self.origin = 0.0
        self.reached = 0.0  # by the events that have no source
        self.earlier = earlier  # the last `at` of the run before
        self.doubtful = False  # the first `at` fell just short of that: a new counter, or a straggler on the old one
        # Timestamps are whole microseconds, so no number of heartbeats adds a rounding error.
        self.first: int | None = None
        self.last = 0
        self.idle = 0
        self.gaps: list[list[int]] = []
        self.gap_count = 0

    def follow(self, policy: Policy) -> None:
        """The run has adopted a policy."""
        self.policy = policy
        if policy.unit is not None:
            self.unit, self.unit_open = policy.unit, False

    def last_reading(self) -> Reading | None:
        """For the next run, which may be on the same counter."""
        return (self.origin + self.reached, self.unit) if self.kind == "at" else self.earlier

    def set_origin(self, event: AnyEvent) -> None:
        """Take a `start` or `reset`'s position as the origin, unless the run has one."""
        if self.kind is not None:
            return
        factor = self.factor(event)
        self.adopt_unit(event)
        if event.at is not None:
            self.kind, self.origin = "at", event.at * factor
        elif event.timestamp is not None and self.first is None:
            # Harnesses stamp everything, so this does not yet commit the run to timestamps.
            self.first = self.last = epoch_microseconds(event.timestamp)

    def locate(self, event: AnyEvent) -> float | None:
        """The event's exposure, negative if before the origin, or None if it has no position. Changes nothing."""
        at = event.at
        if at is not None and self.kind == "at" and event.unit is None:  # most events, by the short way
            position: float | None = at - self.origin
        else:
            position = self._position(event, self.reached)
        return 0.0 if position is not None and -SMALLEST < position < SMALLEST else position

    def _position(self, event: AnyEvent, exposure: float) -> float | None:
        factor = self.factor(event)
        if event.at is not None:
            self._expect("at")
            return event.at * factor - self._origin_for(event.at * factor, event)
        if event.elapsed is not None:
            self._expect("elapsed")
            return exposure + event.elapsed * factor
        if event.timestamp is not None:
            self._expect("timestamp")
            return self._locate_time(epoch_microseconds(event.timestamp), self.unit_after(event), exposure)
        return None

    def advance(self, event: AnyEvent) -> None:
        """Take an event that `locate` did not refuse."""
        if event.at is not None:
            at = event.at * self.factor(event)
            if self.kind is None:
                self.doubtful = 0 < _JUST_SHORT * self._earlier_at(event) <= at and not self._origin_for(at, event)
            self.origin = self._origin_for(at, event)
            self.kind = "at"
        elif event.elapsed is not None:
            self.kind = "elapsed"
        self.adopt_unit(event)
        if event.at is None and event.elapsed is None and event.timestamp is not None:
            self.kind, self.unit_open = "timestamp", False
            self._advance_time(epoch_microseconds(event.timestamp))
        self.settled = self.kind in ("at", "elapsed") and not self.unit_open

    def _expect(self, kind: str) -> None:
        if self.kind not in (None, kind):
            raise Refused(f"field {kind!r}: this run is positioned by {self.kind!r}; `reset` it to change that")

    def unit_after(self, event: AnyEvent) -> str:
        return (canonical_unit(event.unit) or self.unit) if self.unit_open and event.unit else self.unit

    def adopt_unit(self, event: AnyEvent, settle: bool = False) -> None:
        """With `settle`, exposure has been worked out in the present unit, so no later event may name another."""
        if self.unit_open and (event.unit or settle):
            self.unit, self.unit_open = self.unit_after(event), False

    def factor(self, event: AnyEvent) -> float:
        if event.unit is None or self.unit_open:
            return 1.0
        factor = conversion(event.unit, self.unit)
        if factor is None:
            raise Refused(f"field 'unit': {event.unit!r} cannot be converted to the policy's {self.unit!r}")
        return factor

    def _earlier_at(self, event: AnyEvent) -> float:
        last, unit = self.earlier or (0.0, self.unit)
        return last * (conversion(unit, self.unit_after(event)) or 1.0)

    def _origin_for(self, at: float, event: AnyEvent) -> float:
        if self.kind is not None:
            return self.origin
        last = self._earlier_at(event)
        # The allowance is for rounding: `last` was rebuilt from an origin and an exposure.
        return min(last, at) if at >= last * (1 - 1e-12) else 0.0

    def _is_gap(self, stamp: int, unit: str) -> bool:
        return stamp - self.last > round(self.policy.max_gap_seconds(unit) * 1e6)

    def _locate_time(self, stamp: int, unit: str, exposure: float) -> float:
        if unit not in SECONDS_IN:
            raise Refused(f"field 'timestamp' measures time, but the policy's unit is {unit!r}; give 'at' or 'elapsed'")
        if self.first is None or self._is_gap(stamp, unit):
            return exposure
        # Gaps too old to be kept count as lying before the stamp, which places it earlier: the safe side.
        idle_since = sum(max(0, end - max(start, stamp)) for start, end in self.gaps) if stamp < self.last else 0
        return (stamp - self.first - self.idle + idle_since) / (SECONDS_IN[unit] * 1e6)

    def _advance_time(self, stamp: int) -> None:
        if self.first is None:
            self.first = self.last = stamp
        elif self._is_gap(stamp, self.unit):
            self.idle += stamp - self.last
            self.gaps = [*self.gaps[1 - _GAPS_KEPT :], [self.last, stamp]]
            self.gap_count += 1
        self.last = max(self.last, stamp)
