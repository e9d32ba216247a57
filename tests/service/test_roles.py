"""Each token against every route and every type of event. Both lists come from the code, so none can be left out."""

import re
from contextlib import closing
from typing import get_args
from uuid import uuid4

import pytest

from stopline.contract.events import EventType
from stopline.hosts.embedded.host import EmbeddedHost
from stopline.hosts.embedded.journal import Settings
from stopline.web.access import Access
from stopline.web.app import build_app
from tests.support.behaviour import Campaign, beat, outcome, signals
from tests.support.commands import WALD, invoke

TOKENS = {"read": "for-tests-r", "publish": "for-tests-p", "full": "for-tests-f"}
CALLERS = ["nobody", *TOKENS]  # each may do all that those before it may
LEAST_FOR_ROUTE = {
    **dict.fromkeys(["/", "/favicon.ico", "/static/{}", "/-/healthy", "/-/ready"], "nobody"),
    **dict.fromkeys(["/v1/status", "/v1/status/{}", "/v1/status/{}/{}", "/v1/record/{}", "/v1/record/{}/{}"], "read"),
    **dict.fromkeys(["/v1/gate/{}", "/v1/gate/{}/promote", "/v1/gate/{}/rollback", "/v1/gate/{}/badge.svg"], "read"),
    **dict.fromkeys(["/v1/what-if", "/v1/role", "/v1/dead-letters", "/v1/verdicts", "/metrics", "/page/view"], "read"),
    "/v1/events": "publish",
}
AMENDMENT = {"target": {"id": "f"}, "note": "n"}
LEAST_FOR_EVENT = {
    "start": ("publish", {}),
    "failure": ("publish", {}),
    "progress": ("publish", {"elapsed": 1}),
    **dict.fromkeys(["join", "leave", "lost"], ("publish", {"source": "rig"})),
    **dict.fromkeys(["reset", "close"], ("full", {})),
    **dict.fromkeys(["dismiss", "restore"], ("full", AMENDMENT)),
}


@pytest.fixture(scope="module")
def guarded(make_service):
    others = {"STOPLINE_READ_TOKEN": TOKENS["read"], "STOPLINE_PUBLISH_TOKEN": TOKENS["publish"]}
    with make_service(token=TOKENS["full"], env=others) as running:
        yield running


@pytest.fixture
def campaign(guarded):
    return Campaign(guarded, f"c-{uuid4().hex[:8]}")


def header(caller):
    return {"Authorization": f"Bearer {TOKENS[caller]}" if caller in TOKENS else None}


def refusal(caller, least):
    return None if CALLERS.index(caller) >= CALLERS.index(least) else 401 if caller == "nobody" else 403


def post(campaign, caller, *events):
    return campaign.service.request("POST", "/v1/events", campaign.events(*events), header(caller))


def test_each_token_against_every_route(guarded, tmp_path):
    for route in build_app(EmbeddedHost(tmp_path, Settings()), Access()).router.routes():
        shape = re.sub(r"\{\w+\}", "{}", route.resource.canonical)
        for caller in CALLERS:
            with closing(guarded.connect()) as connection:  # the stream of verdicts has no end to read to
                body = b"[]" if route.method == "POST" else None
                connection.request(route.method, shape.replace("{}", "x"), body, guarded.headers(header(caller)))
                status = connection.getresponse().status
            found = status if status in (401, 403) or status >= 500 else None
            assert found == refusal(caller, LEAST_FOR_ROUTE[shape]), (caller, route.method, shape)


@pytest.mark.parametrize("kind", get_args(EventType))
def test_each_token_against_every_type_of_event(campaign, kind):
    least, fields = LEAST_FOR_EVENT[kind]
    before = campaign.send({"id": "f"}, *[{"type": "dismiss", **AMENDMENT}] * (kind == "restore"))
    for caller in CALLERS:
        answer = post(campaign, caller, {"type": kind, **fields})
        assert answer.status == (refusal(caller, least) or 202), caller
        assert CALLERS.index(caller) >= CALLERS.index(least) or campaign.status() == before
    assert campaign.dead_letters() == []


