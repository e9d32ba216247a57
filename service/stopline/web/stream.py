"""GET /v1/verdicts: server-sent events that a reader can resume."""

import asyncio
import logging
from collections.abc import AsyncIterator
from contextlib import suppress

from aiohttp import web
from pydantic_core import from_json

from stopline.hosts.host import Unavailable
from stopline.web.answers import Problem
from stopline.web.asking import HOST, check_query

_log = logging.getLogger(__name__)

STREAMS = web.AppKey("streams", set[asyncio.Task[None]])

_KEEP_ALIVE_SECONDS = 5
_SKIPPED_IN_A_TURN = 500
_HEADERS = {"Content-Type": "text/event-stream", "Cache-Control": "no-store", "X-Accel-Buffering": "no"}


async def get_verdicts(request: web.Request) -> web.StreamResponse:
    check_query(request, ["after", "campaign"])
    # A browser that reconnects repeats its first URL, so the header must win.
    after = request.headers.get("Last-Event-ID") or request.query.get("after") or None
    verdicts = request.app[HOST].verdicts(after)
    try:
        start, _ = await anext(verdicts)
    except ValueError as error:
        raise Problem(400, str(error)) from None
    response = web.StreamResponse(headers=_HEADERS)
    try:
        with suppress(ConnectionError):
            await response.prepare(request)
            await response.write(b"retry: 1000\nid: %b\n\n" % start.encode())
            await _keep_alive(request, response, verdicts)
    finally:
        if close := getattr(verdicts, "aclose", None):
            await close()
    return response


async def end_streams(app: web.Application) -> None:
    for sending in app[STREAMS]:
        sending.cancel()


async def _keep_alive(
    request: web.Request, response: web.StreamResponse, verdicts: AsyncIterator[tuple[str, bytes]]
) -> None:
    """Send the verdicts, with comments between them that keep proxies open and find a reader that has gone."""
    sending = asyncio.create_task(_send(response, verdicts, request.query.get("campaign")))
    request.app[STREAMS].add(sending)
    try:
        while (await asyncio.wait([sending], timeout=_KEEP_ALIVE_SECONDS))[1]:
            await response.write(b": keep-alive\n\n")
    finally:
        request.app[STREAMS].discard(sending)
        sending.cancel()
        await asyncio.wait([sending])


async def _send(response: web.StreamResponse, verdicts: AsyncIterator[tuple[str, bytes]], campaign: str | None) -> None:
    skipped = 0
    try:
        async for cursor, verdict in verdicts:
            if verdict and (campaign is None or from_json(verdict)["campaign"] == campaign):
                await response.write(b"id: %b\ndata: %b\n\n" % (cursor.encode(), verdict))
            elif (skipped := skipped + 1) % _SKIPPED_IN_A_TURN == 0:
                await asyncio.sleep(0)
    except (ConnectionError, Unavailable):
        pass  # the stream ends, and the reader resumes from its last id
    except Exception:
        _log.exception("A stream of verdicts failed")
