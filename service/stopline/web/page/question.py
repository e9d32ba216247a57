"""A policy in plain words: what it asks, what it risks, and what the risks assume."""

from stopline.contract.policies import PlannedCurve
from stopline.contract.status import Status
from stopline.web.page.markup import Element, element, terms
from stopline.web.page.phrases import figure, per, percent, span

ASSUMPTIONS = (
    "Failures are independent: one incident is counted once.",
    "Every failure and all exposure were reported, in an order that does not depend on the outcome.",
    "Exact positions are exact: times from a coarse clock were sent as counts.",
    "The failure rate does not rise, and the testing resembles real use.",
)


def question(status: Status) -> list[str]:
    """The question, then the risks and limits."""
    policy, unit = status.parsed_policy(), status.unit
    alpha, beta = percent(policy.alpha), percent(policy.beta)
    if status.reason == "no_policy":
        return [
            "No policy matches this name, so nothing is being tested.",
            "The name may be mistyped, so it keeps its campaign from being accepted. Correct it, or give it a policy "
            "and reset it.",
        ]
    if policy.objective is not None:
        lines = [
            f"Is the failure rate now below {per(policy.objective, unit, 6)}?",
            f"The risk of accepting it too early is at most {beta}.",
        ]
        if (ceiling := policy.ceiling) is not None:
            limit = "the planned curve" if isinstance(ceiling, PlannedCurve) else per(ceiling, unit, 6)
            lines.append(f"The risk of rejecting a component that stays within {limit} is at most {alpha}.")
    elif policy.test == "wald":
        good, bad = policy.wald_rates()
        lines = [
            f"Is the failure rate as low as {figure(good, 4)}, or as high as {per(bad, unit, 4)}?",
            f"The risk of accepting the high rate is about {beta}, and of rejecting the low one about {alpha}.",
        ]
    elif policy.test == "baseline":
        lines = [
            f"Does it fail like the baseline, or {policy.ratio:g} times as often?",
            f"The risk of accepting the worse is about {beta}, and of rejecting the better about {alpha}.",
        ]
    elif policy.test == "band":
        lines = [
            f"Do failures follow the lower or the higher of two {policy.model} curves?",
            "No requirement enters this rule, so it guarantees no risk.",
        ]
    else:
        return ["Nothing is being tested.", "Failures are counted and fitted, and the campaign leaves it out."]
    if policy.min_exposure:
        lines.append(f"Nothing is accepted before {span(policy.min_exposure, unit, 6)}.")
    if policy.max_exposure:
        lines.append(f"If still undecided at {span(policy.max_exposure, unit, 6)}, it is rejected, whatever the risk.")
    return lines


def policy_card(status: Status) -> Element:
    asked, *risks = question(status)
    return element(
        "section.card.policy",
        element("h3", "Policy"),
        element("p", element("strong", asked), " " + " ".join(risks)),
        terms((name, element("code", setting(value))) for name, value in status.policy.items()),
    )


def setting(value: object) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{name} = {setting(each)}" for name, each in value.items()) + "}"
    return f"{value:.10g}" if isinstance(value, float) else str(value)
