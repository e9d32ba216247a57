"""What the client needs from HTTP and from Kafka."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Protocol

from stopline.contract.events import Event

if TYPE_CHECKING:
    from stopline.contract.dead_letters import DeadLetter
    from stopline.contract.record import RunRecord
    from stopline.contract.status import CampaignList, CampaignStatus, Status


class Feed(Protocol):
    """Verdicts as the service wrote them, repeats and all. Its starting place is fixed when it is made."""

    def next(self, timeout: float) -> bytes | None:
        """The next verdict's JSON, or None if none came in time."""

    def close(self) -> None: ...


class Transport(Protocol):
    """Every call raises NoAnswer or RequestRefused when it fails."""

    timeout: float

    def publish(self, events: Sequence[Event]) -> None:
        """Return once the events are durable, each component's in their order."""

    def status(self, campaign: str, component: str) -> "Status | None": ...

    def record(self, campaign: str, component: str) -> "RunRecord | None": ...

    def what_if(self, campaign: str, component: str, events: Sequence[Event]) -> "Status | None":
        """The status that these dismissals and restores would give. Raises ValueError if one would be refused."""

    def campaign(self, campaign: str) -> "CampaignStatus": ...

    def campaigns(self) -> "CampaignList": ...

    def dead_letters(self, limit: int) -> "list[DeadLetter]": ...

    def verdicts(self, replay: bool) -> Feed: ...

    def close(self) -> None: ...
