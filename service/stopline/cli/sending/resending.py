"""Which dead letters can be sent again without counting twice, weighing twice, or helping a component pass."""

from collections import Counter
from collections.abc import Sequence
from functools import cache

from stopline.cli.sending.delivery import event_in
from stopline.client import Client
from stopline.contract.dead_letters import DeadLetter
from stopline.contract.events import MADE_UP, Event
from stopline.contract.status import Status
from stopline.contract.units import conversion
from stopline.feeds.names import usable_name

_INVALID = "not a valid event. Mend the output of --originals, and publish that"
_CLOSED = "the component is closed. `stopline reset` reopens it"
_UNIT = "the unit is still not the policy's. `stopline reset` can give it another policy"
_STEERING = "a start, reset, close, dismiss or restore is sent again only if --origin names it"
_JOIN = "a join is never sent again, since its job has run by now and nothing would end it"
_TIMER = "the service wrote this `lost` itself, for a stretch that is over"
_FROM_SOURCE = "a source's failure-free report counts only in its own stretch, which is over"
_ONE_SIDED = "failure-free exposure is held back while failures may be missing, unless --origin names it"


def choose_resends(
    client: Client, letters: Sequence[DeadLetter], by_origin: bool, complete: bool
) -> tuple[list[Event], Counter[str]]:
    """The events to send, each with an id, and how many letters are left for each reason.

    `complete` says that no older letter was left out of `letters`.
    """
    status_of = cache(client.status)
    held: Counter[str] = Counter()
    short_of_failures: set[tuple[str | None, str | None]] = set()
    events: dict[bytes, Event] = {}
    for letter in letters:
        event = event_in(letter)
        why = _INVALID if event is None else _obstacle(event, status_of(event.campaign, event.component), by_origin)
        if why is not None:
            held[why] += 1
            if event is None or event.count:
                short_of_failures.add((letter.campaign, letter.component))
        elif event is not None:
            # An origin never changes, so as an id it makes a second resend a repeat.
            event = event.model_copy(update={"id": event.id or f"dead-letter:{letter.origin}"})
            event = _failures_alone(event) if event.source and event.count else event
            events[event.to_json()] = event
    chosen = []
    for event in events.values():
        if by_origin or event.count or (complete and (event.campaign, event.component) not in short_of_failures):
            chosen.append(event)
        else:
            held[_ONE_SIDED] += 1
    return chosen, held


def _failures_alone(event: Event) -> Event:
    """As a last report from a source of its own, with no exposure.

    Under its old name it would end a stretch that is going on now, or open one that nothing ends.
    """
    signature = event.signature or (f"{MADE_UP}lost" if event.type == "lost" else None)
    gone = dict.fromkeys(("at", "timestamp", "part", "unit", "tests", "by"))
    return event.model_copy(
        update={
            **gone,
            "type": "leave",
            "source": usable_name(f"{event.source} (sent again)"),
            "elapsed": 0.0,
            "failures": event.count,
            "signature": signature,
        }
    )


def _obstacle(event: Event, status: Status | None, by_origin: bool) -> str | None:
    if event.type == "join":
        return _JOIN
    if event.stretch is not None:
        return _TIMER
    if event.type not in ("failure", "progress", "leave", "lost"):
        return None if by_origin else _STEERING
    if event.source is not None and not event.count:
        return _FROM_SOURCE
    if status is None:
        return None
    if status.closed:
        return _CLOSED
    if event.source is not None:  # it goes without its unit
        return None
    unit_is_settled = status.tested or status.exposure > 0
    return _UNIT if event.unit and unit_is_settled and conversion(event.unit, status.unit) is None else None
