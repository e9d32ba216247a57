"""The process around a service: its signals, its log and its ending."""

import errno
import gc
import os
import signal
import threading
from collections.abc import Callable, Collection
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import click

from stopline import compiled
from stopline.cli.exits import BadInput
from stopline.cli.text import plain, say
from stopline.contract.limits import MAX_METRIC_COMPONENTS

if TYPE_CHECKING:
    from stopline.hosts.host import Host

DEFAULT_PORT = 8642

# Does its work in a thread, given the service's URL and an event that tells it to end. The service ends with it.
Companion = Callable[[str, threading.Event], None]


@dataclass(frozen=True)
class Listening:
    address: str = "127.0.0.1"
    port: int = DEFAULT_PORT
    token: str | None = field(default=None, repr=False)
    allowed_hosts: Collection[str] = ()
    max_metric_components: int = MAX_METRIC_COMPONENTS
    publish_token: str | None = field(default=None, repr=False)
    read_token: str | None = field(default=None, repr=False)
    public_badges: bool = False


class PortBusy(BadInput):
    pass


def run_service(
    make_host: Callable[[], "Host"],
    listening: Listening,
    on_ready: Callable[[], None] | None = None,
    companion: Companion | None = None,
) -> None:
    """Serve until SIGINT or SIGTERM, then drain. A second signal ends the process at once, which loses nothing."""
    import asyncio
    import logging

    from stopline.hosts.host import HostFailure
    from stopline.web.access import Access
    from stopline.web.app import build_app
    from stopline.web.server import CannotListen, serving

    async def serve() -> None:
        loop, stop, ending = asyncio.get_running_loop(), asyncio.Event(), threading.Event()
        _on_first_signal(lambda: loop.call_soon_threadsafe(stop.set))
        host = make_host()
        access = Access(
            listening.token,
            listening.allowed_hosts,
            listening.publish_token,
            listening.read_token,
            listening.public_badges,
        )
        app = build_app(host, access, listening.max_metric_components)
        async with serving(host, app, listening.address, listening.port, stop) as running:
            if companion is None:
                say(f"Stopline is listening on {running.url}")
            if not await running.became_ready():
                return
            gc.freeze()
            if on_ready is not None:
                on_ready()
            if companion is None:
                await stop.wait()
                return
            accompanying = loop.run_in_executor(None, companion, running.url, ending)
            accompanying.add_done_callback(lambda _: stop.set())
            await stop.wait()
            ending.set()
            await accompanying

    logging.basicConfig(format="%(asctime)s %(levelname)s %(message)s", level=logging.WARNING)
    log = logging.getLogger("stopline")
    log.setLevel(logging.INFO)
    if compiled.IN_USE and companion is None:
        log.info("The engine is compiled")
    elif compiled.out_of_date():
        log.warning("No compiled engine fits this version, so it runs slower: `stopline compile`")
    gc.set_threshold(50_000, 20, 100)  # events make no cycles, and each pass walks every live component
    try:
        asyncio.run(serve())
    except HostFailure as failure:
        raise click.ClickException(plain(str(failure))) from None
    except CannotListen as error:
        place = f"Cannot listen on {listening.address} port {listening.port}"
        if error.errno == errno.EADDRINUSE:
            raise PortBusy(f"{place}: it is in use. Stop what holds it, or give another --port.") from None
        cause = os.strerror(error.errno) if error.errno and error.errno > 0 else error.strerror
        raise BadInput(f"{place}: {cause}. Check --host and --port.") from None


def _on_first_signal(call: Callable[[], object]) -> None:
    def handle(*_: object) -> None:
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, signal.SIG_DFL)
        call()

    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, handle)
