"""What leads a campaign: the gate's answer, what stands in its way, and what to do next."""

import re
from base64 import b64encode
from collections import Counter
from collections.abc import Callable, Sequence
from urllib.parse import quote, urlencode

from stopline.contract.codes import SIGNALS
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
from stopline.web.page.next_steps import needing_action, unheard_sources
from stopline.web.page.state import State, likely_wait

Link = Callable[[Status], str | None]

_TONES = {"pass": "accept", "fail": "reject", "wait": "warn"}
_ON_THE_RECORD = ("reset_after_reject", "calendar_time", "unannounced", "sources_dropped_out", "set_aside")
_NAMED, _BUILDS_OFFERED = 3, 5


def gate_card(
    everyone: Sequence[State], answer: GateAnswer, href: Link, most: int, now: float, with_steps: bool = True
) -> Element:
    """`most` bounds the obstacles and the notes; 0 leaves only the answer. The steps are for a running service."""
    gate, known = answer.gate, {each.status.component: each for each in everyone}

    def named(names: Sequence[str | None]) -> Element:
        if len(names) > 1:
            return element("span.who", counted(len(names), "component"))
        link = href(known[name].status) if (name := names[0]) in known else None
        return element("a.who" if link else "span.who", element("bdi", name or "This campaign"), href=link)

    judged = [(each, needing_action(each, known.get(each.component or ""), now)) for each in answer.obstacles]
    urgent = [found for _, found in judged if found is not None]
    items = [_item(named([each.component]), each.text, each.steps if with_steps else ()) for each in urgent[:most]]
    if left := urgent[most:]:
        items.append(_item(element("span.who", f"{len(left):,} more"), _names(left) + "."))
    if testing := [each for each, found in judged if found is None]:
        text = f"Keep testing {_names(testing)}."
        if gate.outcome != "fail":  # no amount of testing passes a rejected campaign
            text += " " + testing_needed([each.status for each in everyone])
        items.append(_item(element("span.who", f"{len(testing):,} undecided"), text))
    notes = _notes(everyone, now)
    noted = [
        _item(named(names), note if len(names) == 1 else f"{some_of(names, _NAMED)}: {note}")
        for note, names in notes[:most]
    ]
    if len(notes) > most:
        names = list(dict.fromkeys(name for _, names in notes[most:] for name in names))
        noted.append(_item(element("span.who", counted(len(notes) - most, "more note")), some_of(names, _NAMED) + "."))
    return element(
        f"div.card.gate.{'continue' if gate.reason == 'undecided' and not urgent else _TONES[gate.outcome]}",
        element(
            "div.answer",
            element("strong.word", element("span.was", "was "), answer.word),
            element("p", gate.summary, _passed_builds(everyone) if gate.outcome == "pass" else None),
        ),
        _part("What stands in the way" + ", and what to do next" * with_steps, items) if most else None,
        _part("Also on the record", noted) if most else None,
        data_outcome=gate.outcome,
    )


def steps_list(steps: Sequence[Step]) -> Element | None:
    items = [element("li", element("span", each.text), each.command and _command(each.command)) for each in steps]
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
            longest[kind] = wait * size, f"{amount(wait, status.unit, 3)} for {status.component}{dated}"
    if not longest:
        return "There is no estimate of the testing left."
    slowest = some_of([longest[kind][1] for kind in sorted(longest)], _NAMED)
    if unknown:
        return f"Testing left: at least {slowest}. How long {some_of(unknown, 1)} will take is not yet known."
    return f"Testing left: about {slowest}."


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


def _passed_builds(everyone: Sequence[State]) -> Element | None:
    """So that no other build is released on a pass."""
    pins = {each.status.build for each in everyone if each.status.in_gate}
    if not (builds := sorted(filter(None, pins))):
        return None
    if len(pins) == 1:
        return element("strong", " This pass is for build ", element("bdi", builds[0]), ".")
    named = some_of(builds + ["not pinned"] * (None in pins), _NAMED)
    return element("strong", f" Their builds differ: {named}.")


def _notes(everyone: Sequence[State], now: float) -> list[tuple[str, tuple[str, ...]]]:
    """What whoever relies on the answer should know, with the components that it is true of."""
    notes: dict[str, list[str]] = {}
    for state in everyone:
        status = state.status
        relied_on = status.in_gate and status.decision != "reject"
        signalled = [SIGNALS[code] for code in _ON_THE_RECORD if relied_on and status.has_signal(code)]
        for note in signalled + caveats(status) + unheard_sources(state, now):
            notes.setdefault(note, []).append(status.component)
    together: dict[tuple[str, ...], list[str]] = {}
    for note, names in notes.items():
        together.setdefault(tuple(names), []).append(note)
    return [(" ".join(said), names) for names, said in together.items()]


def _command(line: str) -> Element:
    """Word by word, so that a narrow screen does not break an option at its hyphens."""
    parts = re.split("( )", line)
    return element("code.command", *(part if part == " " else element("span", part) for part in parts))


def _part(title: str, items: list[Element]) -> Element | None:
    return element("div.obstacles", element("h3", title), element("ul", items)) if items else None


def _item(who: Element, text: str, steps: Sequence[Step] = ()) -> Element:
    return element("li", who, element("div", element("p", text), steps_list(steps)))


def _names(obstacles: Sequence[Obstacle]) -> str:
    return some_of(list(dict.fromkeys(each.component or "" for each in obstacles)), _NAMED)
