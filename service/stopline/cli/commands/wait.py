"""`stopline wait`: the release gate."""

import time
from collections.abc import Callable

import click

from stopline.cli.connection import Service, service_options
from stopline.cli.exits import ACCEPTED, REJECTED, UNDECIDED
from stopline.cli.options import Duration, allow_unguaranteed_option, json_option, option
from stopline.cli.output.statuses import campaign_table, warn_of_unattributed
from stopline.cli.text import note, paint, say, say_json, wrap
from stopline.client import Client, NoAnswer
from stopline.contract.gate import Gate, judge
from stopline.contract.status import CampaignStatus
from stopline.presentation.numbers import number

_ENDINGS = {
    "pass": (ACCEPTED, "PASS", "green"),
    "fail": (REJECTED, "FAIL", "red"),
    "wait": (UNDECIDED, "HOLD", "yellow"),
}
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
    help="A component that must have reported. Repeat it, or separate names with commas.",
)
@allow_unguaranteed_option
@json_option
@service_options
def command(
    campaign: str, timeout: float, expect: tuple[str, ...], allow_unguaranteed: bool, as_json: bool, service: Service
) -> None:
    """Wait for a campaign's verdict, and exit with it. An unknown or empty campaign never passes.

    \b
      0  accepted        3  still undecided at the timeout
      1  rejected        4  no answer from the service
    """

    def gate_of(status: CampaignStatus) -> Gate:
        known = {component.component for component in status.components}
        names = [name for given in expect for name in ([given] if given in known else _split(given))]
        return judge(status, names, allow_unguaranteed)

    with service.client() as client:
        status, gate = _settled(client, campaign, gate_of, timeout)
    code, word, colour = _ENDINGS[gate.outcome]
    if as_json:
        say_json(gate.model_dump_json())
    else:
        hint = " --allow-unguaranteed lets it pass." * (gate.reason == "unguaranteed")
        say(*campaign_table(status), "", *wrap(gate.summary + hint, paint(word, colour) + "  "))
    warn_of_unattributed(status.unattributed_dead_letters)
    raise SystemExit(code)


def _split(names: str) -> list[str]:
    return [name.strip() for name in names.split(",") if name.strip()] or [names]


def _settled(
    client: Client, campaign: str, gate_of: Callable[[CampaignStatus], Gate], timeout: float
) -> tuple[CampaignStatus, Gate]:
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
            gate = gate_of(status)
            if gate.outcome != "wait" or time.monotonic() >= deadline:
                return status, gate
            news = gate.summary
        if news != told:
            note(f"Waiting up to {number(round(max(1, deadline - time.monotonic())))} s. {news}", "dim")
        time.sleep(max(0.0, min(pause, deadline - time.monotonic())))
        pause, told = min(2 * pause, _LONGEST_PAUSE), news
