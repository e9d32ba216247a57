"""What the page says when there is nothing to show, or when events were refused."""

import json
import shlex
from collections.abc import Sequence
from typing import NamedTuple

from stopline.contract.dead_letters import DeadLetter
from stopline.presentation.numbers import age, counted
from stopline.web.page.address import Address
from stopline.web.page.markup import Element, element, with_code

_ORIGINAL_SHOWN = 300


class Caller(NamedTuple):
    """How the browser reached the service, so that commands can be given ready to paste."""

    url: str
    with_token: bool
    may_act: bool = False  # has the full token, or the service has none


def first_event(caller: Caller, campaign: str = "") -> Element:
    names = {"campaign": campaign or "r42", "component": "checkout"}
    events = [
        names | {"type": "start", "policy": {"objective": 0.1}},
        names | {"at": 1.5},
        names | {"type": "progress", "at": 12},
    ]
    body = "[" + ",\n ".join(json.dumps(event) for event in events) + "]"
    token = ' -H "Authorization: Bearer $STOPLINE_TOKEN"' if caller.with_token else ""
    url = shlex.quote(caller.url)
    steps = (
        (
            "Send a first event",
            "This sets an objective of 0.1 failures an hour, and reports one failure in 12 hours of testing.",
            f"curl {shlex.quote(caller.url + '/v1/events')}{token} -d \\\n{shlex.quote(body)}",
        ),
        (
            "Or publish a file",
            "A JUnit report, go test output, a CSV file or a spreadsheet.",
            f"stopline publish report.xml --campaign {shlex.quote(names['campaign'])} --objective 0.1 --url {url}",
        ),
        (
            "Or watch a simulated campaign",
            "It adds the campaigns release-42, device-lab and papers.",
            f"stopline demo --url {url}",
        ),
    )
    return element(
        "section.welcome",
        element("h2", "No events yet", *((" in ", element("bdi", campaign)) if campaign else ())),
        element("p", "Components appear here as soon as they report. There is no need to reload."),
        [
            element("div.card", element("h3", title), element("p", text), element("pre", command, tabindex="0"))
            for title, text, command in steps
        ],
    )


def unknown(component: str) -> Element:
    return element("p.card.nothing", "This campaign has no component ", element("q", component), " yet.")


def unattributed(number: int, linked: bool = True) -> list[Element]:
    """A warning, if any refused event names no component."""
    if not number:
        return []
    text = f"{counted(number, 'refused event')} named no component. Any failures in them are not counted. "
    return [element("p.notice.warn", element("span", text, _why() if linked else None), data_key="/unattributed")]


def refused(failures: int) -> list[Element]:
    text = f"Refused events weigh against this run as {counted(failures, 'failure')}. "
    return [element("p.notice.warn", element("span", text, _why()))] if failures else []


def _why() -> Element:
    return element("a", "See why", href=Address(show="refused").href)


def dead_letters(letters: Sequence[DeadLetter], now: float) -> Element:
    about = "The latest, newest first. `stopline dead-letters` lists them all, and can send them again."
    return element(
        "section.refused",
        element("header.heading", element("h2", "Refused events")),
        element("p.small", with_code(about) if letters else "No event has been refused."),
        [_dead_letter(letter, now) for letter in reversed(letters)],
    )


def _dead_letter(letter: DeadLetter, now: float) -> Element:
    who: Element | str = "No component named"
    if letter.campaign and letter.component:
        name = element("bdi", f"{letter.campaign}/{letter.component}")
        who = element("a", name, href=Address(letter.campaign, letter.component).href)
    when = "" if letter.received is None else f" · {age(now - letter.received)} ago"
    original = letter.original
    text = original[:_ORIGINAL_SHOWN].decode(errors="replace") + "…" * (len(original) > _ORIGINAL_SHOWN)
    return element(
        "div.card",
        element("h3", letter.cause),
        element("p.small", who, f"{when} · {letter.origin}"),
        element("pre", text) if text else None,
    )
