"""A campaign at a glance: how many components stand where, and a row for each."""

from collections import Counter
from collections.abc import Callable, Sequence
from math import inf
from typing import Any

from stopline.contract.gate import Gate
from stopline.contract.status import CampaignStatus, Status
from stopline.contract.units import SECONDS_IN
from stopline.presentation.numbers import amount, counted, some_of
from stopline.presentation.trouble import GROUPS
from stopline.web.page.markup import Element, element
from stopline.web.page.state import State, badge, chips, likely_wait, state_of, testing_left, urgency
from stopline.web.page.targets import mtbf_key, shortfall, shown_so_far, strictness, target

_HEADLINES = {
    "accepted": "Accepted",
    "rejected": "Rejected",
    "undecided": "Undecided",
    "untested": "Nothing tested",
    "unknown": "No events yet",
}
_TONES = {"trouble": "reject", "testing": "continue", "done": "accept"}
_NAMED = 3
_USUAL_ORDER = "verdict"


def _longest_first(state: State) -> float:
    status, forecast = state.status, state.status.forecast
    if not status.under_test:
        return 1.0
    wait = forecast and (likely_wait(forecast) or (status.fit is None and forecast.exposure_to_accept))
    return -(wait or inf) * SECONDS_IN.get(status.unit, 1.0)


# Each column by its name in an address: its title, and the order that a first click gives.
_COLUMNS: dict[str, tuple[str, Callable[[State], Any]]] = {
    "name": ("Component", lambda state: state.status.component.casefold()),
    "verdict": ("Verdict", urgency),
    "target": ("Target", lambda state: strictness(state.status)),
    "shown": ("Shown so far", lambda state: -shortfall(state.status)),
    "failures": ("Failures", lambda state: -state.status.failures),
    "left": ("Testing left", _longest_first),
}


def states(campaign: CampaignStatus, now: float, build: str | None = None) -> list[State]:
    heard, limits = campaign.last_heard, campaign.silent_after
    found = (
        state_of(each, heard.get(each.component), now, limits.get(each.component), build)
        for each in campaign.components
    )
    return sorted(found, key=urgency)


def in_order(everyone: Sequence[State], sort: str) -> list[State]:
    """`sort` is a column's name, after "-" to reverse it. Any other leaves trouble first."""
    _, key = _COLUMNS.get(sort.removeprefix("-"), _COLUMNS[_USUAL_ORDER])
    return sorted(everyone, key=key, reverse=sort.startswith("-") and sort[1:] in _COLUMNS)


def headline(gate: Gate) -> str:
    """For a tab's title."""
    return _HEADLINES.get(gate.reason, "Held")


def heading(campaign: CampaignStatus, href: str | None) -> Element:
    name = element("bdi", campaign.campaign)
    return element(
        "header.heading",
        element("h2", element("a", name, href=href) if href else name),
        element("p.aside", counted(len(campaign.components), "component")),
    )


def tiles(everyone: Sequence[State], href: Callable[[str], str | None], chosen: str = "") -> Element:
    """How many are in each group. A tile links to `href` of its group."""
    cells = []
    for group, tone in _TONES.items():
        members = [each for each in everyone if each.group == group]
        if group == "trouble" and all(each.tone == "warn" for each in members):
            tone = "warn"
        link, names = href(group), [each.status.component for each in members]
        cells.append(
            element(
                f"{'a' if link else 'div'}.tile.{tone if members else tone + '.none'}",
                element("strong", f"{len(members):,}"),
                element("span.label", GROUPS[group]),
                element("span.small", (_trouble(members) if group == "trouble" else some_of(names, _NAMED)) or "none"),
                href=link,
                aria_current="true" if group == chosen else None,
                data_group=group,
            )
        )
    return element("div.tiles", cells)


def rows(
    shown: Sequence[State],
    href: Callable[[Status], str | None],
    sorted_href: Callable[[str], str] | None = None,
    sort: str = "",
) -> Element:
    """With `sorted_href`, which gives the address of an order, the columns' titles are links."""
    sort = sort if sort.removeprefix("-") in _COLUMNS else _USUAL_ORDER
    titles = [
        element("span", title)
        if sorted_href is None
        else element(
            "a",
            title,
            href=sorted_href(f"-{name}" if sort == name else name),
            aria_label=f"Sort by {title.lower()}",
            data_order={name: "first", f"-{name}": "reversed"}.get(sort),
        )
        for name, (title, _) in _COLUMNS.items()
    ]
    return element(
        "div.components",
        element("div.columns" if sorted_href is None else "nav.columns", titles),
        element("ul", [_row(each, href(each.status)) for each in shown]),
        mtbf_key(each.status for each in shown),
    )


def _row(state: State, href: str | None) -> Element:
    status = state.status
    tested = counted(status.failures, "failure"), f"in {amount(status.exposure, status.unit)}"
    if status.arms is not None:
        tested = tested[0], f"{tested[1]}, both arms"
    return element(
        "li",
        element(
            "a.row" if href else "div.row",
            element("span.name", element("bdi", status.component), chips(state)),
            element("span.verdict", badge(state.tone, state.label)),
            _cell("target", "Target", *target(status)),
            _cell("shown", "Shown so far", *shown_so_far(status)),
            _cell("tested", "Tested", *tested),
            _cell("wait", "Testing left", *testing_left(status)),
            href=href,
        ),
        data_key=status.key,
        data_decision=status.decision,
    )


def _cell(name: str, title: str, answer: str, detail: str) -> Element:
    return element(f"span.cell.{name}", answer, element("span.small", f" {detail}"), data_title=title)


def _trouble(members: Sequence[State]) -> str:
    tally = Counter(each.tone for each in members)
    kinds = ("reject", "rejected"), ("warn", "to look at")
    return ", ".join(f"{tally[tone]:,} {words}" for tone, words in kinds if tally[tone])
