"""The log's line for each event that can change a gate without any testing."""

import json
import logging

from stopline.contract.events import Event
from stopline.engine.fault_log import log_fault
from stopline.engine.verdicts import EncodedVerdict

log = logging.getLogger("stopline.events")

LOGGED = {"reset": "Reset", "close": "Closed", "dismiss": "Dismissed failures of", "restore": "Restored failures of"}


def log_event(event: Event, last: EncodedVerdict) -> None:
    try:
        log.info("%s", _line(event, last))
    except Exception as error:
        log_fault(f"A {event.type} of {event.key!r} cannot be described", error)


def _line(event: Event, last: EncodedVerdict) -> str:
    """Users' text is quoted, so that it cannot forge a line."""
    now = json.loads(last.json)
    said = event.model_dump(include={"target", "ongoing", "retire", "build", "by", "note"}, exclude_none=True)
    details = ", ".join(f"{name}={value!r}" for name, value in said.items())
    outcome = f"run {now['run']} stands at {now['decision']}, failures={now['failures']}"
    if event.type == "reset" and (earlier := now.get("earlier_runs")):
        ended = earlier[-1]
        outcome = f"run {ended['run']} ended at {ended['decision']}, failures={ended['failures']}"
    return f"{LOGGED[event.type]} {event.key!r}{details and f' ({details})'}: {outcome}"
