"""The engine over events in memory, with no service."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from copy import copy, deepcopy
from typing import TYPE_CHECKING, Any, Self

from pydantic_core import to_json

from stopline.contract.dead_letters import DeadLetter, Refusal
from stopline.contract.events import Event
from stopline.contract.parsing import parse_event
from stopline.contract.plain_events import AnyEvent, PlainEvent
from stopline.contract.policies import Policy
from stopline.contract.record import RunRecord
from stopline.contract.salvage import salvage
from stopline.contract.status import CampaignStatus, Status, Verdict
from stopline.engine.component import Component
from stopline.engine.ledger import Ledger
from stopline.engine.policy_book import PolicyBook
from stopline.storage.codec import load, save

if TYPE_CHECKING:
    from stopline.feeds.pace import Pace

Policies = Policy | Sequence[Policy] | PolicyBook | None


class Analysis:
    """What a service would have said, had it been sent these events in this order."""

    def __init__(self, policy: Policies = None) -> None:
        if not isinstance(policy, PolicyBook):
            policy = PolicyBook([policy] if isinstance(policy, Policy) else policy or ())
        self._ledger = Ledger(policy)
        self._taken = 0
        self._paces: Mapping[str, Pace] = {}
        self.verdicts: list[Verdict] = []
        self.dead_letters: list[DeadLetter] = []

    def add(self, event: AnyEvent | Refusal | Mapping[str, Any]) -> str | None:
        """Take one more event, and return the key of the component that it names, if any."""
        item = event if isinstance(event, (PlainEvent, Event, Refusal)) else _parsed(event)
        verdicts, refusal = self._ledger.take(item)
        self._taken += 1
        self.verdicts += [notice.verdict() for notice in verdicts or ()]
        if refusal is not None:
            self.dead_letters.append(DeadLetter.of(refusal, f"event {self._taken}"))
        return item.key

    def date_forecasts(self, paces: "Mapping[str, Pace]", tell: Callable[[str], None]) -> None:
        """After the last event: give dates to forecasts in effort, and tell what those assume. `paces` is by key."""
        self._paces = paces
        for key, pace in paces.items():
            if (status := self.status(key)) and (assumption := pace.assumption(status)):
                tell(assumption)

    @property
    def statuses(self) -> list[Status]:
        """One for each component, in the order that they first appeared."""
        return self._statuses(self._ledger.components.values())

    def status(self, key: str) -> Status | None:
        status = self._ledger.status(key)
        return status and self._dated(status)

    def record(self, key: str) -> RunRecord | None:
        record = self._ledger.record(key)
        return record and record.model_copy(update={"status": self._dated(record.status)})

    def campaigns(self) -> list[CampaignStatus]:
        unattributed = sum(letter.component is None for letter in self.dead_letters)
        return [
            CampaignStatus.of(name, self._statuses(self._ledger.campaign(name)), None, unattributed)
            for name in self._ledger.campaigns()
        ]

    def _statuses(self, components: Iterable[Component]) -> list[Status]:
        return [self._dated(component.status()) for component in components]

    def _dated(self, status: Status) -> Status:
        return pace.with_dates(status) if (pace := self._paces.get(status.key)) else status

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        """By saving and loading the components, since a compiled engine cannot be copied otherwise."""
        memo[id(self._ledger)] = ledger = Ledger(self._ledger.choose)
        for component in self._ledger.components.values():
            ledger.adopt(load(save(component)))
        other = copy(self)
        vars(other).update(deepcopy(vars(self), memo))
        return other

    def __repr__(self) -> str:
        return "\n".join(f"{status.key}: {status.summary}" for status in self.statuses) or "No events."


def analyze(events: Iterable[Event | Refusal | Mapping[str, Any]], policy: Policies = None) -> Analysis:
    analysis = Analysis(policy)
    for event in events:
        analysis.add(event)
    return analysis


def _parsed(fields: Mapping[str, Any]) -> Event | Refusal:
    try:
        return parse_event(dict(fields))
    except ValueError as error:
        return salvage(str(error), to_json(dict(fields), fallback=repr), None, dict(fields))[0]
