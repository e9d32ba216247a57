"""What `dismiss` and `restore` share: their options, and telling what changed."""

from collections.abc import Callable
from typing import Any

import click

from stopline.cli.connection import Service, service_options
from stopline.cli.names import known_status
from stopline.cli.options import json_option, option
from stopline.cli.output.run_record import standing
from stopline.cli.record_options import by_option, note_option, selection_options
from stopline.cli.sending.table_ids import tell_of_ids
from stopline.cli.text import note, say, say_json, warn, wrap
from stopline.client.selection import Selection
from stopline.contract.status import Status
from stopline.presentation.numbers import counted

_OPTIONS = (
    click.argument("campaign"),
    click.argument("component"),
    selection_options,
    note_option(required=True),
    by_option,
    option("--dry-run", is_flag=True, help="Show what it would do, and change nothing."),
    json_option,
    service_options,
)


def amendment_options(command: Callable[..., Any]) -> Callable[..., Any]:
    for add in reversed(_OPTIONS):
        command = add(command)
    return command


def amend(
    call: Callable[..., Status],
    done: str,
    campaign: str,
    component: str,
    selection: Selection,
    why: str,
    by: str | None,
    dry_run: bool,
    as_json: bool,
    service: Service,
) -> None:
    """`call` is a method of Client, and `done` its past participle."""
    if not selection.given:
        raise click.UsageError("Say which failures: --id, --signature, --incident, --source, --between or --latest.")
    with service.client() as client:
        before = known_status(client, campaign, component)
        if done == "dismissed" and "id" in selection.names:
            tell_of_ids(selection, client.record(campaign, component))
        which = {**selection.names, "between": selection.between, "latest": selection.latest}
        after = call(client, campaign, component, **which, note=why, by=by, dry_run=dry_run)
    changed = abs(after.dismissed - before.dismissed)
    if after.dismissals == before.dismissals:
        note(f"Already {done} with this note, so nothing changed. To take other failures too, give another --note.")
    elif not changed:
        warn(
            "no count changes. A failure with several signatures counts until all are dismissed, and one that several "
            "dismissals cover stays out until all are restored."
        )
    if as_json:
        say_json(after.model_dump_json())
    elif after.dismissals != before.dismissals:
        lead = f"What if {counted(changed, 'failure')} were {done} (a dry run, so nothing changed):"
        say(
            *wrap(lead if dry_run else f"{done.capitalize()} {counted(changed, 'failure')} of {after.key}."),
            *wrap(standing(before, before.unit), "  Now:      " if dry_run else "  Before: "),
            *wrap(standing(after, after.unit), "  Would be: " if dry_run else "  Now:    "),
        )
