"""`stopline sources`: who reports to a run, and settling one that never will."""

import json
import time
from functools import partial

import click

from stopline.cli.connection import Service, service_options
from stopline.cli.exits import BAD_INPUT, BadInput
from stopline.cli.names import known_statuses, records_of, split_key, unknown
from stopline.cli.options import json_option, option
from stopline.cli.output.statuses import show_statuses
from stopline.cli.record_options import by_option, note_option
from stopline.cli.sending.delivery import Delivery
from stopline.cli.text import Cell, note, paint, say, say_json, table, warn, wrap
from stopline.client import Client
from stopline.contract.events import Event
from stopline.contract.parsing import parse_event
from stopline.contract.record import RunRecord, SourceRow
from stopline.presentation.numbers import age, amount, some_of

_SHOWN = 50
_STATE_AFTER = {"lost": "lost", "leave": "left"}


@click.command()
@click.argument("campaign")
@click.argument("component", required=False)
@option("--lost", multiple=True, metavar="NAME", help="It crashed or hung: one failure, and no more exposure.")
@option("--finished", multiple=True, metavar="NAME", help="It ended well: no failure. It needs the full token.")
@note_option()
@by_option
@json_option
@service_options
def command(
    campaign: str,
    component: str | None,
    lost: tuple[str, ...],
    finished: tuple[str, ...],
    why: str | None,
    by: str | None,
    as_json: bool,
    service: Service,
) -> None:
    """List the rigs and jobs that report, those awaited first, or settle one that never will.

    Testing is judged in rounds, and a round waits for every source in it. Without COMPONENT, --lost and --finished
    settle that name wherever it is open. Both may be repeated. When in doubt, choose --lost.

    \b
      stopline sources r42
      stopline sources r42 firmware --lost rig-7
    """
    if both := set(lost) & set(finished):
        raise click.UsageError(f"{min(both)!r} cannot be both --lost and --finished.")
    with service.client() as client:
        statuses = known_statuses(client, *split_key(campaign, component))
        records = [record for record in records_of(client, statuses) if record.sources]
        if endings := dict.fromkeys(lost, "lost") | dict.fromkeys(finished, "leave"):
            events = [event for each in endings.items() for event in _settling(records, *each, why, by or "unknown")]
            _send(client, events, as_json)
        elif not records:
            note("No open run has sources. `stopline exec` and the Python client's rig report as one.")
        else:
            _show(records, as_json)


def _settling(records: list[RunRecord], name: str, kind: str, why: str | None, by: str) -> list[Event]:
    found = [(record.status, row) for record in records for row in record.sources if row.source == name]
    if not found:
        raise unknown("source", name, [row.source for record in records for row in record.sources])
    events = []
    for status, row in found:
        if row.state == "open":
            if kind == "leave" and row.parts_awaited:
                warn(f"{name} never reported its parts {some_of(row.parts_awaited, 5)}. If they crashed, it is --lost.")
            names = {"campaign": status.campaign, "component": status.component, "source": name}
            occasion = f"{kind}:{name}:{status.run}:{row.since}"  # the same for a retry
            events.append(parse_event(names | {"type": kind, "id": occasion, "note": why, "by": by}))
    if not events and all(row.state != _STATE_AFTER[kind] for _, row in found):
        after = "was lost; `stopline dismiss` can take that failure back" if kind == "leave" else "has left"
        raise BadInput(f"the source {name!r} is not open: it {after}")
    return events


def _send(client: Client, events: list[Event], as_json: bool) -> None:
    if not events:
        note("Already settled.")
        return
    delivery = Delivery(client)
    delivery.publish(events)
    for event in events:
        note(f"{event.key}: {event.source} is " + ("lost, which is a failure." if event.count else "finished."))
    if delivery.review({}, partial(show_statuses, as_json=as_json)):
        raise SystemExit(BAD_INPUT)


def _show(records: list[RunRecord], as_json: bool) -> None:
    now = time.time()
    for place, record in enumerate(records):
        status, rows = record.status, sorted(record.sources, key=_urgency)
        if as_json:
            names = {"campaign": status.campaign, "component": status.component}
            say_json("\n".join(json.dumps(names | row.model_dump(), separators=(",", ":")) for row in rows))
            continue
        cells = [_cells(row, status.unit, now) for row in rows[:_SHOWN]]
        header = ("SOURCE", "STATE", "EXPOSURE", "FAILURES", "SILENT FOR", "NOTE")
        say(*[""] * bool(place), paint(status.key, "bold"), "", *table(header, cells, right=(2, 3, 4)))
        if len(rows) > _SHOWN:
            say(f"And {len(rows) - _SHOWN:,} more, which --json lists.")
    if not as_json and any(row.awaited for record in records for row in record.sources):
        say("", *wrap("If one will never report, settle it: --lost NAME is a failure, and --finished NAME is not."))


def _urgency(row: SourceRow) -> tuple[bool, bool, bool, bool, int]:
    return not row.silent, not row.awaited, not row.stands_out, row.state != "open", -row.failures


def _cells(row: SourceRow, unit: str, now: float) -> tuple[str | Cell, ...]:
    state = Cell("SILENT", "red") if row.silent else Cell("awaited", "yellow") if row.awaited else Cell(row.state)
    quiet = age(now - row.last_heard) if row.state == "open" and row.last_heard is not None else ""
    notes = ["holds the gate"] * row.silent + ["fails more than the others"] * row.stands_out
    notes += [f"parts to come: {some_of(row.parts_awaited, 3)}"] * bool(row.parts_awaited)
    notes += [f"build {row.build}"] * bool(row.build)
    notes += [f"settled by {row.settled_by}" + f": {row.settled_note}" * bool(row.settled_note)] * bool(row.settled_by)
    return row.source, state, amount(row.exposure, unit), f"{row.failures:,}", quiet, "; ".join(notes)
