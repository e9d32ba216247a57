"""A host and its HTTP routes, from the first connection to the last."""

import asyncio
import logging
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from aiohttp import web
from aiohttp.http import HttpProcessingError

from stopline.hosts.host import Host, HostFailure

_DRAIN_SECONDS = 3
_LONGEST_LINE = 32 * 1024  # two names of 200 characters, escaped, or a long list of expected components


class _WithoutRequestText(logging.Filter):
    """aiohttp logs a malformed request's own text, and that may be the line with the token."""

    def filter(self, record: logging.LogRecord) -> bool:
        return not (record.exc_info and isinstance(record.exc_info[1], HttpProcessingError | web.RequestPayloadError))


_log = logging.getLogger(__name__)
_log.addFilter(_WithoutRequestText())


class CannotListen(OSError):
    pass


class Running:
    def __init__(self, url: str, host: Host, work: "asyncio.Task[None]", stop: asyncio.Event) -> None:
        self.url = url
        self._host, self._work, self._stop = host, work, stop

    async def became_ready(self) -> bool:
        """Wait for the host. False if it ended, or was told to, before it was ready."""
        while not (self._host.ready or self._stop.is_set()):
            await asyncio.wait([self._work], timeout=0.02)
        return not self._stop.is_set()


@asynccontextmanager
async def serving(
    host: Host, app: web.Application, address: str, port: int, stop: asyncio.Event
) -> AsyncIterator[Running]:
    """Listen and run the host. `stop` is set if the host ends by itself.

    On leaving, requests under way are answered before the host drains. Raises CannotListen or HostFailure.
    """
    runner = web.AppRunner(
        app,
        access_log=None,
        logger=_log,
        auto_decompress=False,
        max_line_size=_LONGEST_LINE,
        shutdown_timeout=_DRAIN_SECONDS,
    )
    await runner.setup()
    try:
        await web.TCPSite(runner, address, port).start()
    except OSError as error:
        await runner.cleanup()
        raise CannotListen(error.errno, error.strerror or str(error)) from None
    drain = asyncio.Event()
    work = asyncio.create_task(host.run(drain))
    work.add_done_callback(lambda _: stop.set())
    try:
        yield Running(_url(*min(runner.addresses)[:2]), host, work, stop)
    finally:
        unasked = work.done()
        await runner.cleanup()
        drain.set()
        await work
        if unasked:
            raise HostFailure("The host stopped without being asked to.")


def _url(address: str, port: int) -> str:
    address = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(address, address)
    return f"http://[{address}]:{port}" if ":" in address else f"http://{address}:{port}"
