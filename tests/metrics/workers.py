"""Real ledgers behind the part of a host that a scrape reads, and campaigns that meet each of the gate's answers."""

import asyncio
import time

from prometheus_client.parser import text_string_to_metric_families

from stopline.contract.events import Event
from stopline.contract.gate import judge
from stopline.contract.policies import Policy
from stopline.contract.status import CampaignStatus
from stopline.engine.ledger import Ledger
from stopline.engine.policy_book import PolicyBook
from stopline.hosts.activity import Activity
from stopline.web.metrics import scrape

WALD = Policy(test="wald", good_rate=0.5, bad_rate=1, alpha=0.1, beta=0.1)


class Worker:
    def __init__(self, policy=WALD, partition=0, partitions=1):
        self.ledger, self.activity, self.ready = Ledger(PolicyBook(fallback=policy)), Activity(), True
        self.partition, self.partitions = partition, partitions

    def holdings(self):
        mine = [each for each in list(self.ledger.components.values()) if each.visible] if self.ready else None
        return dict.fromkeys(range(self.partitions)) | {self.partition: mine}

    def send(self, component, type="progress", campaign="r", ago=0, **fields):
        self.ledger.apply(Event(campaign=campaign, component=component, type=type, **fields), heard=time.time() - ago)

    def play(self, campaign, component, kind):
        for fields in KINDS[kind]:
            self.send(component, campaign=campaign, **fields)

    def scrape(self, limit=10_000):
        return asyncio.run(scrape(self, limit))


def families(text):
    return list(text_string_to_metric_families(text.decode()))


def values(text, name, *labels):
    samples = [each for family in families(text) for each in family.samples if each.name == name]
    return {"/".join(each.labels[label] for label in labels): each.value for each in samples}


def gate_of(campaign, *workers):
    now = time.time()
    return judge(CampaignStatus.of(campaign, [c.status(now) for w in workers for c in w.ledger.campaign(campaign)]))


_START = {"type": "start", "policy": WALD}
_ACCEPTED = [_START, {"elapsed": 10}]
_OPEN = {  # for a worker with no policy of its own
    "accepted": _ACCEPTED,
    "rejected": [_START, {"elapsed": 1, "failures": 20}],
    "undecided": [_START, {"elapsed": 1}],
    "no policy": [{"elapsed": 1}],
    "watched": [{"type": "start", "policy": Policy(test="watch")}],
    "recent failures": [*_ACCEPTED, {"elapsed": 0.01, "failures": 2}],
    "silent source": [*_ACCEPTED, {"type": "join", "source": "rig", "ago": 3600}],
    "unguaranteed": [*_ACCEPTED, {"type": "failure"}],
}
KINDS = {
    **_OPEN,
    **{f"{kind}, closed": [*events, {"type": "close"}] for kind, events in _OPEN.items()},
    **{f"{kind}, retired": [*events, {"type": "close", "retire": True, "note": "n"}] for kind, events in _OPEN.items()},
    "rejected, closed long ago": [*_OPEN["rejected"], {"type": "close", "ago": 30 * 86400}],
}
