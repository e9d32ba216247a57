"""The embedded host in the test's own process."""

import asyncio
from contextlib import asynccontextmanager, suppress

from stopline.contract.events import Event
from stopline.hosts.embedded.host import EmbeddedHost
from stopline.hosts.embedded.journal import Settings


@asynccontextmanager
async def hosted(directory, settings=None, crash=False):
    """A ready host. With `crash` it ends without a checkpoint, so what it took stays in the journal."""
    host, stop = EmbeddedHost(directory, settings or Settings()), asyncio.Event()
    work = asyncio.create_task(host.run(stop))
    try:
        while not (host.ready or work.done()):
            await asyncio.sleep(0.001)
        if work.done():
            work.result()
        yield host
    finally:
        if crash:
            work.cancel()
        stop.set()
        with suppress(asyncio.CancelledError):
            await work


def event(**fields):
    return Event.model_validate({"component": "x", **fields})


async def kept_verdicts(host):
    """Each cursor and verdict up to the newest."""
    newest, _ = await anext(host.verdicts(None))
    kept = []
    async for cursor, verdict in host.verdicts("0"):
        kept += [(cursor, verdict)] if verdict else []
        if cursor == newest:
            break
    return kept
