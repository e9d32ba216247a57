"""What the host's clock says of a component, for the page and the alerts. None of it reaches a verdict."""

from collections.abc import Sequence
from itertools import pairwise
from typing import TYPE_CHECKING

from msgspec import Struct, field

from stopline.contract.status import LEAST_SILENCE

if TYPE_CHECKING:
    from stopline.engine.component import Component

_USUAL_PAUSES = 3  # a feed is silent after this many
_SHORTEST_PAUSE = LEAST_SILENCE / _USUAL_PAUSES
_REMEMBERED_FOR = 10  # times the pause's own length
_PAUSES_KEPT = 16
_WITHOUT_RHYTHM = 26 * 3600.0  # a first report may be a nightly job's


class ClockNotes(Struct):
    """Times are Unix seconds. The notes outlast a `reset`, as the harness does."""

    first_heard: float | None = None
    pauses: list[tuple[float, float]] = field(default_factory=list)  # between events: length and end, longest first
    run: int = 0  # its number and its chart's alarms, at the last verdict
    alarms: int = 0
    alarm_at: float | None = None
    reject_reset_at: float | None = None

    def hear(self, previous: float | None, heard: float | None) -> None:
        """For every event. All but one event in five minutes costs only a few comparisons."""
        if heard is None:
            return
        if self.first_heard is None:
            self.first_heard = heard if previous is None else previous
        if previous is not None and heard - previous > _SHORTEST_PAUSE:
            remembered = [each for each in self.pauses if _is_remembered(each, heard)]
            self.pauses = _able_to_matter([*remembered, (heard - previous, heard)])

    def hear_all(self, previous: float | None, heard: Sequence[float]) -> None:
        self.hear(previous, heard[0])
        in_order = sorted(heard)  # quicker than `min` and `max`, as they mostly are already
        if in_order[-1] - in_order[0] > _SHORTEST_PAUSE:
            for earlier, later in pairwise(heard):
                self.hear(earlier, later)

    def note_verdict(self, component: "Component", heard: float | None) -> None:
        if (run := component.run) is None:
            return
        if component.number != self.run:
            # Notes that begin at an upgrade find a run under way, and cannot date its reset.
            just_begun = self.run > 0 or component.seq == 1
            if just_begun and run.earlier_runs and run.earlier_runs[-1]["decision"] == "reject":
                self.reject_reset_at = heard
            self.run, self.alarms, self.alarm_at = component.number, 0, None
        if (alarms := run.assessment.monitors.alarms) > self.alarms:
            self.alarm_at = heard
        self.alarms = alarms

    def silent_after(self, component: "Component") -> float:
        """The seconds without an event after which the feed counts as silent."""
        last = component.last_heard or 0.0
        least = max(LEAST_SILENCE, (component.run and component.run.rule.lost_after) or 0.0)
        span = 0.0 if self.first_heard is None else last - self.first_heard
        if span <= _SHORTEST_PAUSE:
            return least if component.run and component.run.rule.lost_after else _WITHOUT_RHYTHM
        if not self.pauses:
            return least
        longest, second, *_ = *(each[0] for each in self.pauses if _is_remembered(each, last)), 0.0, 0.0
        # One long pause in a long life was an outage. It is a rhythm once it has come twice.
        return max(least, _USUAL_PAUSES * (longest if longest * 4 >= span else second))


def _is_remembered(pause: tuple[float, float], now: float) -> bool:
    return now - pause[1] <= _REMEMBERED_FOR * pause[0]


def _able_to_matter(pauses: list[tuple[float, float]]) -> list[tuple[float, float]]:
    """A pause with two longer ones after it is forgotten before they are."""
    kept: list[tuple[float, float]] = []
    for length, end in sorted(pauses, reverse=True):
        if sum(later > end for _, later in kept) < 2:
            kept.append((length, end))
    return kept[:_PAUSES_KEPT]
