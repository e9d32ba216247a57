"""What either host answers from a ledger, as of its own clock. Nothing here changes the ledger."""

import time
from collections.abc import Sequence

from stopline.contract.events import Event
from stopline.contract.record import RunRecord
from stopline.contract.status import LEAST_SILENCE, Status, WrittenStatus
from stopline.engine.component import Component
from stopline.engine.errors import Refused
from stopline.engine.fault_log import log_fault
from stopline.engine.ledger import Ledger
from stopline.hosts.engine_faults import stand_in, unreadable
from stopline.storage.codec import load, save
from stopline.wire.questions import Answer, check_what_if


def status_of(component: Component) -> Status:
    try:
        status = component.status(time.time())
    except Exception as error:
        unreadable.add(component)
        log_fault(f"The status of {component.key!r} cannot be worked out, so it holds the gate", error)
        return stand_in(component.key).status
    unreadable.discard(component)
    return status


def _written_status_of(component: Component) -> WrittenStatus:
    try:
        written = component.written_status(time.time())
    except Exception:
        return WrittenStatus.of(status_of(component))
    unreadable.discard(component)
    return written


def read_status(ledger: Ledger, key: str) -> Status | None:
    component = _visible(ledger, key)
    return None if component is None else status_of(component)


def read_run_record(ledger: Ledger, key: str) -> RunRecord | None:
    if (component := _visible(ledger, key)) is None:
        return None
    try:
        return component.record(time.time())
    except Exception as error:
        log_fault(f"The record of {key!r} cannot be worked out", error)
        return stand_in(key).model_copy(update={"status": status_of(component)})


def read_campaign(ledger: Ledger, campaign: str, unattributed: int, written: bool = False) -> Answer:
    """The ledger's part of it, for `wire.questions.campaign_status`; or if `written`, for `campaign_json`."""
    components = ledger.campaign(campaign)
    return Answer(
        statuses=[] if written else list(map(status_of, components)),
        written=list(map(_written_status_of, components)) if written else [],
        last_heard={each.name: each.last_heard for each in components if each.last_heard is not None},
        silent_after={each.name: _silent_after(each) for each in components if not each.closed},
        unattributed=unattributed,
    )


def read_what_if(ledger: Ledger, key: str, events: Sequence[Event]) -> Status | None:
    """See `Host.what_if`."""
    check_what_if(key, events)
    if (component := _visible(ledger, key)) is None:
        return None
    try:
        copy = load(save(component))
        for event in events:
            copy.apply(event, lambda *_: None)
        return copy.status(time.time())
    except Refused as error:
        raise ValueError(str(error)) from None
    except Exception as error:
        log_fault(f"The engine failed on a copy of {key!r}", error)
        raise ValueError(f"a fault in Stopline: {error!r:.300}") from None


def visible_components(ledger: Ledger) -> list[Component]:
    return [each for each in ledger.components.values() if each.visible]


def _silent_after(component: Component) -> float:
    try:
        return component.clock.silent_after(component)
    except Exception as error:
        log_fault(f"The rhythm of {component.key!r} cannot be worked out", error)
        return LEAST_SILENCE


def _visible(ledger: Ledger, key: str) -> Component | None:
    component = ledger.components.get(key)
    return component if component is not None and component.visible else None
