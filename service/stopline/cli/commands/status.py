"""`stopline status`: where things stand now."""

import time

import click

from stopline.cli.connection import Service, service_options
from stopline.cli.names import known_status, split_key, unknown
from stopline.cli.options import json_option
from stopline.cli.output.gates import campaign_lines, obstacle_lines
from stopline.cli.output.run_record import run_record_lines
from stopline.cli.output.status_detail import status_detail
from stopline.cli.output.statuses import warn_of_unattributed
from stopline.cli.text import note, say, say_json
from stopline.client import Client
from stopline.presentation.gate_answer import gate_answer, obstacles_of


@click.command()
@click.argument("campaign", required=False)
@click.argument("component", required=False)
@json_option
@service_options
def command(campaign: str | None, component: str | None, as_json: bool, service: Service) -> None:
    """Show every campaign, one campaign, or one component in full: its forecast, dismissals and earlier runs.

    With --json, print one status a component. To act on the answer in a script, use `stopline wait`.
    """
    if campaign is not None:
        campaign, component = split_key(campaign, component)
    with service.client() as client:
        known = client.campaigns()
        try:
            if campaign is not None and campaign not in known.campaigns:
                raise unknown("campaign", campaign, known.campaigns)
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
            say(*[""] * bool(place), *campaign_lines(campaign, gate_answer(campaign, time.time())))


def _show_component(client: Client, campaign: str, component: str, as_json: bool) -> None:
    status = known_status(client, campaign, component)
    if as_json:
        say_json(status.model_dump_json())
        return
    record = client.record(campaign, component) if status.dismissals else None
    history = run_record_lines(record.status, record.dismissals) if record else run_record_lines(status)
    obstacles = [
        each._replace(component=None, text="What next" if each.text == status.summary else each.text)
        for each in obstacles_of(status, time.time())
    ]
    say(*status_detail(status), *history, *obstacle_lines(obstacles))
