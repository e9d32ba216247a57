"""A run's policy: in words, and field by field."""

from stopline.contract.status import Status
from stopline.presentation.questions import asked_of
from stopline.web.page.markup import Element, element, terms


def policy_card(status: Status) -> Element:
    asked, *risks = asked_of(status)
    return element(
        "section.card.policy",
        element("h3", "Policy"),
        element("p", element("strong", asked), " " + " ".join(risks)),
        terms((name, element("code", setting(value))) for name, value in status.policy.items()),
    )


def setting(value: object) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{name} = {setting(each)}" for name, each in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(setting, value)) + "]"
    if isinstance(value, bool):
        return str(value).lower()
    return f"{value:.10g}" if isinstance(value, float) else str(value)
