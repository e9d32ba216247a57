"""`stopline start`: begin a run."""

from typing import Any

import click

from stopline.cli.connection import Service, service_options
from stopline.cli.options import Policies, json_option, policy_options
from stopline.cli.record_options import build_option
from stopline.cli.sending import lifecycle


@click.command()
@lifecycle.campaign_argument
@lifecycle.components_argument
@build_option("Pin the run to this build: events that name another are set aside.")
@lifecycle.origin_options
@policy_options
@json_option
@service_options
def command(
    campaign: str,
    components: tuple[str, ...],
    build: str | None,
    origin: dict[str, Any],
    policies: Policies,
    as_json: bool,
    service: Service,
) -> None:
    """Begin a run, with a build, an origin or a policy. A run that has begun only takes a policy that it lacks.

    A started component holds its campaign until it is accepted, even if its harness never reports. Without COMPONENT,
    this starts those that --policy names in full, or else those that the service knows.

    \b
      stopline start r42 checkout search --objective 0.05
    """
    with service.client() as client:
        names = components or _named_in(policies, campaign) or lifecycle.known_components(client, campaign, True)
        fields = {"campaign": campaign, "type": "start", "unit": policies.unit, "build": build, **origin}
        choose = policies.choice().choose
        after = lifecycle.send(client, fields, names, as_json, choose)
    lifecycle.warn_about(
        [status for status in after if build not in (None, status.build)],
        f"not pinned to {build}, since the run had already begun. `stopline reset --keep-policy --build` begins "
        "one that is.",
    )
    lifecycle.warn_about(
        [status for status in after if status.reason == "no_policy" and choose(status.key)],
        "the offered policy was not taken. The service may lock its policies, and `watch` needs the full token.",
    )


def _named_in(policies: Policies, campaign: str) -> list[str]:
    matches = [(policy.match or "").partition("/") for policy in policies.entries]
    return [name for within, _, name in matches if within == campaign and name and not set(name) & set("*?[")]
