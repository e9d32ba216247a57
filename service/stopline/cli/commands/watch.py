"""`stopline watch`: verdicts as they come."""

import time

import click

from stopline.cli.connection import Service, service_options
from stopline.cli.names import split_key
from stopline.cli.options import json_option, option
from stopline.cli.output.statuses import verdict_lines
from stopline.cli.text import note, say, say_json


@click.command()
@click.argument("campaign", required=False)
@click.argument("component", required=False)
@option("--replay", is_flag=True, help="Begin with the oldest verdict that the service keeps.")
@option("--decisions", is_flag=True, help="Leave out starts and refits.")
@json_option
@service_options
def command(
    campaign: str | None, component: str | None, replay: bool, decisions: bool, as_json: bool, service: Service
) -> None:
    """Print verdicts as they come, each one once, until interrupted.

    If the service goes away, this waits for it and resumes where it left off.
    """
    if campaign is not None:
        campaign, component = split_key(campaign, component)
    with service.client() as client, client.subscribe(campaign, component, replay=replay) as verdicts:
        note(f"Watching {'/'.join(filter(None, (campaign, component))) or 'every campaign'}. Ctrl-C stops.", "dim")
        for verdict in verdicts:
            if decisions and verdict.trigger in ("start", "refit"):
                continue
            if as_json:
                say_json(verdict.model_dump_json())
            else:
                # A verdict carries no time, and the time of hearing an old one would mislead.
                say(*verdict_lines(verdict, "" if replay else time.strftime("%H:%M:%S  ")))
