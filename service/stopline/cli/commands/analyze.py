"""`stopline analyze`: the service's verdicts on files, with no service."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import click

from stopline.analysis import Analysis
from stopline.cli.exits import BadInput
from stopline.cli.file_options import file_options
from stopline.cli.options import Policies, json_option, option, policy_options
from stopline.cli.output.run_record import run_record_lines
from stopline.cli.output.status_detail import status_detail
from stopline.cli.output.statuses import campaign_table, decision_cell
from stopline.cli.sending.delivery import report_refusals
from stopline.cli.text import Cell, note, say, say_json, table, warn
from stopline.contract.events import Event
from stopline.contract.status import Side, Status
from stopline.feeds import ReadOptions
from stopline.feeds.reading import read_events_to_analyse
from stopline.presentation.numbers import counted, number

if TYPE_CHECKING:
    from stopline.feeds.pace import Pace


@click.command()
@click.argument("files", nargs=-1, required=True, metavar="FILE...")
@policy_options
@option("--trace", is_flag=True, help="Give the status after each event.")
@json_option
@file_options
def command(files: tuple[str, ...], policies: Policies, trace: bool, as_json: bool, read_options: ReadOptions) -> None:
    """Put files of failures to a test, and give each component's final status. No service is needed.

    The verdicts are those that the service would give for the same events. The exit code is 0 whatever they are.

    \b
      stopline analyze failures.csv --objective 0.05 --end 1200
    """
    choice = policies.choice()
    analysis = Analysis(choice)
    steps = []
    paces: dict[str, Pace] = {}
    for batch in read_events_to_analyse(files, policies.applied_to(read_options), warn, note, paces):
        choice.learn_units([event for event in batch if type(event) is Event])  # as each component's first is
        for event in batch:
            analysis.add(event)
            if trace and (status := analysis.status(event.key)) is not None:
                if as_json:
                    say_json(status.model_dump_json())
                else:
                    steps.append(_step(status))
    if not analysis.statuses:
        raise BadInput("there are no events in the input")
    analysis.date_forecasts(paces, note)
    statuses = analysis.statuses
    if not as_json:
        _show(analysis, statuses, steps)
    elif not trace:
        for status in statuses:
            say_json(status.model_dump_json())
    if analysis.dead_letters:
        report_refusals(f"Refused {counted(len(analysis.dead_letters), 'event')}", analysis.dead_letters)
        note("Refused events weigh against accepting, as they do in the service.")
    if not as_json and not policies.all() and any(status.reason == "no_policy" for status in analysis.statuses):
        note("")
        note("To get a verdict, add --objective RATE or --policy FILE.", "dim")


def _show(analysis: Analysis, statuses: Sequence[Status], steps: Sequence[Sequence[str | Cell]]) -> None:
    if steps:
        header = ("COMPONENT", "EXPOSURE", "FAILURES", "TO ACCEPT", "TO REJECT", "DECISION")
        say(*table(header, steps, right=(1, 2, 3, 4)), "")
    if len(statuses) == 1:
        say(*status_detail(status := statuses[0]), *run_record_lines(status))
        return
    for place, campaign in enumerate(analysis.campaigns()):
        say(*[""] * bool(place), *campaign_table(campaign))


def _step(status: Status) -> tuple[str | Cell, ...]:
    sides = (_evidence(status.evidence.accept), _evidence(status.evidence.reject))
    return status.component, number(status.exposure, 6), f"{status.failures:,}", *sides, decision_cell(status)


def _evidence(side: Side | None) -> str:
    return "-" if side is None else f"{side.value:.2f}/{side.threshold:.2f}"
