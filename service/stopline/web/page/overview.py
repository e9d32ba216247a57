"""A campaign at a glance: whether it may ship, how long the rest will take, and a row for each component."""

from collections import Counter
from collections.abc import Callable, Sequence

from stopline.contract.gate import judge
from stopline.contract.status import CampaignStatus, Side, Status
from stopline.contract.units import SECONDS_IN
from stopline.presentation.numbers import amount, counted, some_of
from stopline.presentation.trouble import GROUPS, progress
from stopline.web.page.markup import Element, element
from stopline.web.page.state import (
    State,
    badge,
    chips,
    likely_wait,
    state_of,
    testing_left,
    urgency,
)

_HEADLINES = {
    "accepted": ("accept", "Accepted"),
    "rejected": ("reject", "Rejected"),
    "undecided": ("continue", "Undecided"),
    "unguaranteed": ("warn", "Accepted without a guarantee"),
    "untested": ("watch", "Only watched"),
    "unknown": ("watch", "No events yet"),
}
_TONES = {"trouble": "reject", "testing": "continue", "done": "accept"}
_NAMED = 3


def states(campaign: CampaignStatus, now: float) -> list[State]:
    heard, limits = campaign.last_heard, campaign.silent_after
    return sorted(
        (state_of(each, heard.get(each.component), now, limits.get(each.component)) for each in campaign.components),
        key=urgency,
    )


def headline(campaign: CampaignStatus) -> tuple[str, str]:
    """The tone and the words of what the release gate would say."""
    return _HEADLINES[judge(campaign).reason]


def heading(campaign: CampaignStatus, href: str | None) -> Element:
    name = element("bdi", campaign.campaign)
    return element(
        "header.heading",
        element("h2", element("a", name, href=href) if href else name),
        badge(*headline(campaign)),
        element("p.aside", counted(len(campaign.components), "component")),
    )


def tiles(everyone: Sequence[State], href: Callable[[str], str | None], chosen: str = "") -> Element:
    """How many are in each group, and the testing left. A tile links to `href` of its group."""
    cells = []
    for group, tone in _TONES.items():
        members = [each for each in everyone if each.group == group]
        if group == "trouble" and all(each.tone == "warn" for each in members):
            tone = "warn"
        link, names = href(group), [each.status.component for each in members]
        cells.append(
            element(
                f"{'a' if link else 'div'}.tile.{tone if members else tone + '.none'}",
                element("span.label", GROUPS[group]),
                element("strong", f"{len(members):,}"),
                element("span.small", _trouble(members) if group == "trouble" else _some_names(names)),
                href=link,
                aria_current="true" if group == chosen else None,
                data_group=group,
            )
        )
    answer, detail = longest_wait([each.status for each in everyone])
    left = element("span.label", "Testing left"), element("strong", answer), element("span.small", detail)
    return element("div.tiles", cells, element("div.tile.left", *left))


def longest_wait(statuses: Sequence[Status]) -> tuple[str, str]:
    """The testing that the slowest undecided component needs. "At least" if any has no likely figure."""
    waits = [(each, each.forecast) for each in statuses if each.under_test and each.forecast]
    if not waits:
        return "None", "nothing is under test"
    unknown = [status.component for status, forecast in waits if forecast.likely_exposure_to_accept is None]
    longest: dict[str, tuple[float, str, str]] = {}  # by what the unit measures
    for status, forecast in waits:
        wait = likely_wait(forecast) or forecast.exposure_to_accept
        kind, size = ("", SECONDS_IN[status.unit]) if status.unit in SECONDS_IN else (status.unit, 1.0)
        if wait is not None and (kind not in longest or wait * size > longest[kind][0]):
            longest[kind] = wait * size, amount(wait, status.unit), status.component
    open_ended = [f"no estimate for {_some_names(unknown, 1)}"] if unknown else []
    if not longest:
        return "Unknown", open_ended[0]
    (_, answer, slowest), *others = (longest[kind] for kind in sorted(longest))
    detail = [f"for {slowest}", *(f"{wait} for {name}" for _, wait, name in others[:_NAMED]), *open_ended]
    return f"{'At least' if unknown else 'About'} {answer}", "; ".join(detail)


def rows(shown: Sequence[State], href: Callable[[Status], str | None]) -> Element:
    names = "Component", "Verdict", "Evidence so far", "Tested", "Testing left"
    return element(
        "div.components",
        element("div.columns", [element("span", name) for name in names], aria_hidden="true"),
        element("ul", [_row(each, href(each.status)) for each in shown]),
    )


def evidence_bars(status: Status) -> Element:
    accept, reject = status.evidence.accept, status.evidence.reject
    if accept is None and reject is None:
        return element("span.bars")
    # An accept's evidence stays at its threshold after a regression has overturned it.
    for_accept = _absent("accept", "overturned") if status.reason == "regressed" else _bar("accept", accept)
    return element("span.bars", _bar("reject", reject), for_accept)


def _absent(name: str, why: str) -> Element:
    return element(f"span.bar.{name}.absent", element("span.track"), element("span.small", why))


def _bar(name: str, side: Side | None) -> Element:
    if side is None:
        return _absent(name, "no reject limit")
    reached = int(100 * progress(side))
    return element(
        f"span.bar.{name}" + ("" if reached else ".none"),
        element("progress", max="100", value=str(reached), aria_hidden="true"),
        element("span.small", f"{reached}% to {name}"),
    )


def _row(state: State, href: str | None) -> Element:
    status = state.status
    answer, detail = testing_left(status)
    return element(
        "li",
        element(
            "a.row" if href else "div.row",
            element("span.name", element("bdi", status.component), chips(state.flags)),
            element("span.verdict", badge(state.tone, state.label)),
            evidence_bars(status),
            element(
                "span.tested",
                counted(status.failures, "failure"),
                element("span.small", f" in {amount(status.exposure, status.unit)}"),
            ),
            element("span.wait", answer, element("span.small", f" {detail}")),
            href=href,
        ),
        data_key=status.key,
        data_decision=status.decision,
    )


def _trouble(members: Sequence[State]) -> str:
    tally = Counter(each.tone for each in members)
    parts = [
        f"{tally[tone]:,} {words}" for tone, words in (("reject", "rejected"), ("warn", "to look at")) if tally[tone]
    ]
    return ", ".join(parts) or "none"


def _some_names(names: Sequence[str], most: int = _NAMED) -> str:
    return some_of(names, most) or "none"
