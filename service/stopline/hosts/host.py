"""What every host offers to the web layer. One behavioural suite holds both hosts to it."""

import asyncio
from collections.abc import AsyncIterator, Sequence
from typing import Protocol

from stopline.contract.dead_letters import DeadLetter, Refusal
from stopline.contract.events import Event
from stopline.contract.plain_events import AnyEvent
from stopline.contract.record import RunRecord
from stopline.contract.status import CampaignList, CampaignStatus, Status
from stopline.engine.component import Component
from stopline.hosts.activity import Activity


class HostFailure(Exception):
    """The host cannot go on. The message says why and what to do, and the process exits non-zero."""


class Unavailable(Exception):
    """The host cannot take or answer this request now. HTTP answers 503 with the message."""


class Host(Protocol):
    """Runs the engine and keeps its state. Everything is called on one event loop.

    Each answer reflects every event acknowledged before the call, wherever its component lives, or raises Unavailable.
    """

    activity: Activity

    @property
    def ready(self) -> bool:
        """Recovered and consuming."""

    async def run(self, stop: asyncio.Event) -> None:
        """Work until `stop` is set, then drain, save and return. Raises HostFailure."""

    async def publish(self, events: Sequence[AnyEvent]) -> None:
        """Return once the events are durable, in their order."""

    async def refuse(self, refusals: Sequence[Refusal]) -> None:
        """Durably record events that HTTP answered with 400: as dead letters, and by `Ledger.refuse(unseen=True)`."""

    async def status(self, key: str) -> Status | None: ...

    async def record(self, key: str) -> RunRecord | None: ...

    async def what_if(self, key: str, events: Sequence[Event]) -> Status | None:
        """The status that these dismissals and restores would give. It changes nothing.

        Raises ValueError, with the cause, if one would be refused.
        """

    async def campaign(self, campaign: str) -> CampaignStatus:
        """An unknown campaign has no components."""

    async def campaign_json(self, campaign: str) -> bytes:
        """The same, as JSON."""

    async def campaigns(self) -> CampaignList: ...

    async def dead_letters(self, limit: int) -> list[DeadLetter]:
        """The newest `limit`, oldest first, without repeats."""

    def verdicts(self, after: str | None) -> AsyncIterator[tuple[str, bytes]]:
        """Each verdict's cursor and JSON, without end: those after a cursor, all kept for "0", or new ones for None.

        The starting place is fixed by the time the first item comes, which is (cursor, b"") and marks that place.
        Raises ValueError for a cursor that this host could not have given.
        """

    def holdings(self) -> dict[int, list[Component] | None]:
        """For metrics, by input partition: its visible components, closed ones too.

        None for one that is another worker's, or that is not yet replayed to where its input ended at recovery.
        """
