"""`stopline failures`: what fails most, and how the verdict would stand without it."""

import json
from collections.abc import Iterator
from typing import Any

import click

from stopline.cli.connection import Service, service_options
from stopline.cli.names import known_statuses, records_of, split_key
from stopline.cli.options import json_option, option
from stopline.cli.output.failures import as_csv, failure_table, signature_table
from stopline.cli.output.run_record import standing
from stopline.cli.record_options import selection_options
from stopline.cli.sending.table_ids import WHOLE_DAYS, from_unsigned_tables
from stopline.cli.text import note, paint, say, say_json, wrap
from stopline.client import Client, RequestRefused
from stopline.client.selection import Selection
from stopline.contract.record import FailureRow, RunRecord, SignatureRow
from stopline.presentation.gate_answer import FIXED_IS_NOT_DISMISSED, command_line
from stopline.presentation.numbers import counted

_SHOWN, _TOP, _COMPONENTS_WITH_WHAT_IF = 20, 3, 5


@click.command()
@click.argument("campaign")
@click.argument("component", required=False)
@option("--list", "singly", is_flag=True, help="List single failures with their ids. Selecting some implies it.")
@selection_options
@option(
    "--limit", type=click.IntRange(1), metavar="N", help=f"Rows for each component.  [default: {_SHOWN} in a table]"
)
@option("--csv", "to_csv", is_flag=True, help="Print CSV. Text that would run as a formula gets a ' before it.")
@json_option
@service_options
def command(
    campaign: str,
    component: str | None,
    singly: bool,
    selection: Selection,
    limit: int | None,
    to_csv: bool,
    as_json: bool,
    service: Service,
) -> None:
    """Rank what fails by its signature, or list single failures. It changes nothing.

    FIRST, LAST and AT are the run's exposure then. An open run keeps its latest 1,024 reports of failures.

    \b
      stopline failures r42
      stopline failures r42 firmware --source rig-7
    """
    if to_csv and as_json:
        raise click.UsageError("Give --csv or --json, not both.")
    singly |= selection.given
    with service.client() as client:
        statuses = known_statuses(client, *split_key(campaign, component))
        failing = [each for each in statuses if each.failures or each.left_out]
        records = sorted(records_of(client, failing), key=lambda record: -record.status.failures)
        rows = (row for record in records for row in _rows(record, selection if singly else None, limit))
        if to_csv:
            fields = ["campaign", "component", *(FailureRow if singly else SignatureRow).model_fields]
            click.echo(as_csv(fields, rows), nl=False)
        elif as_json:
            for row in rows:
                say_json(json.dumps(row, separators=(",", ":")))
        else:
            for place, record in enumerate(records):
                status, most = record.status, limit or _SHOWN
                say(*[""] * bool(place), *wrap(f"{status.key}: {standing(status, status.unit)}", colour="bold"), "")
                say(*(_listed(record, selection, most) if singly or not record.signatures else _ranked(record, most)))
                if not singly and place < _COMPONENTS_WITH_WHAT_IF and (lines := list(_what_ifs(client, record))):
                    say("", paint("What if these had not been the product's? This is no verdict.", "bold"), *lines)
            if records:
                offer = command_line("dismiss", records[0].status, "--id ID --note WHY --dry-run")
                say(
                    "",
                    *wrap(f"{FIXED_IS_NOT_DISMISSED} For one that was not the product's:"),
                    f"  {paint(offer, None)}",
                )
                if any(each.failures > 1 for record in records for each in from_unsigned_tables(record.failures)):
                    say("", *wrap(WHOLE_DAYS))
    if closed := len(failing) - len(records):
        note(f"Left out: {counted(closed, 'closed component')}, whose single failures are no longer kept.")
    elif not failing:
        note("No failures.")


def _rows(record: RunRecord, selection: Selection | None, limit: int | None) -> Iterator[dict[str, Any]]:
    names = {"campaign": record.status.campaign, "component": record.status.component}
    rows = record.signatures[:limit] if selection is None else selection.among(record.failures)[-(limit or 0) :]
    return (names | row.model_dump() for row in rows)


def _listed(record: RunRecord, selection: Selection, most: int) -> list[str]:
    rows = selection.among(record.failures)
    if not rows:
        return ["No failure that is kept matches." if record.failures else "Its single failures are not kept."]
    most = max(most, selection.latest or 0)
    return failure_table(rows[-most:]) + [f"And {len(rows) - most:,} earlier; --limit shows more."] * (len(rows) > most)


def _ranked(record: RunRecord, most: int) -> list[str]:
    rows = record.signatures
    lines = signature_table(rows[:most]) + [f"And {len(rows) - most:,} more; --limit shows them."] * (len(rows) > most)
    if unsigned := sum(each.counted for each in record.failures if not each.signatures):
        lines.append(f"And {counted(unsigned, 'failure')} with no signature; --list shows them.")
    return lines


def _what_ifs(client: Client, record: RunRecord) -> Iterator[str]:
    status, top = record.status, [row.signature for row in record.signatures[:_TOP] if row.failures]
    for count in range(1, len(top) + 1) if status.tested else ():
        lead = f"  Without the top {count}: "
        try:
            would = client.dismiss(status.campaign, status.component, signature=top[:count], note="?", dry_run=True)
        except RequestRefused as error:
            yield from wrap(f"not known, since {error}", lead)
            return
        yield from wrap(f"would be {standing(would, would.unit)}", lead)
