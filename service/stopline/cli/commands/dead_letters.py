"""`stopline dead-letters`: what was refused and why, and sending it again."""

import time
from functools import partial

import click

from stopline.cli.connection import Service, service_options
from stopline.cli.exits import BAD_INPUT, BadInput
from stopline.cli.options import json_option, option
from stopline.cli.output.statuses import show_statuses
from stopline.cli.sending.delivery import Delivery, whose
from stopline.cli.sending.resending import choose_resends
from stopline.cli.text import columns, note, paint, plain, say, say_json, warn, wrap
from stopline.client import Client
from stopline.contract.dead_letters import DeadLetter
from stopline.presentation.numbers import counted

_LISTED, _MOST = 50, 1_000


@click.command()
@click.argument("campaign", required=False)
@click.argument("component", required=False)
@option("--origin", "origins", multiple=True, metavar="ORIGIN", help="Only the dead letter from here. Repeat for more.")
@option(
    "--limit",
    type=click.IntRange(1, _MOST),
    metavar="N",
    help=f"Only the newest N.  [default: {_LISTED}, or with --resend {_MOST}]",
)
@option("--resend", is_flag=True, help="Send again those that can count now. Doing so twice counts them once.")
@option("--originals", is_flag=True, help="Print only what was sent, to mend and pipe to `stopline publish -`.")
@json_option
@service_options
def command(
    campaign: str | None,
    component: str | None,
    origins: tuple[str, ...],
    limit: int | None,
    resend: bool,
    originals: bool,
    as_json: bool,
    service: Service,
) -> None:
    """List what the service refused and why, oldest first, or send it again.

    \b
      stopline dead-letters r42
      stopline reset r42 checkout && stopline dead-letters r42 checkout --resend
    """
    if originals and (resend or as_json):
        raise click.UsageError("--originals goes with neither --resend nor --json.")
    limit = limit or (_MOST if resend or originals or origins else _LISTED)
    with service.client() as client:
        kept = client.dead_letters(_MOST if campaign or origins else min(limit + 1, _MOST))
        if missing := sorted(set(origins) - {letter.origin for letter in kept}):
            raise BadInput(f"none of the newest {_MOST:,} dead letters has the origin {missing[0]!r}")
        letters = [
            letter
            for letter in kept
            if campaign in (None, letter.campaign)
            and component in (None, letter.component)
            and (not origins or letter.origin in origins)
        ]
        complete = len(letters) <= limit and len(kept) < _MOST
        letters = letters[-limit:]
        if resend and letters:
            _resend(client, letters, bool(origins), complete, as_json)
        else:
            for letter in letters:
                _show(letter, originals, as_json)
    if not letters:
        note("No dead letters.")
    if not complete and not origins:
        note(f"Older dead letters are left out; --limit reaches back {_MOST:,} at most.")


def _show(letter: DeadLetter, originals: bool, as_json: bool) -> None:
    text = letter.original.decode(errors="backslashreplace")
    if as_json:
        say_json(letter.model_dump_json())
    elif originals:
        if letter.truncated:
            warn(f"only the start of {letter.origin} was kept.")
        on_terminal = click.get_text_stream("stdout").isatty()
        click.echo(plain(text.strip()) if on_terminal else letter.original.strip())
    else:
        when = time.strftime("  %Y-%m-%d %H:%M:%S", time.localtime(letter.received)) if letter.received else ""
        shown, room = plain(" ".join(text[:1000].split())) or "(nothing kept)", 2 * columns() - 8
        say(
            f"{paint(whose(letter), 'bold')}  {plain(letter.origin)}{paint(when, 'dim')}",
            *wrap(letter.cause, "  ", colour="red"),
            "  " + paint(shown if len(shown) <= room else f"{shown[:room]}...", "dim"),
        )


def _resend(client: Client, letters: list[DeadLetter], by_origin: bool, complete: bool, as_json: bool) -> None:
    events, held = choose_resends(client, letters, by_origin, complete)
    for why, count in held.items():
        warn(f"left {counted(count, 'dead letter')}: {why}.")
    delivery = Delivery(client)
    delivery.publish(events)
    note(f"Sent {counted(len(events), 'event')} again." if events else "Nothing was sent.")
    if delivery.review({}, partial(show_statuses, as_json=as_json)) or (held and (by_origin or not events)):
        raise SystemExit(BAD_INPUT)
