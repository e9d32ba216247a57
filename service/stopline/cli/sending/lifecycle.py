"""What `start`, `reset` and `close` share: choosing the components, and sending each its event."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import click

from stopline.cli.connection import Service
from stopline.cli.exits import BAD_INPUT, BadInput
from stopline.cli.options import Number, grouped, option
from stopline.cli.output.statuses import show_statuses
from stopline.cli.sending.delivery import Delivery
from stopline.cli.text import note, warn
from stopline.client import Client, NoAnswer
from stopline.contract.limits import MAX_EXPOSURE
from stopline.contract.parsing import parse_event
from stopline.contract.policies import Policy
from stopline.contract.status import Status
from stopline.presentation.numbers import counted, some_of

campaign_argument = click.argument("campaign")
components_argument = click.argument("components", nargs=-1, metavar="[COMPONENT]...")


def _position(at: float | None, timestamp: str | None) -> dict[str, Any]:
    if timestamp == "now":
        from datetime import UTC, datetime

        timestamp = datetime.now(UTC).isoformat()
    return {name: value for name, value in {"at": at, "timestamp": timestamp}.items() if value is not None}


origin_options = grouped(
    "origin",
    _position,
    option("--at", type=Number(0, MAX_EXPOSURE), help="The origin: what the harness's clock reads as the run begins."),
    option("--timestamp", metavar="TIME", help="The origin, as an RFC 3339 time or `now`."),
)


def known_components(client: Client, campaign: str, closed_too: bool) -> dict[str, Status]:
    """By name. One that was retired from the gate is left out, or every new build would bring it back.

    Raises BadInput for an unknown campaign, since a mistyped name would leave the real one as it was.
    """
    statuses = client.campaign(campaign).components
    if not statuses:
        raise BadInput(f"the service knows no component of campaign {campaign!r}; check the name, or name a COMPONENT")
    wanted = [status for status in statuses if status.in_gate or not status.retired]
    return {status.component: status for status in wanted if closed_too or not status.closed}


def checked_components(
    client: Client, campaign: str, components: Sequence[str], service: Service, closed_too: bool
) -> Mapping[str, Status | None]:
    """Raises BadInput for an unknown component, since closing a mistyped name would hold its campaign for good."""
    try:
        statuses = {name: client.status(campaign, name) for name in components}
    except NoAnswer:
        if service.broker is None:
            raise
        return dict.fromkeys(components)  # no worker is up to ask, and the topic keeps the events until one is
    for name, status in statuses.items():
        if status is None:
            raise BadInput(f"the service knows no component {name!r} in campaign {campaign!r}")
    return {name: status for name, status in statuses.items() if status and (closed_too or not status.closed)}


def send(
    client: Client,
    fields: dict[str, Any],
    components: Iterable[str],
    as_json: bool,
    policy_for: Callable[[str], Policy | None] = lambda _: None,
) -> list[Status]:
    """Send each component an event of `fields` with its policy, and show where that leaves them.

    Returns those statuses, or none if no worker is up to give them.
    """
    events = []
    for component in dict.fromkeys(components):
        event = parse_event(fields | {"component": component})
        events.append(event.model_copy(update={"policy": policy_for(event.key)}))
    if not events:
        raise BadInput(f"every component of campaign {fields['campaign']!r} is retired; name a COMPONENT")
    delivery = Delivery(client)
    delivery.publish(events)
    note(f"Sent a {fields['type']} to {events[0].key if len(events) == 1 else counted(len(events), 'component')}.")
    after: list[Status] = []

    def show(statuses: list[Status]) -> None:
        after.extend(statuses)
        show_statuses(statuses, as_json)

    if delivery.review({event.key: event.policy for event in events}, show):
        raise SystemExit(BAD_INPUT)
    return after


def warn_about(statuses: Sequence[Status], message: str) -> None:
    """One warning for all of these components, if there are any."""
    if statuses:
        warn(f"{some_of([status.component for status in statuses], 5)}: {message}")
