"""A request's body, unpacked and within its limit, whatever its content type claims."""

import asyncio
import gzip
import io
import zlib
from contextlib import suppress

from aiohttp import web
from aiohttp.http import HttpProcessingError

from stopline.contract.limits import MAX_BODY_BYTES
from stopline.web.answers import Problem

_HEAD_BYTES = 4096
_HEAD_SECONDS = 0.5
_STALL_SECONDS = 60


class TooLarge(Exception):
    """The body is past the limit. Its `head` may still say whom it is about."""

    def __init__(self, head: bytes) -> None:
        super().__init__(f"the body is larger than the limit of {MAX_BODY_BYTES} bytes")
        self.head = head[:_HEAD_BYTES]


async def read_body(request: web.Request) -> bytes:
    """Raises TooLarge or Problem, having read and unpacked little more than the limit."""
    encoding = request.headers.get("Content-Encoding", "identity").strip().lower()
    if encoding not in ("identity", "gzip", "x-gzip", "deflate"):
        raise Problem(415, f"Content-Encoding {encoding!r:.40} is not supported; send gzip, deflate or none")
    try:
        sent = await _receive(request)
    except TimeoutError:
        raise Problem(408, f"the body stalled for {_STALL_SECONDS} seconds, and none of it was taken") from None
    except (ConnectionError, EOFError, HttpProcessingError, web.RequestPayloadError):
        raise Problem(400, "the body broke off, and none of it was taken") from None
    try:
        body = sent if encoding == "identity" else _inflate(sent) if encoding == "deflate" else _gunzip(sent)
    except (OSError, EOFError, zlib.error) as error:
        raise Problem(400, f"the body is not whole {encoding} data ({error}), and none of it was taken") from None
    if len(body) > MAX_BODY_BYTES:
        raise TooLarge(body)
    return body


async def _receive(request: web.Request) -> bytes:
    if (request.content_length or 0) > MAX_BODY_BYTES:
        head = b""
        with suppress(TimeoutError):
            async with asyncio.timeout(_HEAD_SECONDS):
                head = await request.content.readexactly(_HEAD_BYTES)
        raise TooLarge(head)
    received = bytearray(request.content.read_nowait())
    while not request.content.at_eof() and len(received) <= MAX_BODY_BYTES:
        async with asyncio.timeout(_STALL_SECONDS):
            received += await request.content.readany()
    if len(received) > MAX_BODY_BYTES:
        raise TooLarge(bytes(received[:_HEAD_BYTES]))
    return bytes(received)


def _gunzip(packed: bytes) -> bytes:
    return gzip.GzipFile(fileobj=io.BytesIO(packed)).read(MAX_BODY_BYTES + 1)


def _inflate(packed: bytes) -> bytes:
    stream = zlib.decompressobj()
    body = stream.decompress(packed, MAX_BODY_BYTES + 1)
    if len(body) <= MAX_BODY_BYTES and (not stream.eof or stream.unused_data):
        raise EOFError("it ends early, or more follows its end")
    return body
