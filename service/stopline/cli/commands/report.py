"""`stopline report`: verdicts and charts as one HTML file, from files or from a running service."""

import hashlib
import time
from collections.abc import Callable, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING

import click

from stopline.cli.connection import Service, service_options
from stopline.cli.exits import BadInput
from stopline.cli.file_options import file_options
from stopline.cli.options import Policies, option, policy_options, typed
from stopline.cli.text import note, warn
from stopline.feeds import ReadOptions, read_events

if TYPE_CHECKING:
    from stopline.contract.record import RunRecord, SourceRow
    from stopline.contract.status import CampaignStatus
    from stopline.contract.status_parts import Dismissal
    from stopline.feeds import InputFile
    from stopline.feeds.pace import Pace
    from stopline.web.page.document import Findings

_DEAD_LETTERS = 1000
_MORE_RECORDS = 500  # beyond those charted. Each is a request to the service


@click.command()
@click.argument("names", nargs=-1, metavar="[FILE... | CAMPAIGN...]")
@option("-o", "--output", default="stopline-report.html", metavar="FILE", help="Where to write; - is standard output.")
@option(
    "--max-charts",
    type=click.IntRange(0),
    default=50,
    metavar="N",
    help="Chart N components at most, trouble first. All are listed.",
)
@policy_options
@file_options
@service_options
def command(
    names: tuple[str, ...],
    output: str,
    max_charts: int,
    policies: Policies,
    read_options: ReadOptions,
    service: Service,
) -> None:
    """Write verdicts, charts, policy and data as one HTML file, to attach to a sign-off or to print.

    Files are put to the test as by `analyze`. With --url or --broker, or with no file, the report is of a running
    service: of the campaigns named, or all of them. --component then picks the one to chart.
    The exit code is 0 whatever the verdicts are.

    \b
      stopline report failures.csv --objective 0.05 -o sign-off.html
      stopline report --campaign r42 -o sign-off.html
    """
    from stopline.cli.output.statuses import campaign_heading
    from stopline.web.page.document import render_report

    if names and not (typed("url") or typed("broker")):
        if Path(output).exists() and any(Path(name).exists() and Path(name).samefile(output) for name in names):
            raise click.UsageError(f"--output would overwrite the input {output!r}.")
        findings = _from_files(names, policies, policies.applied_to(read_options), max_charts)
    else:
        if idle := [name for name in ("policy", "objective", "unit", "start", "end") if typed(name)]:
            raise click.UsageError(f"--{idle[0]} is for files. A service's runs keep the policies they began with.")
        wanted = names or ([read_options.campaign] if read_options.campaign else [])
        findings = _from_service(service, wanted, read_options.component, max_charts)
    document = render_report(findings, time.time()).encode(errors="replace")
    if output == "-":
        click.echo(document, nl=False)
        return
    Path(output).write_bytes(document)
    for campaign in findings.campaigns:
        click.echo(campaign_heading(campaign), err=True)
    note(f"Wrote {output}")


def _from_files(files: Sequence[str], policies: Policies, options: ReadOptions, max_charts: int) -> "Findings":
    from stopline.analysis import Analysis
    from stopline.cli.sending.delivery import report_refusals
    from stopline.web.page.document import Findings

    sources: list[tuple[str, str]] = []

    def identify(source: "InputFile") -> None:
        digest = hashlib.sha256(source.content).hexdigest()
        sources.append((source.name, f"SHA-256 {digest}, {len(source.content):,} bytes"))

    def caution(message: str) -> None:
        warn(message)
        sources.append(("Warning", message))

    def reading(line: str) -> None:
        note(line)
        sources.append(("Reading", line))

    choice = policies.choice(caution)
    analysis, before_close = Analysis(choice), {}
    paces: dict[str, Pace] = {}
    for batch in read_events(files, options, caution, identify, reading, paces):
        choice.learn_units(batch)
        for event in batch:
            # Closing frees a run's history, which its charts need.
            if event.type == "close" and (record := analysis.record(event.key)) and record.path:
                before_close[event.key, record.status.run] = record
            analysis.add(event)
    if not analysis.statuses:
        raise BadInput("there are no events in the input")
    analysis.date_forecasts(paces, reading)
    if "-" in files and not any(name == "standard input" for name, _ in sources):
        sources.append(("standard input", "read as it came, so there is no checksum"))
    usual = asdict(ReadOptions())
    if given := [
        f"--{name.replace('_', '-')} {each}"
        for name, value in asdict(options).items()
        if value != usual[name]
        for each in (value if name == "skip" else [value])
    ]:
        sources.append(("Read with", " ".join(given)))
    if analysis.dead_letters:
        report_refusals("Refused, and weighed against accepting", analysis.dead_letters)

    def with_history(campaign: str, component: str) -> "RunRecord | None":
        if (record := analysis.record(f"{campaign}/{component}")) is None:
            return None
        latest = {"status": record.status, "dismissals": record.dismissals}
        return before_close.get((record.status.key, record.status.run), record).model_copy(update=latest)

    campaigns = analysis.campaigns()
    charted = (with_history(*pair) for pair in _to_chart(campaigns)[:max_charts])
    records = {record.status.key: record for record in charted if record}
    dismissals, settled = _what_people_did(campaigns, records, with_history)
    return Findings(campaigns, records, sources, analysis.dead_letters, dismissals, of_files=True, settled=settled)


