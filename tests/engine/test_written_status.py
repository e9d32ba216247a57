"""A campaign's status as JSON must say what its models do, whether read here or sent by another worker."""

import json
import random
from itertools import islice

import pytest

from stopline.contract.parsing import parse_event
from stopline.contract.policies import Policy
from stopline.engine.ledger import Ledger
from stopline.engine.policy_book import PolicyBook
from stopline.hosts.reads import read_campaign
from stopline.wire.questions import PendingQuestion, campaign_json, campaign_status
from tests.support.lab_events import lab

POLICIES = [Policy(match="*/watched", test="watch"), Policy(match="*/rejected", objective=0.1, max_exposure=5)]
STEPS = [
    ([], "continue"),
    ([{"component": "watched", "at": 1}], "continue"),
    ([{"component": "sound", "at": at} for at in (1, 2, 3, 5, 8, 13, 500)], "accept"),
    ([{"component": 'g"one', "type": "close", "retire": True, "note": "renamed"}], "accept"),
    ([{"component": "young", "at": 1, "build": "b"}], "continue"),
    (list(islice(lab(random.Random(1), "lab"), 200)), "continue"),
    ([{"component": "rejected", "at": 9}], "reject"),
]


def sent(answer):
    asking = PendingQuestion("campaign", "default", {0: 0})
    for chunk in answer.chunks(0):
        asking.hear(chunk)
    return asking.answers[0]


@pytest.mark.parametrize("last", range(len(STEPS)))
def test_it_agrees_with_the_models(last):
    ledger = Ledger(PolicyBook([*POLICIES, Policy(objective=1)]))
    for events, _ in STEPS[: last + 1]:
        read_campaign(ledger, "default", 0, written=True)  # what it keeps must not outlast an event
        for event in events:
            ledger.take(parse_event(event), 1e12)
    written = read_campaign(ledger, "default", 3, written=True)
    expected = campaign_status("default", [read_campaign(ledger, "default", 3)])
    assert expected.decision == STEPS[last][1]
    for answer in (written, sent(written), read_campaign(ledger, "default", 3, written=True)):
        assert repr(json.loads(campaign_json("default", [answer]))) == repr(expected.model_dump())
