"""`stopline status`: where things stand now."""

import click

from stopline.cli.connection import Service, service_options
from stopline.cli.exits import BadInput
from stopline.cli.options import json_option
from stopline.cli.output.status_detail import status_detail
from stopline.cli.output.statuses import campaign_table, warn_of_unattributed
from stopline.cli.text import note, say, say_json
from stopline.client import Client


@click.command()
@click.argument("campaign", required=False)
@click.argument("component", required=False)
@json_option
@service_options
def command(campaign: str | None, component: str | None, as_json: bool, service: Service) -> None:
    """Show every campaign, one campaign, or one component in full with its forecast.

    With --json, print one status a component. To act on the answer in a script, use `stopline wait`.
    """
    if campaign is not None and component is None and "/" in campaign:
        campaign, component = campaign.split("/", 1)
    with service.client() as client:
        known = client.campaigns()
        try:
            if campaign is not None and campaign not in known.campaigns:
                raise BadInput(_unknown("campaign", campaign, known.campaigns))
            if campaign is not None and component is not None:
                _show_component(client, campaign, component, as_json)
            elif known.campaigns:
                _show_campaigns(client, known.campaigns if campaign is None else [campaign], as_json)
            else:
                note("No campaigns yet. Send a first event with `stopline publish FILE` or `stopline start`.")
        finally:
            warn_of_unattributed(known.unattributed_dead_letters)


def _show_campaigns(client: Client, names: list[str], as_json: bool) -> None:
    for place, campaign in enumerate(map(client.campaign, names)):
        if as_json:
            for status in campaign.components:
                say_json(status.model_dump_json())
        else:
            say(*[""] * bool(place), *campaign_table(campaign))


def _show_component(client: Client, campaign: str, component: str, as_json: bool) -> None:
    status = client.status(campaign, component)
    if status is None:
        names = [other.component for other in client.campaign(campaign).components]
        raise BadInput(_unknown("component", component, names))
    if as_json:
        say_json(status.model_dump_json())
    else:
        say(*status_detail(status))


def _unknown(kind: str, name: str, known: list[str]) -> str:
    from difflib import get_close_matches

    close = get_close_matches(name, known, n=1)
    return f"the service knows no {kind} {name!r}" + (f". Did you mean {close[0]!r}?" if close else "")
