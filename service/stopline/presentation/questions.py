"""A policy in plain words: what it asks, what it risks, and what the risks assume."""

from stopline.contract.policies import Policy
from stopline.contract.status import Status
from stopline.presentation.numbers import amount

ASSUMPTIONS = (
    "Failures are independent, apart from the bursts that the test allows for: one incident is counted once.",
    "Every failure and all exposure were reported, and every dismissed failure was not the product's.",
    "Each rig or job joined before it tested. For one that did not, the order of the reports must not depend on their "
    "outcomes: if failures report last, a bad build can pass.",
    "Rigs and jobs that come and go share one failure rate. Unlike ones are separate components, or parts of one job.",
    "An accept speaks of the rigs still testing. If bad ones left for good when they failed, the rest may pass.",
    "Exact positions are exact: times from a coarse clock were sent as counts.",
    "The failure rate does not rise, and the testing resembles real use.",
)
_NO_POLICY = [
    "No policy matches this name, so nothing is being tested.",
    "The name may be mistyped, so it keeps its campaign from being accepted. Correct it, or give it a policy and "
    "reset it.",
]


def question_and_risks(policy: Policy) -> list[str]:
    """The question, then the risks and the limits on exposure."""
    rule = policy.rule()
    lines, unit = [rule.question(), *rule.risks()], rule.unit or ""
    if rule.decides and rule.min_exposure:
        lines.append(f"Nothing is accepted before {amount(rule.min_exposure, unit, 6)}.")
    if rule.max_exposure and rule.budget_in_risks():
        lines.append(f"It decides within {amount(rule.max_exposure, unit, 6)}, and the risks allow for that.")
    elif rule.decides and rule.max_exposure:
        lines.append(f"If still undecided at {amount(rule.max_exposure, unit, 6)}, it is rejected, whatever the risk.")
    return lines


def asked_of(status: Status) -> list[str]:
    """`question_and_risks` for a run."""
    if status.reason == "no_policy":
        return _NO_POLICY
    try:
        return question_and_risks(status.parsed_policy())
    except ValueError:
        return ["Its policy is from a later release of Stopline."]


def named_question(status: Status) -> str:
    """The test and its question, on one line."""
    return f"{status.test}: {asked_of(status)[0]}"
