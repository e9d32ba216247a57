"""Where a component stands, for someone with five seconds: in trouble, still testing, done or only watched."""

from typing import NamedTuple

from stopline.contract.status import Forecast, Side, Status
from stopline.web.page.markup import Element, element
from stopline.web.page.phrases import age, rough, span

SILENT_AFTER_SECONDS = 15 * 60

GROUPS = {"trouble": "In trouble", "testing": "Still testing", "done": "Done", "watched": "Only watched"}

_NEAR_REJECT = 0.5
_REASON_FLAGS = {
    "regressed": "Regressed",
    "budget_exhausted": "Out of testing budget",
    "late_failure": "Accept withdrawn",
    "no_policy": "Holds the campaign back",
    "closed": "Never decided",
    "band_too_wide": "Band too wide",
}
_GRAVE_SIGNALS = {"chart_alarm": "Burst of failures", "clustering": "Failures in clusters"}
_MILD_SIGNALS = {
    "gap": "Gaps in the feed",
    "late_failures": "Late failures",
    "untested_failures": "Untested failures",
    "policy_ignored": "Offered policy ignored",
}
_LABELS = {"no_policy": "No policy", "closed": "Closed", "watching": "Watching"}
_DECISIONS = {"accept": "Accepted", "reject": "Rejected", "continue": "Testing"}


class Flag(NamedTuple):
    text: str
    grave: bool  # someone should look


class Standing(NamedTuple):
    status: Status
    group: str
    flags: list[Flag]
    silent_for: float | None

    @property
    def tone(self) -> str:
        """Picks the colour and the shape of the icon."""
        if self.status.decision == "reject":
            return "reject"
        return {"trouble": "warn", "testing": "continue", "done": "accept", "watched": "watch"}[self.group]

    @property
    def label(self) -> str:
        return _LABELS.get(self.status.reason) or _DECISIONS[self.status.decision]


def standing_of(status: Status, last_heard: float | None, now: float) -> Standing:
    quiet = 0.0 if last_heard is None else now - last_heard
    silent_for = quiet if under_test(status) and quiet >= SILENT_AFTER_SECONDS else None
    flags = _flags(status)
    if silent_for is not None:
        flags.insert(0, Flag(f"Silent for {age(silent_for)}", True))
    if status.reason == "watching":
        group = "watched"
    elif status.decision == "reject" or any(flag.grave for flag in flags):
        group = "trouble"
    else:
        group = "done" if status.decision == "accept" else "testing"
    return Standing(status, group, flags, silent_for)


def under_test(status: Status) -> bool:
    """Whether more testing can still decide it."""
    return status.decision == "continue" and not status.closed and status.test != "watch"


def share(side: Side | None) -> float:
    """The part of the way to its threshold that one side's evidence has come."""
    return min(max(side.value / side.threshold, 0.0), 1.0) if side and side.threshold > 0 else 0.0


def urgency(standing: Standing) -> tuple[int, bool, str]:
    """Trouble first. Names order the rest, so that rows keep still while they are read."""
    status = standing.status
    return list(GROUPS).index(standing.group), status.decision != "reject", status.component


def testing_left(status: Status) -> tuple[str, str]:
    """How long until it is accepted, or where it was decided: the answer, and its small print."""
    unit, forecast = status.unit, status.forecast
    if status.decided_at is not None and status.decision != "continue":
        return "", f"{_DECISIONS[status.decision].lower()} at {span(status.decided_at.exposure, unit)}"
    if not under_test(status):
        return "", "closed" if status.closed else "not being tested"
    if forecast is None or forecast.exposure_to_accept is None:
        return ("No estimate", "") if status.evidence.accept is None or status.test == "band" else _blocked(status)
    soonest = f"{span(forecast.exposure_to_accept, unit)} if nothing fails"
    if (likely := likely_wait(forecast)) is not None:
        return f"About {span(likely, unit)}", soonest
    if status.fit is None:
        return f"At least {span(forecast.exposure_to_accept, unit)}", "more if anything fails"
    return "No end in sight", soonest


def likely_wait(forecast: Forecast) -> float | None:
    """Rounded, but never to less than it would take with no failures."""
    likely = forecast.likely_exposure_to_accept
    return None if likely is None else max(rough(likely), forecast.exposure_to_accept or 0.0)


def _blocked(status: Status) -> tuple[str, str]:
    if any(signal.code == "untested_failures" for signal in status.signals):
        return "No estimate", "failures wait to be tested"
    return "Cannot be accepted", "too little budget is left"


def badge(tone: str, label: str) -> Element:
    return element(f"span.badge.{tone}", element("span.was", "was "), label)


def chips(flags: list[Flag]) -> list[Element]:
    return [element("span.chip.grave" if flag.grave else "span.chip", flag.text) for flag in flags]


def _flags(status: Status) -> list[Flag]:
    flags = [Flag(_REASON_FLAGS[status.reason], True)] if status.reason in _REASON_FLAGS else []
    accepted, live = status.decision == "accept", status.decision != "reject" and not status.closed
    if live and share(status.evidence.reject) >= _NEAR_REJECT:
        flags.append(Flag("May be regressing" if accepted else "Heading for reject", True))
    if status.refused:
        flags.append(Flag(f"{status.refused:,} refused", True))
    if not status.guaranteed and status.test != "watch":
        flags.append(Flag("No guarantee", accepted))
    for signal in status.signals:
        if text := _GRAVE_SIGNALS.get(signal.code) or _MILD_SIGNALS.get(signal.code):
            flags.append(Flag(text, signal.code in _GRAVE_SIGNALS))
    if status.reason == "min_exposure":
        flags.append(Flag("Waiting for the minimum exposure", False))
    return flags
