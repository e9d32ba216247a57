"""How `stopline serve` takes its options."""

import socket

import pytest
from click.testing import CliRunner

from stopline.cli import main
from stopline.cli.commands import serve
from tests.support.service import Service


@pytest.fixture
def started(monkeypatch):
    """Where each call would have listened. Nothing does."""
    calls = []
    monkeypatch.setattr(serve, "run_service", lambda make_host, listening, on_ready: calls.append(listening))
    return calls


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--host", "0.0.0.0"], "Give --token"),
        (["--host", "::"], "Give --token"),
        (["--host", ""], "Give --token"),
        (["--host", "localhost.example"], "Give --token"),
        (["--host", "0.0.0.0", "--token", ""], "not empty"),
        (["--token", "two words"], "without spaces"),
        (["--port", "70000"], "--port"),
        (["--policy", "absent.toml"], "absent.toml"),
        (["--unit", "runs"], "--objective"),
        (["--broker", ""], "HOST:PORT"),
    ],
)
def test_bad_usage_exits_2_with_its_cause(started, arguments, cause):
    result = CliRunner().invoke(main, ["serve", *arguments])
    assert (result.exit_code, started) == (2, []) and cause in result.output
    assert "two words" not in result.output


def test_a_bad_policy_is_named_by_line(started, tmp_path):
    (tmp_path / "policy.toml").write_text('[[policy]]\nmatch = "*"\nobjective = -1\n')
    result = CliRunner().invoke(main, ["serve", "--policy", str(tmp_path / "policy.toml")])
    assert (result.exit_code, started) == (2, []) and "line 3" in result.output


@pytest.mark.parametrize(
    ("arguments", "environment", "address", "token"),
    [
        ([], {}, "127.0.0.1", None),
        (["--host", "[::1]"], {}, "::1", None),
        (["--host", "0.0.0.0", "--allow-unauthenticated"], {}, "0.0.0.0", None),
        ([], {"STOPLINE_HOST": "0.0.0.0", "STOPLINE_TOKEN": "secret\n"}, "0.0.0.0", "secret"),
    ],
)
def test_beyond_loopback_takes_a_token_or_the_opt_out(started, arguments, environment, address, token):
    assert CliRunner().invoke(main, ["serve", *arguments], env=environment).exit_code == 0
    assert [(listening.address, listening.token) for listening in started] == [(address, token)]


def test_a_busy_port_exits_2_and_leaves_no_store(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as holder:
        service = Service(tmp_path, "--port", holder.getsockname()[1])
        assert service.launch().exit_code() == 2
    assert "it is in use" in service.output and not service.data_dir.exists()


def test_objective_and_allow_host_take_effect(tmp_path):
    with Service(tmp_path, "--objective", 0.5, "--unit", "runs", "--allow-host", "QA.example") as service:
        service.post({"component": "x"})
        status = service.request("GET", "/v1/status/default/x", headers={"Host": "qa.example:80"}).json
    assert (status["test"], status["policy"]["objective"], status["unit"]) == ("growth", 0.5, "runs")
