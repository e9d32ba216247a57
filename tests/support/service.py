"""`stopline serve` as a user runs it: a process of its own on a free port, on either host."""

import http.client
import json
import os
import re
import signal
import subprocess
import sys
import time
from contextlib import closing
from pathlib import Path
from typing import NamedTuple
from urllib.parse import quote, urlsplit

from tests.support import forking

STOPLINE = [sys.executable, "-c", "from stopline.cli import main; main(prog_name='stopline')"]
PATIENCE = 120


def wait_until(condition, what="the condition", timeout=PATIENCE, pause=0.02):
    """The first true value that `condition` gives. A costly one wants a longer `pause`."""
    deadline = time.monotonic() + timeout
    while not (value := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(pause)
    return value


def clean_environment(**extra):
    """Without the settings of whoever runs the tests, but for the choice of engine."""
    settings = {name for name in os.environ if name.startswith("STOPLINE_")} - {"STOPLINE_COMPILED"}
    return {name: value for name, value in os.environ.items() if name not in settings} | extra


class Answer(NamedTuple):
    status: int
    body: bytes
    headers: http.client.HTTPMessage

    @property
    def json(self):
        return json.loads(self.body)


class Service:
    """A context manager. `policy` is the text of a policy file; `arguments` go to `serve` as they are.

    Its files stay in `folder`, so a second `start` carries on from the first. Each start takes a new free port,
    unless `keep_port` is set. `command` stands in for the `stopline` executable. `forked` says whether tests start it
    by `forking`, which by default they do unless it has a `command`.
    """

    def __init__(
        self,
        folder,
        *arguments,
        policy=None,
        broker=None,
        token=None,
        env=None,
        keep_port=False,
        command=STOPLINE,
        forked=None,
    ):
        self.folder = Path(folder)
        self.folder.mkdir(parents=True, exist_ok=True)
        self.data_dir, self.policy_file = self.folder / "data", self.folder / "policy.toml"
        self.arguments = [str(argument) for argument in arguments]
        if policy is not None:
            self.policy_file.write_text(policy)
            self.arguments += ["--policy", str(self.policy_file)]
        if broker is not None:
            self.arguments += ["--broker", getattr(broker, "address", broker)]
        self.token, self.keep_port, self.command = token, keep_port, command
        self.env = {**(env or {}), **({"STOPLINE_TOKEN": token} if token else {})}
        forked = command is STOPLINE if forked is None else forked
        self._popen = forking.Popen if forked else subprocess.Popen
        self.process = self.url = None
        self._starts = 0

    def __enter__(self):
        try:
            return self.start()
        except BaseException:
            self.kill()
            raise

    def __exit__(self, *_):
        self.kill()

    def launch(self):
        """Start the process, and wait for nothing."""
        self._starts += 1
        port = urlsplit(self.url).port if self.keep_port and self.url else 0
        command = [*self.command, "serve", "--port", str(port), "--data-dir", str(self.data_dir), *self.arguments]
        with self._log.open("wb") as log:
            self.process = self._popen(
                command, stdin=subprocess.DEVNULL, stdout=log, stderr=log, env=clean_environment(**self.env)
            )
        return self

    def start(self, wait=True):
        """Return once it listens and, with `wait`, is ready."""
        self.launch()
        self.url = self._while_alive(lambda: re.search(r"listening on (http://\S+)\s", self.output), "its URL")[1]
        if wait:
            self.wait_until_ready()
        return self

    def wait_until_ready(self):
        self._while_alive(lambda: self.request("GET", "/-/ready").status == 200, "it to be ready")

    def stop(self):
        """SIGTERM. Returns the exit code."""
        self.process.send_signal(signal.SIGTERM)
        return self.exit_code()

    def kill(self):
        if self.process is not None:
            self.process.kill()
            self.process.wait()

    def exit_code(self):
        """Wait for the process to end by itself."""
        try:
            return self.process.wait(PATIENCE)
        finally:
            self.kill()

    @property
    def output(self):
        """Standard output and error since the last start."""
        return self._log.read_text(errors="replace")

    def connect(self):
        return http.client.HTTPConnection(urlsplit(self.url).netloc, timeout=PATIENCE)

    def headers(self, extra=None):
        """The token's header and `extra`, where a value of None removes a header."""
        given = {"Authorization": self.token and f"Bearer {self.token}", **(extra or {})}
        return {name: value for name, value in given.items() if value is not None}

    def request(self, method, path, body=None, headers=None):
        """The path goes as it is written. A list or dict as `body` goes as JSON."""
        with closing(self.connect()) as connection:
            sent = json.dumps(body) if isinstance(body, list | dict) else body
            connection.request(method, path, sent.encode() if isinstance(sent, str) else sent, self.headers(headers))
            response = connection.getresponse()
            return Answer(response.status, response.read(), response.headers)

    def post(self, *events):
        """Send events as dicts, and insist on the 202."""
        answer = self.request("POST", "/v1/events", list(events))
        assert answer.status == 202, answer

    def get(self, path):
        """The JSON of a 200. A 503 is asked again."""

        def available():
            answer = self.request("GET", path)
            return answer if answer.status != 503 else None

        answer = wait_until(available, f"an answer to {path}")
        assert answer.status == 200, answer
        return answer.json

    def status(self, campaign, component=None):
        names = [campaign] if component is None else [campaign, component]
        return self.get("/v1/status/" + "/".join(quote(name, safe="") for name in names))

    def stream(self, query="", headers=None):
        """Verdicts from the moment this returns, unless `query` or `headers` say otherwise."""
        return VerdictStream(self.connect(), f"/v1/verdicts{query}", self.headers(headers))

    @property
    def _log(self):
        return self.folder / f"serve-{self._starts}.log"

    def _while_alive(self, condition, what):
        def checked():
            assert self.process.poll() is None, f"serve exited with {self.process.returncode}:\n{self.output}"
            try:
                return condition()
            except ConnectionError:
                return None

        return wait_until(checked, what)


class VerdictStream:
    """A context manager over server-sent events. `cursor` is the place after the last verdict read."""

    def __init__(self, connection, path, headers):
        self._connection = connection
        connection.request("GET", path, headers=headers)
        self.response = connection.getresponse()
        assert self.response.status == 200, self.response.read()
        self.cursor = self.block()["id"]

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.response.close()
        self._connection.close()

    def block(self):
        """The fields up to the next blank line. A comment's name is ""."""
        fields = {}
        while (line := self.response.readline()) != b"\n":
            if not line.endswith(b"\n"):
                raise EOFError("the stream ended")
            name, _, value = line[:-1].decode().partition(": ")
            fields[name] = value
        return fields

    def next(self):
        deadline = time.monotonic() + PATIENCE
        while "data" not in (fields := self.block()):
            assert time.monotonic() < deadline, "gave up waiting for a verdict"
        self.cursor = fields["id"]
        return json.loads(fields["data"])

    def take(self, count):
        return [self.next() for _ in range(count)]
