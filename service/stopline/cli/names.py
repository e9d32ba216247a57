"""Campaigns and components as people name them, with a suggestion for one that is mistyped."""

from collections.abc import Iterator

from stopline.cli.exits import BadInput
from stopline.client import Client
from stopline.contract.record import RunRecord
from stopline.contract.status import Status


def split_key(campaign: str, component: str | None) -> tuple[str, str | None]:
    """`r42/checkout` stands for `r42 checkout`."""
    if component is None and "/" in campaign:
        campaign, component = campaign.split("/", 1)
    return campaign, component


def known_statuses(client: Client, campaign: str, component: str | None) -> list[Status]:
    """Of one component, or of the whole campaign. Raises BadInput for an unknown name."""
    if component is not None and (status := client.status(campaign, component)) is not None:
        return [status]
    if not (statuses := client.campaign(campaign).components):
        raise unknown("campaign", campaign, client.campaigns().campaigns)
    if component is not None:
        raise unknown("component", component, [each.component for each in statuses])
    return statuses


def known_status(client: Client, campaign: str, component: str) -> Status:
    return known_statuses(client, campaign, component)[0]


def records_of(client: Client, statuses: list[Status]) -> Iterator[RunRecord]:
    """Of those that are open. Closing frees a run's failures and sources."""
    return filter(None, (client.record(each.campaign, each.component) for each in statuses if not each.closed))


def unknown(kind: str, name: str, known: list[str]) -> BadInput:
    from difflib import get_close_matches

    close = get_close_matches(name, known, n=1)
    return BadInput(f"the service knows no {kind} {name!r}" + (f". Did you mean {close[0]!r}?" if close else ""))
