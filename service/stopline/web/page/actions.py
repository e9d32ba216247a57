"""Buttons for someone with the full token. Each carries the events it may send; actions.js asks why and sends one."""

from hashlib import sha256
from typing import Any

from pydantic_core import to_json

from stopline.contract.events import MADE_UP
from stopline.contract.record import FailureRow, RunRecord, SourceRow
from stopline.contract.status_parts import Dismissal
from stopline.presentation.gate_answer import FIXED_IS_NOT_DISMISSED
from stopline.presentation.numbers import some_of
from stopline.web.page.markup import Element, element

Choice = tuple[str, dict[str, Any]]  # its words, and its event's fields

_DISMISSING = f"Dismiss only what was not the product's fault, such as an outage of the lab. {FIXED_IS_NOT_DISMISSED}"


def dismiss_signature(record: RunRecord, signature: str) -> Element:
    fields = {"target": {"signature": signature}}
    choices: list[Choice] = [("Its failures so far", fields)]
    if not signature.startswith(MADE_UP):
        choices.append(("Later ones too, for the rest of this run", fields | {"ongoing": True}))
    return _dismiss(record, signature, choices)


def dismiss_failure(record: RunRecord, failure: FailureRow) -> Element:
    choices: list[Choice] = [("Only this report", {"target": {"id": failure.id}})]
    if failure.incident:
        choices.append((f"All of the incident {failure.incident}", {"target": {"incident": failure.incident}}))
    if failure.source:
        choices.append((f"Every failure so far from {failure.source}", {"target": {"source": failure.source}}))
    return _dismiss(record, some_of(failure.signatures, 3) or f"Failure {failure.id}", choices)


def restore(record: RunRecord, dismissal: Dismissal, subject: str) -> Element:
    fields = {"type": "restore", "target": dismissal.target, "id": _amendment_id(record, dismissal.target)}
    about = "The record keeps both the dismissal and your reason for undoing it."
    return _button(record, "Restore", subject, about, [("Count these failures again", fields)], preview=True)


def give_up(record: RunRecord, source: SourceRow) -> Element:
    def ending(kind: str) -> dict[str, Any]:
        return {"type": kind, "source": source.source, "id": _event_id(record, kind, source.source, source.since)}

    about = "Testing will stop waiting for it. When in doubt, count the failure: a source that hangs reports none."
    if source.parts_awaited:
        about += f" It has not reported its parts {some_of(source.parts_awaited, 5)}."
    choices = [
        ("It crashed or hung: count a failure", ending("lost")),
        ("It ended well without saying so: count none", ending("leave")),
    ]
    return _button(record, "Give up", source.source, about, choices, preview=False)


def _dismiss(record: RunRecord, subject: str, choices: list[Choice]) -> Element:
    whole = [(words, {"type": "dismiss", "id": _amendment_id(record, fields)} | fields) for words, fields in choices]
    return _button(record, "Dismiss", subject, _DISMISSING, whole, preview=True)


def _amendment_id(record: RunRecord, what: object) -> str:
    return _event_id(record, len(record.dismissals), what)


def _event_id(record: RunRecord, *occasion: object) -> str:
    """The same until it has been carried out, so that a second try counts once."""
    return "page:" + sha256(repr((record.status.run, occasion)).encode()).hexdigest()[:32]


def _button(record: RunRecord, verb: str, subject: str, about: str, choices: list[Choice], preview: bool) -> Element:
    names = {"campaign": record.status.campaign, "component": record.status.component}
    action = {
        "verb": verb,
        "subject": subject,
        "about": about,
        "preview": preview,
        "choices": [{"words": words, "event": names | fields} for words, fields in choices],
    }
    label = f"{verb} {subject}"
    return element("button.act", f"{verb}…", type="button", aria_label=label, data_action=to_json(action).decode())
