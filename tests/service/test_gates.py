"""The routes for Argo Rollouts and Flagger."""

from urllib.parse import quote
from xml.etree import ElementTree

import pytest

from tests.support.behaviour import Campaign, beat

FLAGGER_BODY = {"name": "checkout", "namespace": "shop", "phase": "Progressing", "metadata": {}}


def ask(campaign, query=""):
    """The outcome and reason, having checked that all the routes agree."""
    route = f"/v1/gate/{campaign.name}"
    gate = campaign.service.get(route + query)
    for hook, opens_on in (("promote", "pass"), ("rollback", "fail")):
        answer = campaign.service.request("POST", f"{route}/{hook}{query}", FLAGGER_BODY)
        assert (answer.status, answer.json["reason"]) == (200 if gate["outcome"] == opens_on else 412, gate["reason"])
    word = {"pass": "PASS", "fail": "FAIL", "wait": "HOLD"}[gate["outcome"]]
    assert f">{word}</text>".encode() in campaign.service.request("GET", f"{route}/badge.svg{query}").body
    return gate["outcome"], gate["reason"]


def test_the_gate_follows_a_campaign(campaign):
    assert ask(campaign) == ("wait", "unknown")
    campaign.send(beat(component="watched", at=10))
    assert ask(campaign) == ("wait", "untested")
    campaign.send(beat(at=1))
    assert ask(campaign) == ("wait", "undecided")
    campaign.send(beat(at=10))
    assert ask(campaign) == ("pass", "accepted")
    campaign.send({"type": "reset", "at": 0})
    assert ask(campaign) == ("wait", "undecided")
    campaign.send(beat(at=1, failures=9))
    assert ask(campaign, "?expect=absent") == ("fail", "rejected")


def test_every_expected_component_must_have_reported(campaign):
    campaign.send(beat(at=10))
    assert ask(campaign, "?expect=x&expect=a%2Fb") == ("wait", "missing")
    campaign.send(beat(component="a/b", at=10))
    assert ask(campaign, "?expect=x&expect=a%2Fb") == ("pass", "accepted")


def test_an_unguaranteed_accept_passes_only_if_allowed(campaign):
    assert campaign.send(beat(component="band", at=50))["decision"] == "accept"
    assert ask(campaign) == ask(campaign, "?allow_unguaranteed=false") == ("wait", "unguaranteed")
    assert ask(campaign, "?allow_unguaranteed=true") == ("pass", "accepted")


def test_a_component_without_a_policy_never_passes(campaign):
    free = Campaign(campaign.service, f"free-{campaign.name}")
    free.send(beat(at=1000))
    assert ask(free, "?allow_unguaranteed=true") == ("wait", "undecided")


def test_the_gate_can_ask_for_a_build(campaign):
    campaign.send(beat(at=10, build="b1"))
    assert ask(campaign, "?build=b1") == ask(campaign, "?build=b2&carry_over=true") == ("wait", "wrong_build")
    assert ask(campaign, "?build=b1&carry_over=true") == ("pass", "accepted")
    campaign.send({"type": "reset", "build": "b2"}, beat(elapsed=10))
    assert ask(campaign, "?build=b2") == ("pass", "accepted")


def test_on_a_badge_a_name_stays_text(service):
    answer = service.request("GET", f"/v1/gate/{quote('<b>&支付')}/badge.svg?build=%00%22")
    assert [each.text for each in ElementTree.fromstring(answer.body).findall(".//{*}text")] == ['<b>&支付 ?"', "HOLD"]


@pytest.mark.parametrize(
    "query",
    [
        "expects=y",
        "build=",
        "build=%20",
        "carry_over=true",
        "allow_unguaranteed=no",
        "allow_unguaranteed=1&allow_unguaranteed=0",
    ],
)
def test_a_mistyped_parameter_opens_nothing(campaign, query):
    campaign.send(beat(at=10))
    assert campaign.service.request("POST", f"/v1/gate/{campaign.name}/promote?{query}").status == 400
