"""`Popen` and `run` for a Python command, without the seconds that it takes to load Stopline.

The process is forked from a server that has loaded it. It is still the caller's own child, with its own streams,
folder, variables, signals and exit code. Use `subprocess` for a test of starting or of what gets loaded, and for a
program that must change something before Stopline is loaded. Outside pytest, as in benchmarks, and on systems other
than Linux, every process starts afresh. So does one with a STOPLINE_ variable that is read while loading.
"""

import ctypes
import json
import os
import socket
import subprocess
import sys
import threading
from collections import defaultdict
from contextlib import contextmanager
from pathlib import Path

import pytest

# Python and its libraries read these as they load, so each setting of them has its own servers.
_READ_AT_START = ("PYTHON", "LANG", "LC_", "TZ", "SSL_", "OPENBLAS_", "STOPLINE_COMPILED")
# Forks share their server's hash seed. Two servers take turns, so that a restarted service has another, as in life.
_TURNS = 2
_PR_SET_CHILD_SUBREAPER = 36

_lock = threading.Lock()
_servers = None  # while tests run: by the variables above, and in turn


class _Server:
    def __init__(self, env):
        self._channel, theirs = socket.socketpair(type=socket.SOCK_SEQPACKET)
        with theirs:
            command = [sys.executable, "-P", Path(__file__).with_name("fork_server.py"), str(theirs.fileno())]
            self._process = subprocess.Popen(command, stdin=subprocess.DEVNULL, pass_fds=[theirs.fileno()], env=env)
        self.read_while_loading = set(json.loads(self._answer()))

    def fork(self, request, streams):
        with _adopting_orphans():
            socket.send_fds(self._channel, [json.dumps(request).encode()], streams)
            return int(self._answer())

    def close(self):
        self._channel.close()
        self._process.wait()

    def _answer(self):
        answer = self._channel.recv(1 << 16)
        assert answer, "the fork server has ended: see its standard error"
        return answer


@contextmanager
def _adopting_orphans():
    prctl = ctypes.CDLL(None).prctl
    assert prctl(_PR_SET_CHILD_SUBREAPER, ctypes.c_ulong(1)) == 0
    try:
        yield
    finally:
        prctl(_PR_SET_CHILD_SUBREAPER, ctypes.c_ulong(0))


def _server_for(env):
    at_start = {name: value for name, value in env.items() if name.startswith(_READ_AT_START)}
    servers = _servers[frozenset(at_start.items())]
    if len(servers) < _TURNS:
        others = {name: value for name, value in env.items() if not name.startswith("STOPLINE_")}
        servers.append(_Server(others | at_start))
    else:
        servers.append(servers.pop(0))
    return servers[-1]


class Popen(subprocess.Popen):
    """For `python -c`, `python -m` and `python FILE`."""

    def __init__(self, command, *, stdin=None, stdout=None, stderr=None, cwd=None, env=None, text=None):
        assert command[0] == sys.executable, command
        super().__init__(command, stdin=stdin, stdout=stdout, stderr=stderr, cwd=cwd, env=env, text=text)

    def _execute_child(self, *given):
        if _servers is None:
            return super()._execute_child(*given)
        command, cwd, env, pipes = given[0], given[5], given[6], given[10:16]
        env = {name: os.fspath(value) for name, value in (os.environ if env is None else env).items()}
        request = {"arguments": list(map(os.fspath, command[1:])), "cwd": os.path.abspath(cwd or "."), "env": env}
        streams = [own if end == -1 else end for own, end in enumerate((pipes[0], pipes[3], pipes[5]))]
        with _lock:
            server = _server_for(env)
            if any(name in env and not name.startswith(_READ_AT_START) for name in server.read_while_loading):
                return super()._execute_child(*given)
            self.pid = server.fork(request, streams)
        self._child_created = True
        return self._close_pipe_fds(*pipes)


def run(command, *, input=None, timeout=None, **options):
    """As `subprocess.run`, with the output captured as text."""
    pipes = {"stdin": None if input is None else subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with Popen(command, **pipes, text=True, **options) as process:
        try:
            output = process.communicate(input, timeout)
        finally:
            process.kill()
    return subprocess.CompletedProcess(command, process.returncode, *output)


@pytest.fixture(scope="session", autouse=True)
def fork_servers():
    global _servers
    _servers = made = defaultdict(list) if sys.platform == "linux" else None
    yield
    _servers = None
    for servers in (made or {}).values():
        for server in servers:
            server.close()
