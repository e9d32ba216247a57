"""The released client and commands, as they were, against today's service."""

import json
import os
import subprocess
import sys
from uuid import uuid4

import pytest

from tests.released.release import NoHistory, Release
from tests.support.needs import PAPERS
from tests.support.service import Service, clean_environment

PREFIX = f"clients-{uuid4().hex}"


@pytest.fixture(scope="module")
def release(tmp_path_factory):
    try:
        return Release(tmp_path_factory.mktemp("released"))
    except NoHistory as error:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(str(error))


@pytest.fixture(scope="module", params=["http", pytest.param("kafka", marks=pytest.mark.kafka)])
def route(request, release, tmp_path_factory):
    """The options that reach a running service."""
    if request.param == "http":
        with Service(tmp_path_factory.mktemp("http")) as service:
            yield "--url", service.url
    else:
        broker = request.getfixturevalue("broker")
        with Service(tmp_path_factory.mktemp("kafka"), "--topic-prefix", PREFIX, broker=broker) as service:
            yield "--broker", broker.address, "--topic-prefix", PREFIX
    assert "Traceback" not in service.output, service.output


@pytest.fixture
def command(release, route):
    def run(name, *arguments, exits=0, input=None):
        done = release.stopline(name, *route, *arguments, input=input)
        assert done.returncode == exits and "Traceback" not in done.stderr, done
        return [json.loads(line) for line in done.stdout.splitlines()] if "--json" in arguments else done.stdout

    return run


def events(campaign, *fields):
    return "".join(json.dumps({"campaign": campaign, "component": "xie"} | each) + "\n" for each in fields)


def test_the_python_client(release, route):
    release.call("tests.released.client_calls", "use", "library", *route[1::2])


def test_a_campaign_from_publishing_to_closing(command, tmp_path):
    for _ in range(2):
        command("publish", PAPERS / "xie.csv", "--campaign", "r1", "--objective", 0.05)
    (first,) = command("status", "r1", "--json")
    assert (first["test"], first["failures"], first["exposure"]) == ("growth", 30, 738.68)
    assert "goel_okumoto" in command("status", "r1", "xie")
    command("report", "--campaign", "r1", "--output", tmp_path / "report.html")
    assert "xie" in (tmp_path / "report.html").read_text()

    command("reset", "r1", "xie", "--keep-policy", "--at", 1000)
    (second,) = command("status", "r1", "--json")
    assert (second["run"], second["failures"], second["policy"]) == (2, 0, first["policy"])
    command("wait", "r1", "--timeout", 0, exits=3)
    command("publish", "-", input=events("r1", {"type": "progress", "at": 1400}))
    command("wait", "r1", "--expect", "xie", "--timeout", 120)
    command("publish", "-", input=events("r1", {"type": "progress", "at": 1401, "failures": 40}))
    command("wait", "r1", "--timeout", 120, exits=1)

    command("close", "r1")
    command("publish", "-", input=events("r1", {"at": 1500}), exits=2)
    (letter,) = command("dead-letters", "r1", "--json")
    assert letter["component"] == "xie"
    command("reset", "r1", "xie", "--at", 1450)
    command("dead-letters", "r1", "--resend")
    (third,) = command("status", "r1", "--json")
    assert (third["run"], third["failures"], third["exposure"]) == (3, 1, 50)


@pytest.mark.parametrize(("program", "exits", "decision"), [("true", 0, "accept"), ("false", 1, "reject")])
def test_run_reports_to_the_service(command, program, exits, decision, tmp_path):
    options = ("--campaign", "flaky", "--objective", 0.5, "--keep", tmp_path, "--json")
    (status,) = command("run", *options, "--", program, exits=exits)
    assert (status["component"], status["test"], status["decision"]) == (program, "wald", decision)


def test_the_released_notebook_runs_on_today_s_package(release):
    notebook = release.source.parent / "examples" / "python" / "notebook.py"
    done = subprocess.run([sys.executable, notebook], env=clean_environment(), capture_output=True, text=True)
    assert done.returncode == 0 and "The rate is now about" in done.stdout, done.stderr
