"""What is wrong with a component, and the one order in which lists put trouble first."""

from collections.abc import Collection, Iterable
from typing import NamedTuple

from stopline.contract.status import Side, Status

GROUPS = {"trouble": "In trouble", "testing": "Still testing", "done": "Done", "watched": "Only watched"}

_NEAR_REJECT = 0.5
_GRAVE_REASONS = {
    "regressed": "Regressed",
    "budget_exhausted": "Out of testing budget",
    "late_failure": "Accept withdrawn",
    "no_policy": "Holds the campaign back",
    "closed": "Never decided",
    "band_too_wide": "Band too wide",
    "fails_often": "The candidate fails often",
    "possible_failure": "A refused event may be a failure",
}
_GRAVE_SIGNALS = {
    "chart_alarm": "Burst of failures",
    "clustering": "Failures in clusters",
    "cannot_reject": "Far above the objective",
    "recent_failures": "Held: recent failures",
    "silent_source": "Held: a source is silent",
    "source_stands_out": "One source fails more",
    "incident_reused": "Dismissed incident came back",
    "reused_ids": "Ids were reused",
    "stretch_ends_at_failure": "Stretches end at failures",
    "no_exposure": "No testing reported",
    "exposure_jump": "A jump in testing",
}
_MILD_SIGNALS = {
    "bursts": "Bursts allowed for",
    "gap": "Gaps in the feed",
    "late_failures": "Late failures",
    "untested_failures": "Untested failures",
    "policy_ignored": "Offered policy ignored",
    "unannounced": "Unannounced reports",
    "sources_dropped_out": "Sources dropped out",
    "set_aside": "Other builds set aside",
    "small_run": "A run stopped early",
    "calendar_time": "Calendar time",
    "reset_after_reject": "Reset after a reject",
}


class Flag(NamedTuple):
    text: str
    grave: bool  # someone should look


class Condition(NamedTuple):
    """The part of a status that says whether there is trouble. The engine gives it without making a status."""

    decision: str
    reason: str
    closed: bool
    lacks_guarantee: bool  # it is tested, and the stated risks may not hold
    refused: int
    way_to_reject: float
    signals: Collection[str]

    @classmethod
    def of(cls, status: Status) -> "Condition":
        return cls(
            status.decision,
            status.reason,
            status.closed,
            status.tested and not status.guaranteed,
            status.refused,
            progress(status.evidence.reject),
            [signal.code for signal in status.signals],
        )

    def flags(self) -> list[Flag]:
        flags = [Flag(_GRAVE_REASONS[self.reason], True)] if self.reason in _GRAVE_REASONS else []
        accepted, live = self.decision == "accept", self.decision != "reject" and not self.closed
        if live and self.way_to_reject >= _NEAR_REJECT:
            flags.append(Flag("May be regressing" if accepted else "Heading for reject", True))
        if self.refused:
            flags.append(Flag(f"{self.refused:,} refused", True))
        if self.lacks_guarantee:
            flags.append(Flag("No guarantee", accepted))
        for code in self.signals:
            if text := _GRAVE_SIGNALS.get(code) or _MILD_SIGNALS.get(code):
                flags.append(Flag(text, code in _GRAVE_SIGNALS))
        if self.reason == "min_exposure":
            flags.append(Flag("Waiting for the minimum exposure", False))
        return flags

    def group(self, more_flags: Iterable[Flag] = ()) -> str:
        """One of GROUPS."""
        if self.reason in ("watching", "retired"):
            return "watched"
        if self.decision == "reject" or any(flag.grave for flag in (*self.flags(), *more_flags)):
            return "trouble"
        return "done" if self.decision == "accept" else "testing"

    def rank(self, more_flags: Iterable[Flag] = ()) -> int:
        """Lower is more urgent: rejects, then the groups in their order."""
        return 0 if self.decision == "reject" else 1 + list(GROUPS).index(self.group(more_flags))


def trouble_first(statuses: Iterable[Status]) -> list[Status]:
    """Names order the equals, so that rows keep still while they are read."""
    return sorted(statuses, key=lambda status: (Condition.of(status).rank(), status.key))


def progress(side: Side | None) -> float:
    """How far one side's evidence has come towards its threshold, from 0 to 1."""
    return share_of(side.value, side.threshold) if side else 0.0


def share_of(value: float | None, threshold: float | None) -> float:
    return min(max(value / threshold, 0.0), 1.0) if value and threshold and threshold > 0 else 0.0
