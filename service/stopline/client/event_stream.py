"""The verdict route's server-sent events, read across broken connections."""

import logging
import queue
import socket
import threading
from collections.abc import Iterator
from contextlib import closing, suppress

from stopline.client.endpoint import Endpoint
from stopline.client.errors import NoAnswer

_log = logging.getLogger("stopline.client")

_SILENCE = 60.0  # seconds without a byte, though the service sends keep-alives, before the connection counts as dead
_RETRY_PAUSES = (0.1, 0.2, 0.5, 1.0, 2.0)
_BUFFERED = 1_000


class EventStream:
    """A Feed. A thread does the reading, since a socket's file cannot be used again after a timeout."""

    def __init__(self, endpoint: Endpoint, cursor: str | None, timeout: float) -> None:
        self._endpoint, self._cursor, self._timeout = endpoint, cursor, timeout
        self._arrivals: queue.Queue[bytes | Exception] = queue.Queue(_BUFFERED)
        self._failure: Exception | None = None
        self._closed = threading.Event()
        self._socket: socket.socket | None = None
        blocks = self._connect()
        threading.Thread(target=self._follow, args=(blocks,), name="stopline-verdicts", daemon=True).start()

    def next(self, timeout: float) -> bytes | None:
        if self._failure is None:
            try:
                arrival = self._arrivals.get(timeout=timeout)
            except queue.Empty:
                return None
            if isinstance(arrival, bytes):
                return arrival
            self._failure = arrival
        raise self._failure

    def close(self) -> None:
        self._closed.set()
        if self._socket is not None:
            with suppress(OSError):
                self._socket.shutdown(socket.SHUT_RDWR)

    def _connect(self) -> Iterator[bytes]:
        """The verdicts of a new connection, once the service has fixed its starting place."""
        blocks = self._blocks()
        if first := next(blocks):
            self._hand_over(first)
        return blocks

    def _blocks(self) -> Iterator[bytes]:
        """The data of each whole block, which may be empty. It ends only by raising."""
        headers = {"Accept": "text/event-stream"} | ({"Last-Event-ID": self._cursor} if self._cursor else {})
        with self._endpoint.explaining_failures():
            connection, response = self._endpoint.request("/v1/verdicts", self._timeout, headers=headers)
            with closing(connection), response:
                if response.status != 200 or response.headers.get_content_type() != "text/event-stream":
                    raise self._endpoint.complaint(response)
                self._socket = connection.sock
                data: list[bytes] = []
                cursor = None
                for line in response:
                    field, _, value = line.rstrip(b"\r\n").partition(b":")
                    if field == b"data":
                        data.append(value.removeprefix(b" "))
                    elif field == b"id":
                        cursor = value.strip().decode()
                    elif line in (b"\n", b"\r\n") and cursor is not None:
                        self._cursor = cursor
                        if self._socket is not None:
                            self._socket.settimeout(_SILENCE)
                        yield b"\n".join(data)
                        data, cursor = [], None
        raise NoAnswer(f"{self._endpoint.url} ended the stream of verdicts")

    def _follow(self, blocks: Iterator[bytes] | None) -> None:
        failures = 0
        while not self._closed.is_set():
            try:
                if blocks is None:
                    blocks, failures = self._connect(), 0
                    _log.warning("Connected again; no verdict that the service keeps was missed.")
                elif data := next(blocks):
                    self._hand_over(data)
            except NoAnswer as error:
                if not failures and not self._closed.is_set():
                    _log.warning("Lost the service (%s). Trying again.", error)
                self._closed.wait(_RETRY_PAUSES[min(failures, len(_RETRY_PAUSES) - 1)])
                blocks, failures = None, failures + 1
            except Exception as error:
                self._hand_over(error)
                return

    def _hand_over(self, arrival: bytes | Exception) -> None:
        while not self._closed.is_set():
            with suppress(queue.Full):
                return self._arrivals.put(arrival, timeout=0.2)
        return None