def _from_service(service: Service, names: Sequence[str], only: str | None, max_charts: int) -> "Findings":
    from stopline.client.session import DEFAULT_URL
    from stopline.contract.status import CampaignStatus
    from stopline.web.page.document import Findings

    with service.client() as client:
        campaigns = [client.campaign(name) for name in dict.fromkeys(names or client.campaigns().campaigns)]
        if not campaigns:
            raise BadInput("the service has had no events yet")
        if unknown := [each.campaign for each in campaigns if not each.components]:
            raise BadInput(f"the service has no campaign {unknown[0]!r}; `stopline status` lists those it has")
        chosen = [pair for pair in _to_chart(campaigns) if only in (None, pair[1])]
        if not chosen:
            raise BadInput(f"there is no component {only!r} to chart")
        records = {record.status.key: record for pair in chosen[:max_charts] if (record := client.record(*pair))}
        dismissals, settled = _what_people_did(campaigns, records, client.record)
        letters = client.dead_letters(_DEAD_LETTERS)
        place = f"Kafka at {service.broker.address}" if service.broker else service.url or DEFAULT_URL
    # A record is newer than its campaign's list, and the report must not contradict itself.
    campaigns = [
        CampaignStatus.of(
            each.campaign,
            (records[status.key].status if status.key in records else status for status in each.components),
            each.last_heard,
            each.unattributed_dead_letters,
            each.silent_after,
        )
        for each in campaigns
    ]
    sources = [("A running service, at the time above", place)]
    refused = {
        (status.campaign, status.component) for each in campaigns for status in each.components if status.refused
    }
    return Findings(
        campaigns,
        records,
        sources,
        [each for each in letters if (each.campaign, each.component) in refused],
        dismissals,
        settled=settled,
    )


def _what_people_did(
    campaigns: "Sequence[CampaignStatus]",
    records: "dict[str, RunRecord]",
    fetch: "Callable[[str, str], RunRecord | None]",
) -> "tuple[dict[str, list[Dismissal]], dict[str, list[SourceRow]]]":
    """Dismissals and settled sources, by key. A status has only the latest dismissals, and no settled source."""
    dismissals, settled = {}, {}
    everyone = (each for campaign in campaigns for each in campaign.components)
    spare = _MORE_RECORDS
    for status in sorted(everyone, key=lambda each: each.decision != "accept"):  # a lifted hold matters most there
        record = records.get(status.key)
        if record is None and (spare > 0 or status.dismissals):
            record, spare = fetch(status.campaign, status.component), spare - 1
        if record is not None:
            dismissals[status.key] = record.dismissals
        if record is not None and record.path:  # a closed run keeps neither its path nor its sources
            settled[status.key] = [row for row in record.sources if row.settled_by is not None]
    return dismissals, settled


def _to_chart(campaigns: "Sequence[CampaignStatus]") -> list[tuple[str, str]]:
    """Every campaign and component, trouble first."""
    from stopline.web.page.overview import states
    from stopline.web.page.state import urgency

    everyone = sorted((each for campaign in campaigns for each in states(campaign, time.time())), key=urgency)
    return [(each.status.campaign, each.status.component) for each in everyone]
