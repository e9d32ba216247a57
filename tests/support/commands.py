"""The `stopline` command in this process, and the services that tests of it and of the client share."""

import json
import os
import socket
import uuid

import pytest
from click.testing import CliRunner

from stopline.cli import main
from tests.support.service import Service

# The service's own file, which beats whatever a `start` offers.
POLICY = """
[[policy]]
match = "*/pinned"
test = "wald"
good_rate = 0.25
bad_rate = 0.5
unit = "runs"
"""
# Failure-free, this accepts at 4.394449. Four failures at once reject.
WALD = {"test": "wald", "good_rate": 0.5, "bad_rate": 1.0, "alpha": 0.1, "beta": 0.1}


def invoke(*arguments, input=None, code=0, color=False, **variables):
    """Run a command at 80 columns with only the given STOPLINE_ variables, and insist on its exit code."""
    env = {name: None for name in os.environ if name.startswith("STOPLINE_")} | {"COLUMNS": "80"} | variables
    result = CliRunner().invoke(main, list(map(str, arguments)), input, env, catch_exceptions=False, color=color)
    assert result.exit_code == code, result.output
    return result


def json_lines(result):
    return [json.loads(line) for line in result.stdout.splitlines()]


def as_lines(*events):
    return "".join(json.dumps(event) + "\n" for event in events)


def flowing(text):
    """Text with its wrapping undone."""
    return " ".join(text.split())


class Campaign(str):
    """A campaign's name that no other test uses, and events in it."""

    def event(self, component, **fields):
        return {"campaign": str(self), "component": component, **fields}

    def started(self, component, policy=WALD):
        return self.event(component, type="start", policy=policy)

    def progress(self, component, elapsed, failures=0, **fields):
        return self.event(component, type="progress", elapsed=elapsed, failures=failures, **fields)

    def accepted(self, component):
        return [self.started(component), self.progress(component, 10)]

    def rejected(self, component):
        return [self.started(component), self.progress(component, 0.1, 9)]


@pytest.fixture
def campaign():
    return Campaign(f"c{uuid.uuid4().hex[:8]}")


# For a module at a time: one is quick to start, and one left idle costs CPU time, its own and the broker's.
@pytest.fixture(scope="module")
def service(tmp_path_factory):
    with Service(tmp_path_factory.mktemp("service"), policy=POLICY) as running:
        yield running


@pytest.fixture(scope="module")
def worker(tmp_path_factory, broker):
    """A Kafka host on three partitions, so that keys matter. `variables` point a client at it."""
    prefix = f"t{uuid.uuid4().hex[:8]}"
    arguments = ("--topic-prefix", prefix, "--partitions", 3)
    with Service(tmp_path_factory.mktemp("worker"), *arguments, policy=POLICY, broker=broker) as running:
        running.variables = {"STOPLINE_BROKER": broker.address, "STOPLINE_TOPIC_PREFIX": prefix}
        yield running


@pytest.fixture
def stopline(service):
    """`invoke`, against the shared service."""
    return lambda *arguments, **settings: invoke(*arguments, **{"STOPLINE_URL": service.url, **settings})


@pytest.fixture
def nowhere():
    """HOST:PORT of a socket of our own that takes no connections."""
    with socket.socket() as bound:
        bound.bind(("127.0.0.1", 0))
        yield f"127.0.0.1:{bound.getsockname()[1]}"
