"""The client itself: the same calls over either transport."""

import os
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, Self, Unpack

from pydantic import ValidationError

from stopline.client.amending import Amendment
from stopline.client.selection import Names, Selection
from stopline.client.subscription import Subscription
from stopline.client.transport import Transport
from stopline.contract.events import Event

if TYPE_CHECKING:
    from stopline.client.rig import Rig, RigSettings
    from stopline.contract.dead_letters import DeadLetter
    from stopline.contract.record import RunRecord
    from stopline.contract.status import CampaignList, CampaignStatus, Status
    from stopline.wire.settings import BrokerSettings

DEFAULT_URL = "http://127.0.0.1:8642"


class Client:
    """A Stopline service, reached at `url` or through `broker`.

    With neither, it is reached at STOPLINE_URL, or else on this machine. `token` defaults to STOPLINE_TOKEN.
    A call that gets no answer in `timeout` seconds raises NoAnswer. Nothing connects until the first call.
    """

    def __init__(
        self,
        url: str | None = None,
        *,
        broker: "str | BrokerSettings | None" = None,
        token: str | None = None,
        timeout: float = 30.0,
    ) -> None:
        self._transport: Transport
        if broker is None:
            from stopline.client.over_http import OverHttp

            url = url or os.environ.get("STOPLINE_URL") or DEFAULT_URL
            self._transport = OverHttp(url, token or os.environ.get("STOPLINE_TOKEN"), timeout)
        elif url is None:
            from stopline.client.over_kafka import OverKafka

            self._transport = OverKafka(broker, timeout)
        else:
            raise ValueError("give a url or a broker, not both")

    @property
    def timeout(self) -> float:
        return self._transport.timeout

    @timeout.setter
    def timeout(self, seconds: float) -> None:
        self._transport.timeout = seconds

    def publish(self, events: Event | Mapping[str, Any] | Iterable[Event | Mapping[str, Any]]) -> None:
        """Send one event or many, in order, and return once all are durable.

        An invalid event raises ValueError before any is sent. A failed delivery raises NotDelivered.
        """
        given = [events] if isinstance(events, Event | Mapping) else events
        if checked := [_checked(event, number) for number, event in enumerate(given, 1)]:
            self._transport.publish(checked)

    def rig(self, campaign: str, component: str, source: str, **settings: "Unpack[RigSettings]") -> "Rig":
        """A context manager that joins as `source`, sends heartbeats, and leaves."""
        from stopline.client.rig import Rig

        return Rig(self, campaign, component, source, **settings)

    def status(self, campaign: str, component: str) -> "Status | None":
        """Where a component stands after every event acknowledged so far, or None if it is unknown."""
        return self._transport.status(*_names(campaign, component))

    def campaign(self, campaign: str) -> "CampaignStatus":
        """A campaign's decision and components. An unknown campaign has no components, and is not accepted."""
        return self._transport.campaign(_names(campaign)[0])

    def campaigns(self) -> "CampaignList":
        """The campaigns that the service knows."""
        return self._transport.campaigns()

    def record(self, campaign: str, component: str) -> "RunRecord | None":
        """A status with the failures and the path of evidence behind it, or None if the component is unknown."""
        return self._transport.record(*_names(campaign, component))

    def dismiss(
        self,
        campaign: str,
        component: str,
        *,
        id: Names = (),
        signature: Names = (),
        incident: Names = (),
        source: Names = (),
        between: tuple[float, float] | None = None,
        latest: int | None = None,
        note: str,
        by: str | None = None,
        ongoing: bool = False,
        dry_run: bool = False,
    ) -> "Status":
        """Take back failures that were not the product's, and give the status after it. A fixed one is not dismissed.

        Several names of one kind take more failures, and several kinds only those that match all. The same call with
        the same note does nothing the second time. Raises RequestRefused, with the cause, if a target is refused.
        """
        selection = Selection.of(between, latest, id=id, signature=signature, incident=incident, source=source)
        amendment = Amendment("dismiss", *_names(campaign, component), selection, note, by, ongoing)
        return amendment.carry_out(self._transport, dry_run)

    def restore(
        self,
        campaign: str,
        component: str,
        *,
        id: Names = (),
        signature: Names = (),
        incident: Names = (),
        source: Names = (),
        between: tuple[float, float] | None = None,
        latest: int | None = None,
        note: str,
        by: str | None = None,
        dry_run: bool = False,
    ) -> "Status":
        """Undo a dismissal, selected as it was made."""
        selection = Selection.of(between, latest, id=id, signature=signature, incident=incident, source=source)
        amendment = Amendment("restore", *_names(campaign, component), selection, note, by)
        return amendment.carry_out(self._transport, dry_run)

    def dead_letters(self, limit: int = 100) -> "list[DeadLetter]":
        """The newest `limit` refused records, oldest first."""
        return self._transport.dead_letters(limit)

    def subscribe(
        self, campaign: str | None = None, component: str | None = None, *, replay: bool = False
    ) -> Subscription:
        """Verdicts from the moment this returns, or with `replay` from the oldest that the service keeps."""
        return Subscription(self._transport.verdicts(replay), campaign, component)

    def close(self) -> None:
        self._transport.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<Client of {self._transport}>"


def _checked(event: Event | Mapping[str, Any], number: int) -> Event:
    if isinstance(event, Event):
        return event
    from stopline.contract.parsing import parse_event

    try:
        return parse_event(dict(event) if isinstance(event, Mapping) else event)
    except ValueError as error:
        raise ValueError(f"event {number}: {error}") from None


def _names(campaign: str, component: str = "-") -> tuple[str, str]:
    # A campaign with a slash in it would ask about some other campaign's component.
    from stopline.contract.fields import explain

    try:
        Event(campaign=campaign, component=component)
    except ValidationError as error:
        raise ValueError(explain(error).replace("field ", "the ")) from None
    return campaign, component
