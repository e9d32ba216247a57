"""A run's target and what it has shown so far, on one scale, so that the two can be compared at a glance."""

from collections.abc import Iterable
from math import inf

from stopline.contract.status import Status
from stopline.contract.units import SECONDS_IN
from stopline.presentation.estimates import arm_rates, outward, shown_by
from stopline.presentation.numbers import amount, counted, is_runs, multiple, per, percent, rough
from stopline.web.page.markup import Element, element

_COMPARED_WITH = {"compare": "the control", "baseline": "its baseline"}


def target(status: Status) -> tuple[str, str]:
    """The words, and their small print."""
    if not status.tested:
        return "No target", "no policy matches" if status.reason == "no_policy" else "only watched"
    if (rate := target_rate(status)) is not None:
        if status.policy.get("good_rate") == 0:
            return "No failures", f"to rule out {_rate(rate, status)}"
        if reads_as_mtbf(status):
            return f"MTBF over {amount(1 / rate, status.unit, 3)}", f"under {_rate(rate, status)}"
        return f"Under {_rate(rate, status)}", "failure rate"
    if other := _COMPARED_WITH.get(status.test):
        return f"Under {multiple(status.policy['ratio'])}", f"the failure rate of {other}"
    return "No set rate", "compared with a curve" if status.test == "band" else ""


def shown_so_far(status: Status) -> tuple[str, str]:
    """Only a bound leads. A plain average goes in the small print."""
    if status.reason == "regressed" or status.has_signal("recent_failures"):
        return "No longer holds", "failures came back"
    if status.decision == "accept" and status.has_signal("silent_source"):
        return "In doubt", "a silent source may have failed"
    if status.arms is not None:
        control, candidate = (rate for _, rate, _ in arm_rates(status))
        return f"Candidate: {candidate}", f"control: {control}"
    seen, in_mtbf = "", reads_as_mtbf(status)
    if status.exposure and status.failures:
        average = status.failures / status.exposure
        seen = f"averaged {_rate(rough(average), status)}"
        if in_mtbf:
            seen = f"MTBF averaged {amount(rough(1 / average), status.unit)}"
    if status.reason == "budget_exhausted":
        return "Too little testing", seen
    if status.decision == "reject":
        return _why_rejected(status) or ("Target not met", seen)
    if (bound := shown_by(status)) and status.forecast and (rate := status.forecast.rate_shown):
        if in_mtbf:
            return f"MTBF over {amount(outward(1 / rate, up=False), status.unit)}", bound[2]
        return f"Under {_rate(outward(rate, up=True), status)}", bound[2]
    if status.has_signal("cannot_reject"):
        return "Far from the target", seen
    if status.decision == "accept":
        return "Target met" if status.guaranteed else "Not guaranteed", seen
    return "Too early to say" if status.under_test else "No verdict", seen


def _why_rejected(status: Status) -> tuple[str, str] | None:
    """For a rejected run whose average is within the target, which alone would read as a pass."""
    rate, then = target_rate(status), status.decided_at
    if rate is None or then is None or status.failures > rate * status.exposure:
        return None
    said = f"{counted(then.failures, 'failure')} in the first {amount(then.exposure, status.unit)}"
    good = status.policy.get("good_rate")
    return "Too many failures", f"{said}, where good is {_rate(good, status)}" if good else said


def mtbf_key(statuses: Iterable[Status]) -> Element | None:
    """What MTBF means, wherever a target is given in it."""
    meaning = "MTBF is the mean testing time between failures. Longer is better."
    return element("p.small.key-to", meaning) if any(map(reads_as_mtbf, statuses)) else None


def strictness(status: Status) -> tuple[str, float]:
    """For sorting by target. Units of time are compared with each other, and others are kept apart."""
    rate = target_rate(status) or inf
    return ("", rate / SECONDS_IN[status.unit]) if status.unit in SECONDS_IN else (status.unit, rate)


def shortfall(status: Status) -> float:
    """For sorting: the rate shown, over the target."""
    shown, rate = shown_by(status) and status.forecast and status.forecast.rate_shown, target_rate(status)
    if shown and rate and status.decision != "reject":
        return shown / rate
    return 1.0 if status.decision == "accept" and status.guaranteed else inf


def target_rate(status: Status) -> float | None:
    if (stated := status.policy.get("objective") or status.policy.get("bad_rate")) is not None:
        return float(stated)  # parsing a policy for each of thousands of rows would be slow
    try:
        return status.parsed_policy().rule().target_rate() if status.tested else None
    except ValueError:  # it is from a later release
        return None


def _rate(rate: float, status: Status) -> str:
    return f"{percent(rate)} of runs" if is_runs(status.unit) and rate <= 1 else per(rate, status.unit, 3)


def reads_as_mtbf(status: Status) -> bool:
    """Whether its target reads best as the time between failures."""
    return not is_runs(status.unit) and (target_rate(status) or inf) < 1 and status.policy.get("good_rate") != 0
