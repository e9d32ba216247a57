"""Short ways to put one component through the engine."""

import json
import math

from stopline.contract.dead_letters import Refusal
from stopline.contract.parsing import parse_event
from stopline.contract.policies import Policy
from stopline.engine.ledger import Ledger
from stopline.engine.policy_book import PolicyBook
from stopline.storage.codec import load, save

KEY = "default/x"
WALD = {"test": "wald", "good_rate": 0.5, "bad_rate": 1, "alpha": 0.1, "beta": 0.1}
GROWTH = {"test": "growth", "objective": 1, "alpha": 0.1, "beta": 0.1}
RUNS = {"objective": 0.05, "unit": "runs"}
WALD_CLEAN_ACCEPT = math.log(9) / 0.5
WALD_COST_OF_A_FAILURE = math.log(2) / 0.5


class Rig:
    def __init__(self, policy=None, **more):
        self.ledger = Ledger(PolicyBook([] if policy is None else [Policy.model_validate(policy | more)]))
        self.verdicts, self.refusals, self.heard = [], [], None

    def send(self, **fields):
        return self.take(parse_event({"component": "x"} | fields))

    def beat(self, at=None, **fields):
        return self.send(type="progress", at=at, **fields)

    def join(self, source, **fields):
        return self.send(type="join", source=source, **fields)

    def leave(self, source, **fields):
        return self.send(type="leave", source=source, **fields)

    def dismiss(self, ongoing=None, **target):
        return self.send(type="dismiss", target=target, note="not the product's", by="lead", ongoing=ongoing)

    def restore(self, **target):
        return self.send(type="restore", target=target, note="it was, after all", by="lead")

    def size(self):
        return len(save(self.component))

    def refuse(self, claimed=1):
        return self.take(Refusal("unusable", b"", KEY, claimed))

    def take(self, item):
        notices, refusal = self.ledger.take(item, self.heard)
        verdicts = notices and [notice.verdict() for notice in notices]
        # The engine writes its JSON without the contract's model, which must find nothing to add, drop or convert.
        for notice, verdict in zip(notices or [], verdicts or [], strict=True):
            assert repr(json.loads(notice.json)) == repr(verdict.model_dump())
        self.verdicts += verdicts or []
        self.refusals += [refusal] if refusal else []
        return verdicts

    def reload(self):
        self.ledger.adopt(load(save(self.component)))

    @property
    def component(self):
        return self.ledger.components[KEY]

    @property
    def status(self):
        return self.ledger.status(KEY)

    @property
    def record(self):
        return self.component.record()

    @property
    def signals(self):
        return {signal.code for signal in self.status.signals}

    def triggered(self, trigger):
        return [verdict for verdict in self.verdicts if verdict.trigger == trigger]
