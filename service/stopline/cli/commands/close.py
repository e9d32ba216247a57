"""`stopline close`: finish components."""

import click

from stopline.cli.connection import Service, service_options
from stopline.cli.options import json_option, option
from stopline.cli.record_options import by_option, note_option
from stopline.cli.sending import lifecycle
from stopline.cli.text import note


@click.command()
@lifecycle.campaign_argument
@lifecycle.components_argument
@option("--retire", is_flag=True, help="It was renamed or removed, so its campaign leaves it out. It needs --note.")
@note_option()
@by_option
@json_option
@service_options
def command(
    campaign: str,
    components: tuple[str, ...],
    retire: bool,
    why: str | None,
    by: str | None,
    as_json: bool,
    service: Service,
) -> None:
    """Finish components, or without COMPONENT the whole campaign. Closing never accepts.

    The final status stays readable, and history and metrics are freed. Later events are refused until a reset.
    A closed run can still be retired. Retiring stays on record, and never hides a reject.

    \b
      stopline close r42 test_cart --retire --note "Now test_basket"
    """
    if retire and not (why or "").strip():
        raise click.UsageError("--retire needs --note: say why, for the record.")
    with service.client() as client:
        if components:
            names = lifecycle.checked_components(client, campaign, components, service, closed_too=retire)
        else:
            names = lifecycle.known_components(client, campaign, closed_too=retire)
        if not names:
            note("Already closed.")
            return
        fields = {"campaign": campaign, "type": "close", "retire": retire or None, "note": why, "by": by}
        after = lifecycle.send(client, fields, names, as_json)
    lifecycle.warn_about(
        [status for status in names.values() if status and status.sources.open and not retire],
        "closed while rigs or jobs were still testing. If one has crashed or hung, that failure is never counted.",
    )
    lifecycle.warn_about(
        [status for status in after if components and status.in_gate and status.decision == "continue"],
        "closed undecided, which holds the campaign's gate. If it was renamed or removed, add --retire --note WHY.",
    )
