"""`stopline close`: finish components."""

import click

from stopline.cli.connection import Service, service_options
from stopline.cli.options import json_option
from stopline.cli.sending import lifecycle
from stopline.cli.text import note


@click.command()
@lifecycle.campaign_argument
@lifecycle.components_argument
@json_option
@service_options
def command(campaign: str, components: tuple[str, ...], as_json: bool, service: Service) -> None:
    """Finish components, or without COMPONENT the whole campaign. Closing never accepts.

    The final status stays readable, and history and metrics are freed. Later events are refused until a reset.
    """
    with service.client() as client:
        if components:
            names = lifecycle.still_open(client, campaign, components, service)
        else:
            names = lifecycle.known_components(client, campaign, closed_too=False)
        if names:
            lifecycle.send(client, {"campaign": campaign, "type": "close"}, names, as_json)
        else:
            note("Already closed.")
