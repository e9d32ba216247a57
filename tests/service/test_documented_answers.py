"""Real answers, against the documents in schemas/."""

import json

from jsonschema import Draft202012Validator

from tests.support.behaviour import beat
from tests.support.needs import ROOT

OPENAPI = json.loads((ROOT / "schemas" / "openapi.json").read_text(encoding="utf-8"))


def validate(content, name):
    schema = json.loads((ROOT / "schemas" / f"{name}.schema.json").read_text(encoding="utf-8"))
    Draft202012Validator(schema | {"additionalProperties": False}).validate(content)


def fill(campaign):
    failures = ({"component": "growing", "at": n * n / 10} for n in range(1, 30))
    campaign.send(*failures, beat(at=10), beat(component="watched", at=3, failures=2), beat(elapsed=1))


def check_answer(operation, answer):
    response = operation["responses"][str(answer.status)]
    if "$ref" in response:
        response = OPENAPI["components"]["responses"][str(answer.status)]
    schema = response["content"][answer.headers.get_content_type()]["schema"]
    content = answer.json if answer.headers.get_content_type() == "application/json" else answer.body.decode()
    Draft202012Validator(schema | {"components": OPENAPI["components"]}).validate(content)


def test_every_route_answers_as_openapi_says(campaign):
    fill(campaign)
    statuses = set()
    for template, methods in OPENAPI["paths"].items():
        ((method, operation),) = methods.items()
        for component, event, query, headers in [
            ("growing", {}, "?after=nowhere" * (template == "/v1/verdicts"), {}),
            ("unknown", {"mistyped": 1}, "?mistyped=1", {}),
            ("growing", {}, "", {"Host": "rebound.example"}),
        ]:
            path = template.format(campaign=campaign.name, component=component, key=f"{campaign.name}%2F{component}")
            body = campaign.events(event) if method == "post" else None
            answer = campaign.service.request(method.upper(), path + query, body, headers)
            check_answer(operation, answer)
            statuses.add(answer.status)
    assert statuses == {200, 202, 400, 403, 404, 412}


def test_statuses_verdicts_and_dead_letters_fit_their_schemas(campaign):
    with campaign.stream() as stream:
        fill(campaign)
        for verdict in stream.take(10):
            validate(verdict, "verdict")
    assert campaign.status("growing")["forecast"]
    validate(campaign.status("growing"), "status")
    validate(campaign.whole(), "campaign")
    validate(campaign.dead_letters()[0], "dead-letter")
