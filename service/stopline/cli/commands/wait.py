"""`stopline wait`: the release gate."""

import time
from collections.abc import Callable

import click

from stopline.cli.connection import Service, service_options
from stopline.cli.exits import ACCEPTED, REJECTED, UNDECIDED
from stopline.cli.options import Duration, allow_unguaranteed_option, json_option, option
from stopline.cli.output.gates import campaign_lines, gate_markdown, no_answer_markdown, outcome_lines
from stopline.cli.output.statuses import warn_of_unattributed
from stopline.cli.record_options import build_option
from stopline.cli.text import note, say, say_json, warn
from stopline.client import Client, NoAnswer
from stopline.contract.status import CampaignStatus
from stopline.presentation.gate_answer import GateAnswer, gate_answer
from stopline.presentation.numbers import number, some_of

_EXIT_CODES = {"pass": ACCEPTED, "fail": REJECTED, "wait": UNDECIDED}
_FIRST_PAUSE, _LONGEST_PAUSE = 0.1, 1.0  # seconds between questions
_LEAST_PATIENCE, _MOST_PATIENCE = 5.0, 30.0  # seconds for one answer


class _Name(click.types.StringParamType):
    envvar_list_splitter = ","  # click splits a variable at spaces, which names may hold


@click.command()
@click.argument("campaign")
@option("--timeout", type=Duration(), default=30, help="How long to wait: seconds, or 15m, 2h. 0 asks once.")
@option(
    "--expect",
    type=_Name(),
    multiple=True,
    metavar="COMPONENT",
    help="A component that must be tested, not only watched. Repeat it, or separate names with commas.",
)
@build_option("Pass only if every tested component's run is pinned to this build, by `start` or `reset`.")
@option(
    "--carry-over",
    is_flag=True,
    help="With --build: a run that is not pinned will do, if it has tested that build and found few enough failures. "
    "This carries no stated risk.",
)
@allow_unguaranteed_option
@option("--markdown", is_flag=True, help="Print the answer as Markdown, for a pull request or a CI job's page.")
@json_option
@service_options
def command(
    campaign: str,
    timeout: float,
    expect: tuple[str, ...],
    build: str | None,
    carry_over: bool,
    allow_unguaranteed: bool,
    markdown: bool,
    as_json: bool,
    service: Service,
) -> None:
    """Wait for a campaign's verdict, and exit with it. An unknown or empty campaign never passes.

    An accept is held while recent failures came too fast, or a source is silent. No option passes those.

    \b
      0  accepted        3  undecided or held at the timeout
      1  rejected        4  no answer from the service

    \b
      stopline wait r42 --expect api,web --build "$SHA" --timeout 15m
      stopline wait r42 --markdown >> "$GITHUB_STEP_SUMMARY"
    """
    if carry_over and build is None:
        raise click.UsageError("--carry-over needs --build.")
    if markdown and as_json:
        raise click.UsageError("Give --markdown or --json, not both.")

    def answer_to(status: CampaignStatus) -> GateAnswer:
        known = {component.component for component in status.components}
        names = [name for given in expect for name in ([given] if given in known else _split(given))]
        return gate_answer(status, time.time(), names, allow_unguaranteed, build, carry_over)

    try:
        with service.client() as client:
            status, answer = _settled(client, campaign, answer_to, timeout)
    except NoAnswer:
        if markdown:
            click.echo(no_answer_markdown(campaign, build).encode())
        raise
    if as_json:
        say_json(answer.gate.model_dump_json())
    elif markdown:
        click.echo(gate_markdown(status, answer, build).encode())
        click.echo("\n".join(outcome_lines(answer)), err=True)
    else:
        say(*campaign_lines(status, answer), "", *outcome_lines(answer))
    if answer.gate.outcome == "pass" and build is None:
        _warn_of_builds(status)
    warn_of_unattributed(status.unattributed_dead_letters)
    raise SystemExit(_EXIT_CODES[answer.gate.outcome])


def _warn_of_builds(campaign: CampaignStatus) -> None:
    if pinned := sorted({each.build for each in campaign.components if each.in_gate and each.build}):
        warn(f"this pass is for build {some_of(pinned, 3)}. Give --build, so that no other is released on it.")


def _split(names: str) -> list[str]:
    return [name.strip() for name in names.split(",") if name.strip()] or [names]


def _silent(campaign: CampaignStatus) -> str:
    """Only the silent ones: those merely awaited change with every report, and would flood a job's log."""
    names = sorted({name for each in campaign.components for name in each.sources.silent})
    return f" No report from {some_of(names, 3)}; see `stopline sources`." * bool(names)


def _settled(
    client: Client, campaign: str, answer_to: Callable[[CampaignStatus], GateAnswer], timeout: float
) -> tuple[CampaignStatus, GateAnswer]:
    """The first answer that passes or fails, or the last before the timeout. Raises NoAnswer if that one is missing."""
    deadline, pause, told = time.monotonic() + timeout, _FIRST_PAUSE, ""
    while True:
        client.timeout = min(max(deadline - time.monotonic(), _LEAST_PATIENCE), _MOST_PATIENCE)
        try:
            status = client.campaign(campaign)
        except NoAnswer as error:
            if time.monotonic() >= deadline:
                raise
            news = f"No answer yet: {error}"
        else:
            answer = answer_to(status)
            if answer.gate.outcome != "wait" or time.monotonic() >= deadline:
                return status, answer
            news = answer.gate.summary + _silent(status)
        if news != told:
            note(f"Waiting up to {number(round(max(1, deadline - time.monotonic())))} s. {news}", "dim")
        time.sleep(max(0.0, min(pause, deadline - time.monotonic())))
        pause, told = min(2 * pause, _LONGEST_PAUSE), news