def test_each_token_through_the_commands(campaign):
    campaign.send({"type": "join", "source": "rig"}, {"source": "rig", "signature": "s"})
    amendment = ("x", "--signature", "s", "--note", "n")
    for least, command, *arguments in [
        ("read", "failures"),
        ("read", "sources"),
        ("read", "dismiss", *amendment, "--dry-run"),
        ("publish", "start"),
        ("full", "dismiss", *amendment),
        ("full", "restore", *amendment),
        ("full", "sources", "--finished", "rig"),
        ("full", "reset"),
        ("full", "close"),
    ]:
        for caller in CALLERS[: CALLERS.index(least) + 1]:
            reach = {"STOPLINE_URL": campaign.service.url, "STOPLINE_TOKEN": TOKENS.get(caller)}
            said = invoke(command, campaign.name, *arguments, code=0 if caller == least else 2, **reach).stderr
            assert caller == least or "token" in said


def test_a_forbidden_body_keeps_its_failures_and_none_of_its_clean_testing(campaign):
    answer = post(campaign, "publish", beat(elapsed=1, failures=3), {"type": "reset"}, beat(elapsed=100))
    assert (answer.status, answer.json["weighed_against"]) == (403, [f"{campaign.name}/x"])
    status = campaign.send(beat(elapsed=5))
    assert (status["run"], status["exposure"], status["refused"], status["decision"]) == (1, 5, 3, "continue")
    assert len(campaign.dead_letters()) == 1


@pytest.mark.parametrize(
    "trouble", [[beat(elapsed=0.1, failures=9)], [beat(elapsed=10), beat(elapsed=0.01, failures=2)]]
)
def test_no_refused_body_lifts_a_reject_or_a_hold(campaign, trouble):
    campaign.send(*trouble)
    for body in ([{"type": "reset", "mistyped": 1}], [{"type": "reset"}, beat(elapsed=99)], [{}, {"type": "close"}]):
        assert post(campaign, "publish", *body).status in (400, 403)
        assert campaign.service.get(f"/v1/gate/{campaign.name}?allow_unguaranteed=true")["outcome"] != "pass"


def test_a_publisher_cannot_take_a_component_out_of_the_gate(guarded):
    free, watch = Campaign(guarded, f"free-{uuid4().hex[:8]}"), {"type": "start", "policy": {"test": "watch"}}
    assert "full token" in post(free, "publish", watch, {"at": 1}).json["warning"]
    assert (outcome(free.status()), free.status()["failures"]) == (("continue", "no_policy"), 1)
    assert outcome(free.send(watch)) == ("continue", "watching")


def test_a_caller_can_ask_for_its_role(guarded, service):
    assert [guarded.request("GET", "/v1/role", None, header(each)).json["role"] for each in TOKENS] == list(TOKENS)
    assert service.get("/v1/role") == {"role": "full"}


def test_locked_policies_ignore_offers_through_a_crash_and_badges_can_be_public(make_service):
    with make_service("--lock-policies", "--public-badges", token=TOKENS["full"]) as service:
        free = Campaign(service, "free")
        free.send({"type": "start", "policy": WALD}, beat(elapsed=99), {"type": "start", "policy": WALD})
        assert service.request("GET", "/v1/gate/free/badge.svg", None, header("nobody")).status == 200
        assert service.request("GET", "/v1/gate/free", None, header("nobody")).status == 401
        service.kill()
        service.arguments.remove("--lock-policies")
        service.start()
        assert outcome(free.status()) == ("continue", "no_policy") and "policy_ignored" in signals(free.status())


def test_tokens_must_differ():
    assert "must differ" in invoke("serve", "--token", "same", "--read-token", "same", code=2).stderr
