"""What leads a campaign: the gate's answer, what stands in its way, and what to do next."""

from base64 import b64encode
from collections import Counter
from collections.abc import Callable, Sequence
from urllib.parse import quote, urlencode

from stopline.contract.gate import Gate
from stopline.contract.status import CampaignStatus, Status
from stopline.contract.units import SECONDS_IN
from stopline.presentation.estimates import day
from stopline.presentation.gate_answer import GateAnswer, Obstacle, Step, caveats
from stopline.presentation.numbers import amount, counted, some_of
from stopline.web.badge import badge
from stopline.web.page.address import Address
from stopline.web.page.markup import Element, disclosure, element
from stopline.web.page.messages import Caller
from stopline.web.page.state import likely_wait

Link = Callable[[Status], str | None]

_TONES = {"pass": "accept", "fail": "reject", "wait": "warn"}
_NAMED, _BUILDS_OFFERED = 3, 5


def gate_card(campaign: CampaignStatus, answer: GateAnswer, href: Link, most: int) -> Element:
    """`most` bounds the obstacles and the caveats; 0 leaves only the answer."""
    gate, known = answer.gate, {each.component: each for each in campaign.components}

    def named(name: str | None) -> Element:
        link = href(known[name]) if name in known else None
        return element("a.who" if link else "span.who", element("bdi", name or "This campaign"), href=link)

    needing_action = [each for each in answer.obstacles if each.steps]
    items = [_item(named(each.component), each.text, each.steps) for each in needing_action[:most]]
    if left := needing_action[most:]:
        items.append(_item(element("span.who", f"{len(left):,} more"), _names(left) + "."))
    if testing := [each for each in answer.obstacles if not each.steps]:
        text = f"Keep testing {_names(testing)}."
        if gate.outcome != "fail":  # no amount of testing passes a rejected campaign
            text += " " + testing_needed(campaign.components)
        items.append(_item(element("span.who", f"{len(testing):,} undecided"), text))
    notes = [(each.component, note) for each in campaign.components for note in caveats(each)]
    noted = [_item(named(name), note) for name, note in notes[:most]]
    if len(notes) > most:
        names = list(dict.fromkeys(name for name, _ in notes[most:]))
        noted.append(_item(element("span.who", counted(len(notes) - most, "more note")), some_of(names, _NAMED) + "."))
    return element(
        f"div.card.gate.{'continue' if gate.reason == 'undecided' and not needing_action else _TONES[gate.outcome]}",
        element(
            "div.answer",
            element("strong.word", element("span.was", "was "), answer.word),
            element("p", gate.summary),
        ),
        _part("What stands in the way, and what to do next", items) if most else None,
        _part("Also on the record", noted) if most else None,
        data_outcome=gate.outcome,
    )


def steps_list(steps: Sequence[Step]) -> Element | None:
    items = [
        element("li", element("span", each.text), element("code.command", each.command) if each.command else None)
        for each in steps
    ]
    return element("ul.steps", items) if items else None


def testing_needed(statuses: Sequence[Status]) -> str:
    """What the slowest undecided component needs, as a sentence. "At least" if any has no likely figure."""
    waits = [(each, each.forecast) for each in statuses if each.under_test and each.forecast]
    unknown = [status.component for status, forecast in waits if forecast.likely_exposure_to_accept is None]
    longest: dict[str, tuple[float, str]] = {}  # by what the unit measures
    for status, forecast in waits:
        wait = likely_wait(forecast) or forecast.exposure_to_accept
        kind, size = ("", SECONDS_IN[status.unit]) if status.unit in SECONDS_IN else (status.unit, 1.0)
        if wait is not None and (kind not in longest or wait * size > longest[kind][0]):
            dated = f" (until about {day(forecast.likely_accept_date)})" if forecast.likely_accept_date else ""
            longest[kind] = wait * size, f"{amount(wait, status.unit)} for {status.component}{dated}"
    if not longest:
        return "There is no estimate of the testing left."
    slowest = some_of([longest[kind][1] for kind in sorted(longest)], _NAMED)
    open_ended = f" There is no likely figure for {some_of(unknown, 1)}." if unknown else ""
    return f"Testing left: {'at least' if unknown else 'about'} {slowest}.{open_ended}"


def build_choice(campaign: CampaignStatus, chosen: str, href: Callable[[str], str]) -> Element | None:
    """Links that ask the gate about a build to which runs are pinned."""
    pinned = Counter(each.build for each in campaign.components if each.in_gate and each.build)
    builds = [build for build, _ in pinned.most_common(_BUILDS_OFFERED)]
    links = [
        element("a", element("bdi", build or "Any"), href=href(build), aria_current="true" if build == chosen else None)
        for build in dict.fromkeys(["", *builds, chosen])
    ]
    return element("nav.builds", element("span", "Answer for build"), links) if len(links) > 1 else None


def badge_offer(gate: Gate, build: str, caller: Caller) -> Element:
    # An image cannot send the token, so the page is given the drawing itself.
    drawn = "data:image/svg+xml;base64," + b64encode(badge(gate, build or None).encode()).decode()
    query = f"?{urlencode({'build': build})}" if build else ""
    path = f"v1/gate/{quote(gate.campaign, safe='')}/badge.svg{query}"
    markdown = f"[![Release gate]({caller.url}/{path})]({caller.url}/{Address(gate.campaign, build=build).href})"
    private = "This service has a token. Others see the badge only if it runs with --public-badges."
    return disclosure(
        "badge",
        "Badge: show this answer in a README or a wiki",
        element(
            "div.card",
            element("a", element("img", src=drawn, alt="The gate's badge"), href=path),
            element("pre.copy", markdown, tabindex="0"),
            element("p.small", private) if caller.with_token else None,
        ),
    )


def _part(title: str, items: list[Element]) -> Element | None:
    return element("div.obstacles", element("h3", title), element("ul", items)) if items else None


def _item(who: Element, text: str, steps: Sequence[Step] = ()) -> Element:
    return element("li", who, element("div", element("p", text), steps_list(steps)))


def _names(obstacles: Sequence[Obstacle]) -> str:
    return some_of(list(dict.fromkeys(each.component or "" for each in obstacles)), _NAMED)
