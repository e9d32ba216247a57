"""The one step by which either host gives its input to the engine. No I/O."""

from collections.abc import Callable

from stopline.contract.dead_letters import Refusal
from stopline.contract.events import Event
from stopline.contract.plain_events import AnyEvent
from stopline.engine.backlog import Backlog
from stopline.engine.bulk import take_together
from stopline.engine.ledger import Ledger
from stopline.engine.verdicts import EncodedVerdict
from stopline.hosts.activity import Activity
from stopline.hosts.engine_faults import contain
from stopline.hosts.event_log import LOGGED, log_event


class Applier:
    """Applies items to a ledger and counts what came of them. The host takes `verdicts` away and keeps dead letters."""

    def __init__(self, ledger: Ledger, activity: Activity, is_new: Callable[[EncodedVerdict], bool]) -> None:
        """`is_new` tells whether a verdict is made for the first time, and not by a replay."""
        self.ledger, self.activity, self._is_new = ledger, activity, is_new
        self.verdicts: list[EncodedVerdict] = []
        self._faults: dict[str | None, Exception] = {}  # that `take_together` met on a component's next event

    def apply(self, item: AnyEvent | Refusal, heard: float | None, unseen: bool = False) -> Refusal | None:
        """The item's dead letter, if it is one. `unseen` marks a refusal that HTTP has answered with 400.

        It never raises: the item is in the host's log already, and would be met again at every start.
        """
        verdicts: list[EncodedVerdict] | None
        refusal: Refusal | None
        try:
            if self._faults and item.key in self._faults:
                raise self._faults.pop(item.key)
            if unseen and isinstance(item, Refusal):
                verdicts, refusal = self.ledger.refuse(item, heard, unseen=True), item
            else:
                verdicts, refusal = self.ledger.take(item, heard)
        except Exception as error:
            verdicts, refusal = contain(self.ledger, item, heard, error)
            self.activity.engine_faults += 1
        if verdicts:
            self.verdicts += verdicts
            self.activity.verdicts += len(verdicts)
            if refusal is None and isinstance(item, Event) and item.type in LOGGED and self._is_new(verdicts[-1]):
                log_event(item, verdicts[-1])
        if refusal is not None:
            refusal = self.ledger.attributed(refusal)
            self.activity.refused += 1
            self.activity.unattributed += refusal.key is None
            return refusal
        if verdicts is None:
            self.activity.repeated += 1
        else:
            self.activity.counted += 1
        return None

    def take_together(self, backlog: Backlog) -> None:
        """As `engine.bulk`. The verdicts go to the backlog, and its owner counts them.

        A fault is kept until its event is applied, so that it ends the run just where a replay one by one would.
        """
        if (component := self.ledger.components.get(backlog.key)) is None:
            return
        first = backlog.done
        try:
            take_together(component, backlog)
        except Exception as error:
            self._faults[backlog.key] = error
        if backlog.done > first:
            self.ledger.changed.add(backlog.key)
            self.activity.counted += backlog.done - first

    def take_verdicts(self) -> list[EncodedVerdict]:
        verdicts, self.verdicts = self.verdicts, []
        return verdicts
