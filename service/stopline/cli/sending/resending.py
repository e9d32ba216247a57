"""Which dead letters can be sent again without counting twice, weighing twice, or helping a component pass."""

from collections import Counter
from collections.abc import Sequence
from functools import cache

from stopline.cli.sending.delivery import event_in
from stopline.client import Client
from stopline.contract.dead_letters import DeadLetter
from stopline.contract.events import Event
from stopline.contract.status import Status
from stopline.contract.units import conversion

_INVALID = "not a valid event. Mend the output of --originals, and publish that"
_CLOSED = "the component is closed. `stopline reset` reopens it"
_UNIT = "the unit is still not the policy's. `stopline reset` can give it another policy"
_STEERING = "a start, reset or close is sent again only if --origin names it"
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
            events[event.to_json()] = event
    chosen = []
    for event in events.values():
        if by_origin or event.count or (complete and (event.campaign, event.component) not in short_of_failures):
            chosen.append(event)
        else:
            held[_ONE_SIDED] += 1
    return chosen, held


def _obstacle(event: Event, status: Status | None, by_origin: bool) -> str | None:
    if event.type not in ("failure", "progress"):
        return None if by_origin else _STEERING
    if status is None:
        return None
    if status.closed:
        return _CLOSED
    unit_is_settled = status.tested or status.exposure > 0
    return _UNIT if event.unit and unit_is_settled and conversion(event.unit, status.unit) is None else None
