"""A new test is one module in `rules`, and no other edit."""

import json
import shutil
from pathlib import Path
from uuid import uuid4

import pytest

from tests.support import forking
from tests.support.needs import ROOT
from tests.support.service import STOPLINE, Service, clean_environment

POLICY = '[[policy]]\ntest = "strikes"\npoints = 10\n'
QUESTION = "Does it earn 10 points before 3 strikes?"


@pytest.fixture(scope="module")
def env(tmp_path_factory):
    """Points Python at a copy of the package with the toy in it."""
    folder = tmp_path_factory.mktemp("package")
    shutil.copytree(ROOT / "service" / "stopline", folder / "stopline")
    shutil.copy(Path(__file__).with_name("toy_rule.py"), folder / "stopline" / "rules" / "strikes.py")
    return {"PYTHONPATH": str(folder), "COLUMNS": "120"}


def stopline(env, *arguments, code=0):
    done = forking.run([*STOPLINE, *map(str, arguments)], env=clean_environment(**env))
    assert done.returncode == code, done.stderr
    return done.stdout + done.stderr


def test_it_is_checked_and_planned(env, tmp_path):
    (policy := tmp_path / "policy.toml").write_text(POLICY)
    assert QUESTION in stopline(env, "plan", "--policy", policy, "--runs", 20)
    plan = json.loads(stopline(env, "plan", "--policy", policy, "--runs", 20, "--json"))
    assert [point["accept_probability"] for point in plan["points"]] == [1, 0]
    policy.write_text('[[policy]]\ntest = "strikes"\n')
    assert "the strikes test needs 'points'" in stopline(env, "plan", "--policy", policy, code=2)


@pytest.mark.parametrize("host", ["embedded", pytest.param("kafka", marks=pytest.mark.kafka)])
def test_it_decides_on_a_host_across_a_restart(env, host, request, tmp_path):
    broker = request.getfixturevalue("broker") if host == "kafka" else None
    arguments = ("--topic-prefix", f"toy-{uuid4().hex}") if broker else ()
    with Service(tmp_path, *arguments, policy=POLICY, broker=broker, env=env) as service:
        service.post(*({"component": name, "at": at} for name in ("good", "bad") for at in (1, 2)))
        assert service.status("default", "good")["evidence"]["reject"] == {"value": 2, "threshold": 3}
        assert service.stop() == 0
        service.start()
        service.post({"component": "good", "type": "progress", "at": 12}, {"component": "bad", "at": 3})
        assert [each["decision"] for each in service.status("default")["components"]] == ["reject", "accept"]
        assert "it struck out" in stopline(env, "status", "default", "bad", "--url", service.url)
        assert QUESTION in stopline(env, "status", "default", "good", "--url", service.url)
        page = service.request("GET", "/page/view?campaign=default&component=good").body.decode()
        assert QUESTION in page and "it earned its points" in page
        assert 'test="strikes"' in service.request("GET", "/metrics").body.decode()
