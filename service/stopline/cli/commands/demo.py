"""`stopline demo`: the service, with simulated campaigns and the papers' data flowing through it."""

import logging
import math
import shlex
import tempfile
import threading
import time
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

import click

from stopline.cli.connection import Service, service_options
from stopline.cli.options import Number, json_option, option, typed
from stopline.cli.running import DEFAULT_PORT, Listening, PortBusy, run_service
from stopline.cli.text import note, paint, plain, say, say_json

if TYPE_CHECKING:
    from stopline.client import Client, Subscription

_SECONDS = 45.0  # the whole feed, at --speed 1
_TICK_SECONDS = 0.1
_QUIET_SECONDS = 8.0  # between one component's routine verdicts on screen
_ADDRESS = ("url", "broker", "topic_prefix")


@dataclass
class _Show:
    seed: int | None
    speed: float
    as_json: bool
    _shown: dict[str, float] = field(default_factory=dict)

    def tell(self, *lines: str) -> None:
        click.echo("\n".join(lines), err=self.as_json)

    def play(self, client: "Client", ending: threading.Event) -> None:
        """Send each event when it is due and print the verdicts, unless `ending` is set first."""
        from stopline.cli.output.statuses import campaign_table
        from stopline.feeds.simulation import CAMPAIGNS, DEFAULT_SEED, demo_events

        coming = deque(demo_events(DEFAULT_SEED if self.seed is None else self.seed))
        with client.subscribe() as verdicts:
            began = time.monotonic()
            while coming and not ending.is_set():
                done = (time.monotonic() - began) * self.speed / _SECONDS
                client.publish([coming.popleft()[1] for _ in range(sum(due <= done for due, _ in coming))])
                self._print(verdicts, _TICK_SECONDS)
            if ending.is_set():
                return
            campaigns = [client.campaign(name) for name in CAMPAIGNS]
            while self._print(verdicts, 5 * _TICK_SECONDS):
                pass
        for campaign in campaigns:
            self.tell("", *campaign_table(campaign))

    def _print(self, verdicts: "Subscription", seconds: float) -> bool:
        """Whether any of the demo's verdicts came in that time."""
        from stopline.cli.output.statuses import verdict_lines
        from stopline.feeds.simulation import CAMPAIGNS

        deadline, came = time.monotonic() + seconds, False
        while (verdict := verdicts.next(max(0.0, deadline - time.monotonic()))) is not None:
            if verdict.campaign not in CAMPAIGNS:
                continue
            came, now = True, time.monotonic()
            routine = verdict.trigger == "refit" and (
                verdict.decision != "continue" or now < self._shown.get(verdict.key, -math.inf) + _QUIET_SECONDS
            )
            if self.as_json:
                say_json(verdict.model_dump_json())
            elif not routine and verdict.trigger != "start":
                self._shown[verdict.key] = now
                say(*verdict_lines(verdict))
        return came


@click.command()
@option("--port", type=click.IntRange(0, 65535), metavar="PORT", help=f"[default: {DEFAULT_PORT}, or else a free one]")
@option("--speed", type=Number(0.001, 1e12), default=1.0, help=f"At 1, the feed takes {_SECONDS:.0f} seconds.")
@option("--seed", type=int, metavar="N", help="Simulate another campaign.")
@option("--exit-when-done", is_flag=True, help="Stop serving when the feed ends.")
@json_option
@service_options
def command(
    port: int | None, speed: float, seed: int | None, exit_when_done: bool, as_json: bool, service: Service
) -> None:
    """Serve a simulated release, a device lab and the papers' data, and print the verdicts as they fall.

    Nothing is kept. With --url or --broker it feeds that service instead, resetting the components of the campaigns
    release-42, device-lab and papers, and exits when the feed ends.
    """
    show = _Show(seed, speed, as_json)
    if service.given and not typed("port"):
        _feed(show, service)
        return
    if typed("url") or typed("broker"):
        raise click.UsageError("--port is for the demo's own service, and --url or --broker for feeding another.")
    try:
        _serve(show, DEFAULT_PORT if port is None else port, exit_when_done)
    except PortBusy:
        if port is not None:
            raise
        _serve(show, 0, exit_when_done)


def _feed(show: _Show, service: Service) -> None:
    from stopline.feeds.simulation import CAMPAIGNS

    with service.client() as client:
        note(f"Feeding the campaigns {', '.join(CAMPAIGNS)} to the service.")
        try:
            show.play(client, threading.Event())
        except KeyboardInterrupt:
            _say_how_to_close(show, CAMPAIGNS)
            raise
    _say_how_to_close(show, CAMPAIGNS)


def _say_how_to_close(show: _Show, campaigns: Sequence[str]) -> None:
    values = click.get_current_context().params
    there = [word for name in _ADDRESS if typed(name) for word in (f"--{name.replace('_', '-')}", values[name])]
    show.tell("", "The demo's rejects and silent rigs will set off alerts. To end them:")
    for name in campaigns:
        show.tell("  " + plain(shlex.join(["stopline", "close", name, "--retire", "--note", "demo", *there])))


def _serve(show: _Show, port: int, exit_when_done: bool) -> None:
    from stopline.client import Client
    from stopline.hosts.embedded.host import EmbeddedHost
    from stopline.hosts.embedded.journal import Settings

    def accompany(url: str, ending: threading.Event) -> None:
        logging.getLogger("stopline").setLevel(logging.WARNING)  # the feed's own resets are not news
        there = "" if url.endswith(f":{DEFAULT_PORT}") else f" --url {url}"
        show.tell(
            "Nine simulated components go through 240 hours of testing, beside a device lab and published data.",
            "",
            f"  Live page   {paint(url, 'bold')}",
            f"  Metrics     {url}/metrics",
            f"  Table       stopline status{there}",
            f"  What fails  stopline failures device-lab{there}",
            f"  CI gate     stopline wait release-42{there}",
            "",
        )
        with Client(url) as client:
            show.play(client, ending)
        if not exit_when_done and not ending.is_set():
            show.tell("", f"The feed has ended. Still serving at {paint(url, 'bold')}; Ctrl-C stops.")
            ending.wait()

    with tempfile.TemporaryDirectory(prefix="stopline-demo-") as directory:
        run_service(lambda: EmbeddedHost(Path(directory), Settings()), Listening(port=port), companion=accompany)
