import re
import subprocess
import sys
from importlib.metadata import version

import click
import pytest

from stopline.cli import main
from tests.support.commands import invoke
from tests.support.needs import PAPERS, ROOT
from tests.support.service import STOPLINE, clean_environment

XIE = PAPERS / "xie.csv"
COMMANDS = main.list_commands(click.Context(main))
HEAVY = {"numpy", "scipy", "faust", "kafka", "aiokafka", "aiohttp", "rich", "plotly", "urllib.request"}


def options_of(name):
    command = main.get_command(click.Context(main), name)
    return [parameter for parameter in command.params if isinstance(parameter, click.Option)]


def imported_by(*arguments):
    command = [sys.executable, "-X", "importtime", "-m", "stopline", *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, check=True, env=clean_environment())
    return set(re.findall(r"\| +([\w.]+)$", done.stderr, re.MULTILINE))


def test_help_names_every_command_and_loads_none():
    listed = invoke("--help").stdout
    assert all(f"\n  {name} " in listed for name in COMMANDS)
    loaded = imported_by("--help")
    assert "click" in loaded
    assert not loaded & {*HEAVY, "pydantic", "ssl", "stopline.cli.options"}


def test_publishing_a_table_loads_nothing_heavy(service, campaign):
    loaded = imported_by("publish", XIE, "--url", service.url, "--campaign", campaign, "--objective", 1)
    assert "http.client" in loaded
    assert not loaded & HEAVY


def test_the_version_is_the_package_s():
    assert invoke("--version").stdout == f"stopline {version('stopline')}\n"


@pytest.mark.parametrize("name", COMMANDS)
def test_every_option_has_help_a_variable_and_a_place_in_the_manual(name):
    assert invoke(name, "--help").stdout.startswith("Usage: ")
    manual = "".join(page.read_text() for page in (ROOT / "docs").glob("*.md"))
    for option in options_of(name):
        flag = next(flag for flag in option.opts if flag.startswith("--"))
        assert option.envvar == "STOPLINE_" + flag[2:].upper().replace("-", "_")
        assert option.help
        assert option.hidden or re.search(rf"{flag}(?![\w-])", manual), flag


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["stauts"], "Did you mean 'status'?"),
        (["analyze", "no-such.csv"], "no-such.csv"),
        (["analyze", XIE, "--objective", "nan"], "not a finite number"),
        (["analyze", XIE, "--objective", "0"], "not in the range 1e-30"),
        (["analyze", XIE, "--objective", "1", "--unit", " "], "'unit' is blank"),
        (["analyze", XIE, "--policy", "no-such.toml"], "no-such.toml"),
        (["wait", "r", "--timeout", "soon"], "not a duration"),
        (["wait", "r", "--timeout", "nan"], "not a duration"),
        (["wait", "a/b"], "without '/'"),
        (["status", "--url", "ftp://127.0.0.1"], "is not a URL"),
        (["status", "--url", "http://127.0.0.1:port"], "cannot be read"),
        (["status", "--url", ""], "--url is empty"),
        (["status", "--url", "u", "--broker", "b:1"], "not both"),
        (["status", "--broker", "no spaces"], "HOST:PORT"),
        (["status", "--topic-prefix", "x"], "needs --broker"),
        (["start", "r", "c", "--timestamp", "noon"], "RFC 3339"),
    ],
)
def test_bad_usage_exits_2_with_the_cause(stopline, arguments, words):
    result = stopline(*arguments, code=2)
    assert words in result.stderr
    assert not result.stdout


@pytest.mark.parametrize(
    "arguments",
    [
        ["status"],
        ["watch"],
        ["wait", "r", "--timeout", "0"],
        ["publish", XIE],
        ["start", "r", "c"],
        ["reset", "r"],
        ["close", "r", "c"],
        ["dead-letters"],
        ["run", "true"],
    ],
)
def test_no_service_exits_4(nowhere, arguments):
    assert f"nothing is listening at http://{nowhere}" in invoke(*arguments, code=4, STOPLINE_URL=nowhere).stderr


def test_an_option_beats_a_variable(service, nowhere):
    invoke("status", "--url", service.url, STOPLINE_URL=nowhere, STOPLINE_BROKER=nowhere)


def test_a_closed_pipe_is_quiet_and_not_a_success():
    command = [*STOPLINE, "publish", str(XIE), "--dry-run"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, env=clean_environment()) as process:
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", 141)


def test_a_name_that_the_terminal_cannot_encode_is_escaped(service, campaign):
    service.post(campaign.started("支付"))
    env = clean_environment(PYTHONIOENCODING="latin-1", STOPLINE_URL=service.url)
    assert rb"\u652f\u4ed8" in subprocess.run([*STOPLINE, "status", campaign], env=env, capture_output=True).stdout
