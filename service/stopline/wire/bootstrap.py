"""Finding, among several bootstrap servers, those that answer.

A hung broker still accepts connections. Both client libraries try one server at a time and wait long for it, so they
are given only servers that have just answered.
"""

import queue
import socket
import ssl
import struct
import threading
from contextlib import ExitStack, suppress

_API_VERSIONS = struct.pack(">ihhih", 10, 18, 0, 1, -1)  # the one request that a broker answers before a login
_GRACE_SECONDS = 0.05  # for the others, once one has answered


def answering_servers(servers: list[str], tls: ssl.SSLContext | None, timeout: float) -> list[str]:
    """Those that answer first. If none does, all of them, so that the library's own error says what is wrong."""
    if len(servers) == 1:
        return servers
    results: queue.SimpleQueue[str | None] = queue.SimpleQueue()

    def ask(server: str) -> None:
        results.put(server if _answers(server, tls, timeout) else None)

    for server in servers:
        threading.Thread(target=ask, args=[server], daemon=True).start()
    found: list[str] = []
    with suppress(queue.Empty):
        for _ in servers:
            if answered := results.get(timeout=_GRACE_SECONDS if found else timeout):
                found.append(answered)
    return found or servers


def _answers(server: str, tls: ssl.SSLContext | None, timeout: float) -> bool:
    host, _, port = server.rpartition(":")
    host = host.strip("[]")
    with suppress(OSError, UnicodeError), ExitStack() as opened:
        connection = opened.enter_context(socket.create_connection((host, int(port)), timeout))
        if tls is not None:
            connection = opened.enter_context(tls.wrap_socket(connection, server_hostname=host))
        connection.sendall(_API_VERSIONS)
        return bool(connection.recv(4))
    return False
