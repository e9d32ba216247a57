"""A status in a sentence, for someone who has never heard of a sequential test."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from stopline.presentation.numbers import amount, counted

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
_FINDINGS = {
    "budget_exhausted": "the testing budget ran out before there was enough evidence to accept",
    "regressed": "it had been accepted, but failures have since come too fast",
}


def failures_in_words(failures: int) -> str:
    return counted(failures, "failure") if failures else "no failures"


def summary(status: Mapping[str, Any], rule: "Rule") -> str:
    """`status` has the other fields of a status, as JSON has them."""
    unit, reason, decided = status["unit"], status["reason"], status["decided_at"]
    if decided is None:
        lead = _UNDECIDED.get(reason) or f"Keep testing: {rule.obstacles[reason]}"
        so_far = f"{lead}. {failures_in_words(status['failures']).capitalize()} in {amount(status['exposure'], unit)}"
        to_accept = status["forecast"]["exposure_to_accept"]
        return f"{so_far}; another {amount(to_accept, unit)} without one would accept." if to_accept else f"{so_far}."
    accepted = status["decision"] == "accept"
    place = f"at {amount(decided['exposure'], unit)} with {failures_in_words(decided['failures'])}"
    return f"{'Accepted' if accepted else 'Rejected'} {place}: {_FINDINGS.get(reason) or rule.finding(accepted)}."
