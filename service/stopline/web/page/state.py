"""Where a component stands, for someone with five seconds: in trouble, still testing, done or only watched."""

from typing import NamedTuple

from stopline.contract.forecast import Forecast
from stopline.contract.gate import HOLDS, speaks_for
from stopline.contract.status import LEAST_SILENCE, Status
from stopline.presentation.estimates import day, outward
from stopline.presentation.numbers import age, amount, rough
from stopline.presentation.trouble import GROUPS, Condition, Flag
from stopline.web.page.markup import Element, element
from stopline.web.page.targets import target_rate

_LABELS = {"no_policy": "No policy", "closed": "Closed", "watching": "Watching"}
_DECISIONS = {"accept": "Accepted", "reject": "Rejected", "continue": "Testing"}
OTHER_BUILD = Flag("Not pinned to this build", True)
ALL_SET_ASIDE = Flag("Only other builds report", True)


class State(NamedTuple):
    status: Status
    group: str
    rank: int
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
        status = self.status
        if status.retired is not None and not status.in_gate:
            return "Retired"
        passes = status.guaranteed and OTHER_BUILD not in self.flags and not any(map(status.has_signal, HOLDS))
        if status.decision == "accept" and not passes:
            return "Held"
        return _LABELS.get(status.reason) or _DECISIONS[status.decision]


def state_of(
    status: Status, last_heard: float | None, now: float, silent_after: float | None = None, build: str | None = None
) -> State:
    """`build` is the one that the gate is asked about."""
    if status.retired is not None and not status.in_gate:
        return State(status, "watched", len(GROUPS), [], None)
    quiet = 0.0 if last_heard is None else now - last_heard
    silent_for = quiet if status.under_test and quiet >= (silent_after or LEAST_SILENCE) else None
    more = [] if silent_for is None else [Flag(f"Silent for {age(silent_for)}", True)]
    if build and status.in_gate and not speaks_for(status, build, carry_over=False):
        more.append(OTHER_BUILD)
    condition = Condition.of(status)
    if status.under_test and status.build and status.set_aside and not status.exposure:
        more.append(ALL_SET_ASIDE)
        condition = condition._replace(signals=[code for code in condition.signals if code != "set_aside"])
    if _no_end_in_sight(status) and condition.group() == "testing":
        more.append(Flag("Failing too often", True))
    if any(map(status.has_signal, HOLDS)):
        condition = condition._replace(lacks_guarantee=False)  # the hold's own flag says more
    return State(status, condition.group(more), condition.rank(more), more + condition.flags(), silent_for)


def urgency(state: State) -> tuple[int, str]:
    return state.rank, state.status.key


def testing_left(status: Status) -> tuple[str, str]:
    """How long until it is accepted, or where it was decided: the answer, and its small print."""
    unit, forecast = status.unit, status.forecast
    if status.decision == "accept" and status.in_gate and not status.closed:
        if status.has_signal("recent_failures"):
            return "More clean testing", "to outweigh the failures"
        if status.has_signal("silent_source"):
            return "Waiting", "for a silent source"
    if status.decided_at is not None and status.decision != "continue":
        return "", f"{_DECISIONS[status.decision].lower()} at {amount(status.decided_at.exposure, unit)}"
    if not status.under_test:
        return "", "closed" if status.closed else "not being tested"
    if forecast is None or forecast.exposure_to_accept is None:
        return ("No estimate", "") if not _forecasts_accepts(status) else _blocked(status)
    least = amount(forecast.exposure_to_accept, unit, 3)
    if status.policy.get("good_rate") == 0:
        return least, "and any failure rejects"
    soonest = f"{least} if nothing fails"
    if (likely := likely_wait(forecast)) is not None:
        if dated := forecast.likely_accept_date:
            return f"About {amount(likely, unit)}", f"until about {day(dated)}"
        return f"About {amount(likely, unit)}", "if nothing fails" if amount(likely, unit) == least else soonest
    if status.fit is None:
        return f"At least {least}", "more if anything fails"
    if _no_end_in_sight(status):
        return "No end in sight", soonest
    return "No estimate" if forecast.rate is None else "Too early to say", soonest


def _no_end_in_sight(status: Status) -> bool:
    """An early fit often expects no accept of a run that will get one, so its whole interval must miss the target."""
    forecast = status.forecast
    if not (status.under_test and status.fit and forecast) or forecast.likely_exposure_to_accept is not None:
        return False
    low, rate = forecast.rate and forecast.rate.low, target_rate(status)
    return status.has_signal("cannot_reject") or bool(low and rate and low > rate)


def likely_wait(forecast: Forecast) -> float | None:
    """Rounded, but never to less than it would take with no failures."""
    likely, soonest = forecast.likely_exposure_to_accept, forecast.exposure_to_accept
    return None if likely is None else max(rough(likely), outward(soonest, up=True) if soonest else 0.0)


def _forecasts_accepts(status: Status) -> bool:
    return status.parsed_policy().rule().untried_evidence().continuous


def _blocked(status: Status) -> tuple[str, str]:
    if any(signal.code == "untested_failures" for signal in status.signals):
        return "No estimate", "failures wait to be tested"
    if status.parsed_policy().rule().allows_no_failure() and (status.refused or status.failures):
        return "Cannot be accepted", "there may have been a failure"
    if status.policy.get("max_exposure") is None:
        return "No estimate", ""
    return "Cannot be accepted", "too little budget is left"


def badge(tone: str, label: str) -> Element:
    return element(f"span.badge.{tone}", element("span.was", "was "), label)


def chips(state: State) -> list[Element]:
    status, flags = state.status, list(state.flags)
    if status.dismissed:
        flags.append(Flag(f"{status.dismissed:,} dismissed", False))
    if status.build is not None:
        flags.append(Flag(f"Build {status.build}", False))
    return [element("span.chip.grave" if flag.grave else "span.chip", flag.text) for flag in flags]
