"""A run's target and what it has shown so far, on one scale, so that the two can be compared at a glance."""

from math import inf

from stopline.contract.status import Status
from stopline.contract.units import SECONDS_IN
from stopline.presentation.estimates import arm_rates, outward, shown_by
from stopline.presentation.numbers import amount, is_runs, per, percent, rough

_COMPARED_WITH = {"compare": "the control", "baseline": "its baseline"}


def target(status: Status) -> tuple[str, str]:
    """The words, and their small print."""
    if not status.tested:
        return "No target", "no policy matches" if status.reason == "no_policy" else "only watched"
    if (rate := _target_rate(status)) is not None:
        if status.policy.get("good_rate") == 0:
            return "No failures", f"to rule out {_rate(rate, status)}"
        if _in_mtbf(status):
            return f"MTBF over {amount(1 / rate, status.unit, 3)}", f"under {_rate(rate, status)}"
        return f"Under {_rate(rate, status)}", ""
    if other := _COMPARED_WITH.get(status.test):
        return f"Under {status.policy['ratio']:g} times", f"the failure rate of {other}"
    return "No set rate", "compared with a curve" if status.test == "band" else ""


def shown_so_far(status: Status) -> tuple[str, str]:
    """Only a bound leads. A plain average goes in the small print."""
    if status.arms is not None:
        control, candidate = (rate for _, rate, _ in arm_rates(status))
        return f"Candidate: {candidate}", f"control: {control}"
    seen, in_mtbf = "", _in_mtbf(status)
    if status.exposure and status.failures:
        average = status.failures / status.exposure
        seen = f"averaged {_rate(rough(average), status)}"
        if in_mtbf:
            seen = f"MTBF averaged {amount(rough(1 / average), status.unit)}"
    if status.reason == "regressed" or status.has_signal("recent_failures"):
        return "No longer holds", "failures came back"
    if status.decision == "reject":
        return "Too little" if status.reason == "budget_exhausted" else "Target not met", seen
    if (bound := shown_by(status)) and status.forecast and (rate := status.forecast.rate_shown):
        if in_mtbf:
            return f"MTBF over {amount(outward(1 / rate, up=False), status.unit)}", bound[2]
        return f"Under {_rate(outward(rate, up=True), status)}", bound[2]
    if status.has_signal("cannot_reject"):
        return "Far from the target", seen
    if status.decision == "accept":
        return "Target met" if status.guaranteed else "Not guaranteed", seen
    return "Too early to say" if status.under_test else "No verdict", seen


def strictness(status: Status) -> tuple[str, float]:
    """For sorting by target. Units of time are compared with each other, and others are kept apart."""
    rate = _target_rate(status) or inf
    return ("", rate / SECONDS_IN[status.unit]) if status.unit in SECONDS_IN else (status.unit, rate)


def shortfall(status: Status) -> float:
    """For sorting: the rate shown, over the target."""
    shown, rate = shown_by(status) and status.forecast and status.forecast.rate_shown, _target_rate(status)
    if shown and rate and status.decision != "reject":
        return shown / rate
    return 1.0 if status.decision == "accept" and status.guaranteed else inf


def _target_rate(status: Status) -> float | None:
    if (stated := status.policy.get("objective") or status.policy.get("bad_rate")) is not None:
        return float(stated)  # parsing a policy for each of thousands of rows would be slow
    try:
        return status.parsed_policy().rule().target_rate() if status.tested else None
    except ValueError:  # it is from a later release
        return None


def _rate(rate: float, status: Status) -> str:
    return f"{percent(rate)} of runs" if is_runs(status.unit) and rate <= 1 else per(rate, status.unit, 3)


def _in_mtbf(status: Status) -> bool:
    """Whether its target reads best as the time between failures."""
    return not is_runs(status.unit) and (_target_rate(status) or inf) < 1 and status.policy.get("good_rate") != 0
