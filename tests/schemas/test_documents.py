"""The published documents are valid, current, and true of the code."""

import json
import os
import re
import subprocess
import tomllib
from pathlib import Path

import pytest
from jsonschema import Draft202012Validator
from openapi_spec_validator import OpenAPIV31SpecValidator

from stopline.analysis import analyze
from stopline.contract.parsing import parse_event
from stopline.hosts.embedded.host import EmbeddedHost
from stopline.hosts.embedded.journal import Settings
from stopline.hosts.kafka.envelopes import verdict_message
from stopline.web.access import Access
from stopline.web.app import build_app
from stopline.wire.settings import BrokerSettings
from stopline.wire.topics import Topics
from tests.support.behaviour import POLICY
from tests.support.needs import need
from tools.schemas import FOLDER, documents

HERE = Path(__file__).parent


def read(name):
    return json.loads((FOLDER / name).read_text(encoding="utf-8"))


def test_the_files_are_what_the_contract_gives():
    on_disk = {path.name: path.read_text(encoding="utf-8") for path in FOLDER.glob("*.json")}
    assert on_disk == documents(), "run `python -m tools.schemas`"


def test_each_json_schema_is_valid():
    names = sorted(path.name for path in FOLDER.glob("*.schema.json"))
    assert len(names) == 6
    for name in names:
        Draft202012Validator.check_schema(read(name))


def test_openapi_is_valid():
    assert list(OpenAPIV31SpecValidator(read("openapi.json")).iter_errors()) == []


def test_openapi_lists_exactly_the_app_s_routes(tmp_path):
    def shape(method, path):
        return method.lower(), re.sub(r"\{\w+\}", "{}", path)

    routes = build_app(EmbeddedHost(tmp_path, Settings()), Access()).router.routes()
    served = {shape(route.method, route.resource.canonical) for route in routes if route.method != "HEAD"}
    page_s_own = {route for route in served if route[1].startswith(("/static", "/page/", "/favicon.ico"))}
    listed = {shape(method, path) for path, methods in read("openapi.json")["paths"].items() for method in methods}
    assert listed == served - page_s_own


def asyncapi_errors(document):
    need("node", "npm")
    if not (HERE / "node_modules" / ".package-lock.json").exists():
        install = subprocess.run(["npm", "ci", "--ignore-scripts", "--no-audit"], cwd=HERE, capture_output=True)
        if install.returncode and not os.environ.get("CI"):
            pytest.skip("needs `npm ci` to work in tests/schemas")
        assert install.returncode == 0, install.stderr
    command = ["node", HERE / "validate-asyncapi.js"]
    found = subprocess.run(command, input=json.dumps(document), capture_output=True, text=True, check=True).stdout
    return [diagnostic for diagnostic in json.loads(found) if diagnostic["severity"] == 0]


def test_asyncapi_is_valid_and_the_parser_would_say_if_it_were_not():
    document = read("asyncapi.json")
    assert asyncapi_errors(document) == []
    document["channels"]["verdicts"]["bindings"]["kafka"]["partitions"] = "many"
    assert asyncapi_errors(document)


def test_asyncapi_has_the_real_topics_and_headers():
    document, topics = read("asyncapi.json"), Topics.of(BrokerSettings("localhost"))
    addresses = [channel["address"].format(prefix="stopline") for channel in document["channels"].values()]
    assert addresses == [topics.failures, topics.verdicts, topics.dead_letters]
    message = verdict_message(analyze([{"component": "x"}]).verdicts[0], b"/stopline")
    headers = document["components"]["messages"]["verdict"]["headers"] | {"additionalProperties": False}
    Draft202012Validator(headers).validate({name: value.decode() for name, value in message.headers})


def test_asyncapi_s_examples_are_a_run_in_which_nothing_is_refused():
    examples = {
        each["name"]: each["payload"] for each in read("asyncapi.json")["components"]["messages"]["events"]["examples"]
    }
    order = ["start", "join", "failure", "progress", "leave", "lost", "dismiss", "restore", "reset", "close"]
    analysis = analyze([examples.pop(kind) for kind in order])
    assert (examples, analysis.dead_letters, analysis.statuses[0].earlier_runs[0].failures) == ({}, [], 2)


@pytest.mark.parametrize(
    ("fields", "valid"),
    [
        ({"campaign": "r42", "at": 30.02}, True),
        ({"type": "progress", "elapsed": 0.5, "failures": 2, "id": "job-881", "detail": {"a": [1]}}, True),
        ({"type": "start", "policy": {"objective": 0.05, "max_gap": "90 minutes", "ceiling": 2}}, True),
        ({"type": "start", "policy": {"alpha": 0.1}}, False),
        ({"type": "start", "policy": {"test": "watch", "model": "linear"}}, False),
        ({"failurs": 2}, False),
        ({"campaign": "a/b"}, False),
        ({"component": "a\tb"}, False),
        ({"at": -1}, False),
        ({"at": "1"}, False),
    ],
)
def test_the_event_schema_agrees_with_the_parser(fields, valid):
    event = {"component": "x", **fields}
    assert Draft202012Validator(read("event.schema.json")).is_valid(event) == valid
    if valid:
        parse_event(event)
    else:
        with pytest.raises(ValueError):
            parse_event(event)


def test_the_policy_file_schema_takes_a_policy_file():
    validator = Draft202012Validator(read("policy-file.schema.json"))
    validator.validate(tomllib.loads(POLICY))
    assert not validator.is_valid(tomllib.loads(POLICY + "objectve = 1"))
