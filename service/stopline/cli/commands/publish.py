"""`stopline publish`: send files to the service."""

import json
import os
from collections import defaultdict
from collections.abc import Iterable, Iterator

import click

from stopline.cli.connection import Service, service_options
from stopline.cli.exits import BAD_INPUT, Unanswered
from stopline.cli.file_options import file_options
from stopline.cli.options import Policies, json_option, option, policy_options
from stopline.cli.sending.labelled_files import Labelling, labelling_options, read_labelled
from stopline.cli.text import note, say_json
from stopline.contract.events import Event
from stopline.feeds import ReadOptions
from stopline.feeds.policy_choice import PolicyChoice
from stopline.presentation.numbers import amount, counted


class _Totals:
    def __init__(self) -> None:
        self.events = self.failures = 0
        self.keys: set[str] = set()
        self._elapsed: defaultdict[str | None, float] = defaultdict(float)

    def add(self, events: Iterable[Event]) -> None:
        for event in events:
            self.events += 1
            self.failures += event.count
            self.keys.add(event.key)
            self._elapsed[event.unit] += event.elapsed or 0

    def __str__(self) -> str:
        whom = next(iter(self.keys)) if len(self.keys) == 1 else counted(len(self.keys), "component")
        exposure = " and ".join(amount(total, unit) for unit, total in self._elapsed.items() if unit and total)
        failures = counted(self.failures, "failure") + (f" in {exposure}" if exposure else "")
        return f"{counted(self.events, 'event')} for {whom}: {failures}"


@click.command()
@click.argument("files", nargs=-1, required=True, metavar="FILE...")
@labelling_options
@option("--dry-run", is_flag=True, help="Print the events as JSON Lines, and send nothing.")
@json_option
@policy_options
@file_options
@service_options
def command(
    files: tuple[str, ...],
    labelling: Labelling,
    dry_run: bool,
    as_json: bool,
    policies: Policies,
    read_options: ReadOptions,
    service: Service,
) -> None:
    """Send test reports, tables or events to the service.

    Each FILE is read by its content, and checked before anything is sent; - is standard input. With --objective or
    --policy, a `start` offers that policy first. Exits 2 if the service refuses any event. In CI, `stopline exec` is
    safer: it also counts the jobs that never get as far as publishing.

    \b
      stopline publish junit.xml --campaign r42 --component api --objective 0.01
      go test -json ./... | stopline publish - --campaign r42 --component api
    """
    # Otherwise pydantic reads the metadata of every installed package, which is a tenth of this command's time.
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "__all__")
    choice, totals = policies.choice(), _Totals()
    how_read: list[str] = []  # in a dry run it comes last, where the events do not scroll it away
    read = read_labelled(files, policies.applied_to(read_options), labelling, how_read.append if dry_run else note)
    batches = map(choice.with_policies, read)
    if not dry_run:
        _send(batches, service, choice, totals, as_json)
        return
    for batch in filter(None, batches):
        say_json(b"\n".join(event.to_json() for event in batch))
        totals.add(batch)
    for line in how_read:
        note(line)
    note(f"Would send {totals}." if totals.events else "There are no events to send.")


def _send(
    batches: Iterator[list[Event]], service: Service, choice: PolicyChoice, totals: _Totals, as_json: bool
) -> None:
    from stopline.cli.sending.delivery import Delivery
    from stopline.cli.sending.standing import show_standing
    from stopline.client import NotDelivered

    with service.client() as client:
        delivery = Delivery(client)
        try:
            for batch in batches:
                if not totals.events:
                    # Through a broker, no worker need be up, and asking for one holds the events back. Only a
                    # dated table is worth that, as a forgotten option could have it accepted for good.
                    delivery.check_tables(batch, dated_only=service.broker is not None)
                    if service.broker is None:
                        delivery.look_before(batch)
                delivery.publish(batch)
                totals.add(batch)
        except NotDelivered as error:
            sent = totals.events + error.delivered
            raise Unanswered(f"{error}" + f"\n{counted(sent, 'event')} had been delivered." * bool(sent)) from None
        except ValueError:
            if totals.events:
                note(f"Sent {totals}, before the error below.")
            raise
        note(f"Sent {totals}." if totals.events else "There are no events to send.")
        refused = delivery.review(choice.made, show_standing)
    if as_json:
        summary = {"events": totals.events, "failures": totals.failures, "components": sorted(totals.keys)}
        say_json(json.dumps(summary | {"refused": refused}))
    if refused:
        raise SystemExit(BAD_INPUT)
