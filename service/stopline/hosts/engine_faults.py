"""What a host does when the engine raises. A fault never helps a pass, and never stops a host or its next start.

An event that faults may have left its run half changed, and nothing can tell how. So the run is ended, and one with no
policy follows it, which holds every gate until a `reset`. That depends on the input alone, so a replay agrees.
A read that faults changes nothing, and answers as such a run would.
"""

from contextlib import suppress
from weakref import WeakSet

from stopline.contract.dead_letters import Refusal
from stopline.contract.events import Event
from stopline.contract.plain_events import AnyEvent
from stopline.contract.record import RunRecord
from stopline.contract.salvage import salvage
from stopline.engine.component import Component
from stopline.engine.fault_log import log_fault
from stopline.engine.ledger import Ledger
from stopline.engine.verdicts import EncodedVerdict
from stopline.storage.codec import load, save

unreadable: WeakSet[Component] = WeakSet()  # whose status raised when last read, so that metrics show no pass

_UNREADABLE = "A fault in Stopline hides this run; the service's log has it. `reset` begins a new run."


def contain(
    ledger: Ledger, item: AnyEvent | Refusal, heard: float | None, error: Exception
) -> tuple[list[EncodedVerdict], Refusal]:
    """The verdicts and the dead letter of an item that the ledger raised `error` on."""
    log_fault(f"The engine failed on an event of {item.key!r}, which becomes a dead letter", error)
    original, claimed = (item.original, item.claimed) if isinstance(item, Refusal) else (item.to_json(), item.count)
    refusal = Refusal(f"a fault in Stopline: {error!r:.300}", original, item.key, claimed)
    if item.key is None:
        return [], refusal
    if (component := ledger.components.get(item.key)) is None:  # nothing was kept, so nothing is half changed
        with suppress(Exception):
            return ledger.refuse(refusal, heard), refusal
    advice = "The run can no longer be trusted, so one with no policy follows it, and holds the gate until a `reset`"
    refusal = refusal._replace(cause=f"{refusal.cause}. {advice}")
    try:
        component, verdicts = _without_policy(item.key, component, refusal, heard)
    except Exception:  # too broken even to be reset
        component, verdicts = _without_policy(item.key, None, refusal, heard)
    ledger.adopt(component)
    ledger.changed.add(item.key)
    return verdicts, refusal


def unparsed(value: bytes, key: bytes | None, error: Exception) -> list[Refusal]:
    """For a record that the parser raised `error` on. It is weighed as any unreadable record is."""
    log_fault("The parser failed on a record, which becomes a dead letter", error)
    cause = f"a fault in Stopline: {error!r:.300}"
    with suppress(Exception):
        return salvage(cause, value, key)
    return [Refusal(cause, value)]


def try_saving(component: Component) -> bytes | None:
    """None if it cannot be saved. The host must then keep the input that the last saved state does not cover."""
    try:
        return save(component)
    except Exception as error:
        message = f"The state of {component.key!r} cannot be saved. Until a `reset`, each start replays more input"
        log_fault(message, error)
        return None


def _without_policy(
    key: str, component: Component | None, refusal: Refusal | None, heard: float | None
) -> tuple[Component, list[EncodedVerdict]]:
    """The component, or a new one, in a run with no policy. Raises if that could not be shown, saved and loaded."""
    ledger, verdicts = Ledger(lambda *_: None), []
    if component is not None:
        ledger.adopt(component)
    if not _has_no_policy(ledger, key):  # or a fault on every event would begin a run with each
        campaign, _, name = key.partition("/")
        detail = refusal and {"cause": refusal.cause}
        verdicts += ledger.take(Event(campaign=campaign, component=name, type="reset", detail=detail), heard)[0] or []
    if refusal is not None:
        verdicts += ledger.refuse(refusal, heard)
    component = ledger.components[key]
    assert component.run is not None
    component.run.may_adopt = False
    if load(save(component)).status().reason != "no_policy":
        raise ValueError("the run was not ended")
    return component, verdicts


def _has_no_policy(ledger: Ledger, key: str) -> bool:
    with suppress(Exception):
        status = ledger.status(key)
        return status is not None and status.reason == "no_policy" and status.run > 1
    return False


def stand_in(key: str) -> RunRecord:
    """For a component that cannot be read."""
    record = _without_policy(key, None, None, None)[0].record()
    return record.model_copy(update={"status": record.status.model_copy(update={"summary": _UNREADABLE})})
