"""`stopline reset`: begin a new run."""

from typing import Any

import click

from stopline.cli.connection import Service, service_options
from stopline.cli.options import Policies, json_option, option, policy_options
from stopline.cli.sending import lifecycle
from stopline.cli.sending.policy_choice import PolicyChoice


@click.command()
@lifecycle.campaign_argument
@lifecycle.components_argument
@lifecycle.origin_options
@policy_options
@option("--keep-policy", is_flag=True, help="Offer each component the policy of its last run.")
@json_option
@service_options
def command(
    campaign: str,
    components: tuple[str, ...],
    origin: dict[str, Any],
    policies: Policies,
    keep_policy: bool,
    as_json: bool,
    service: Service,
) -> None:
    """Begin a new run, with counts at zero and no verdict. It reopens a closed component.

    Without COMPONENT, this resets every component of the campaign that the service knows. Reports and rows that were
    published before do not count again.

    \b
      stopline reset r42 checkout --objective 0.02
    """
    with service.client() as client:
        names = components or lifecycle.known_components(client, campaign, closed_too=True)
        earlier = client.campaign(campaign).components if keep_policy else []
        kept = {status.key: status.parsed_policy() for status in earlier if status.reason != "no_policy"}
        fields = {"campaign": campaign, "type": "reset", "unit": policies.unit, **origin}
        choice = PolicyChoice(policies)
        lifecycle.send(client, fields, names, as_json, lambda key: kept.get(key) or choice.choose(key))
