"""A status in a sentence, for someone who has never heard of a sequential test."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from stopline.presentation.estimates import day, shown, with_confidence
from stopline.presentation.numbers import amount, counted, is_runs, number, per

if TYPE_CHECKING:
    from stopline.rules.rule import Rule

_UNDECIDED = {
    "undecided": "Keep testing",
    "min_exposure": "Keep testing: the evidence is good, but the minimum exposure is not reached",
    "late_failure": "Keep testing: a late or refused failure withdrew the accept",
    "closed": "Closed without a decision",
    "watching": "Watching only",
    "no_policy": "No policy matches this name, so it holds its campaign back",
}
_HOPELESS = "Far above the objective and not improving enough, but this policy can never reject it"
_FINDINGS = {
    "budget_exhausted": "the testing budget ran out before there was enough evidence to accept",
    "regressed": "it had been accepted, but failures have since come too fast",
}


def failures_in_words(failures: int) -> str:
    return counted(failures, "failure") if failures else "no failures"


def summary(status: Mapping[str, Any], rule: "Rule") -> str:
    """`status` has the other fields of a status, as JSON has them."""
    unit, reason, decided = status["unit"], status["reason"], status["decided_at"]
    bound = shown(status)
    has_shown = " The {} is {}, {}.".format(*bound) if bound else ""
    if decided is None:
        lead = _UNDECIDED.get(reason) or f"Keep testing: {rule.obstacles[reason]}"
        if not status["closed"] and any(signal["code"] == "cannot_reject" for signal in status["signals"]):
            lead, has_shown = _HOPELESS, ""
        return f"{lead}.{has_shown} {_so_far(status)}{_to_accept(status['forecast'], unit)}."
    accepted = status["decision"] == "accept"
    place = f"at {amount(decided['exposure'], unit)} with {failures_in_words(decided['failures'])}"
    finding = _FINDINGS.get(reason) or rule.finding(accepted)
    if reason == "regressed" and rule.allows_no_failure():
        finding = "it had been accepted, but has since failed"
    if accepted and status["guaranteed"] and _finding_is_the_bound(status, rule, bound):
        finding, has_shown = f"{finding}, {with_confidence(rule.beta)}", ""
    if bound and not accepted and status["exposure"] > decided["exposure"]:
        has_shown = " Over all {}, the {} is {}, {}.".format(amount(status["exposure"], unit), *bound)
    lax = accepted and 0 < status["failures"] <= status["exposure"] and allows_every_run_to_fail(rule, unit)
    return f"{'Accepted' if accepted else 'Rejected'} {place}: {finding}.{has_shown}" + (f" But {lax}." if lax else "")


def allows_every_run_to_fail(rule: "Rule", unit: str) -> str | None:
    """5 is easily written for 5%. The words begin in lower case."""
    if not is_runs(unit) or (rate := rule.target_rate() or 0.0) <= 1:
        return None
    advice = f"; for {number(rate)}%, write the % sign" if rate < 100 else ""
    return f"{per(rate, unit)} allows every run to fail{advice}"


def _finding_is_the_bound(status: Mapping[str, Any], rule: "Rule", bound: tuple[str, str, str] | None) -> bool:
    """Whether the confidence belongs with the finding, since no other figure has been shown."""
    if bound is None:
        return rule.allows_no_failure()
    return bound[0] != "MTBF" and status["forecast"]["rate_shown"] > 0.99 * (rule.target_rate() or 0.0)


def _so_far(status: Mapping[str, Any]) -> str:
    failures, unit = failures_in_words(status["failures"]).capitalize(), status["unit"]
    if not status["exposure"] and (waiting := status["sources"]["waiting_exposure"]):
        return f"{failures} in {amount(waiting, unit)}, not yet tested"
    return f"{failures} in {amount(status['exposure'], unit)}"


def _to_accept(forecast: Mapping[str, Any], unit: str) -> str:
    if not (further := forecast["exposure_to_accept"]):
        return ""
    soonest, likely = forecast["soonest_accept_date"], forecast["likely_accept_date"]
    words = f"; another {amount(further, unit)} without one would accept" + (f", on {day(soonest)}" if soonest else "")
    if forecast["burst"] >= 2:
        words += ", allowing for bursts"
    return words + (f". If failures go on as fitted, expect that around {day(likely)}" if likely else "")
