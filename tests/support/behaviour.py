"""Policies and events with known answers, for tests that look at a service from outside."""

import math

# Campaigns named c-* get Wald's test. Any other has no policy.
POLICY = """
[[policy]]
match = "c-*/watched"
test = "watch"

[[policy]]
match = "c-*/band"
test = "band"
model = "goel_okumoto"
params = { a = 100, b = 0.01 }
delta = 0.005

[[policy]]
match = "c-*/growing*"
objective = 0.05

[[policy]]
match = "c-*"
test = "wald"
good_rate = 0.5
bad_rate = 1
alpha = 0.1
beta = 0.1
"""
ACCEPTED_AT = math.log(9) / 0.5  # with no failures: ln((1 − α)/β) / (bad_rate − good_rate)


def beat(**fields):
    return {"type": "progress", **fields}


class Campaign:
    """One campaign of a running service. The component is "x" unless an event names another."""

    def __init__(self, service, name):
        self.service, self.name = service, name

    def events(self, *events):
        return [{"campaign": self.name, "component": "x", **event} for event in events]

    def send(self, *events):
        """Returns the status of the last event's component."""
        self.service.post(*self.events(*events))
        return self.status(events[-1].get("component", "x"))

    def offer(self, *events):
        """The answer, whatever it is."""
        return self.service.request("POST", "/v1/events", self.events(*events))

    def status(self, component="x"):
        return self.service.status(self.name, component)

    def whole(self):
        return self.service.status(self.name)

    def dead_letters(self):
        letters = self.service.get("/v1/dead-letters?limit=10000")["dead_letters"]
        return [letter for letter in letters if letter["campaign"] == self.name]

    def stream(self, query="", headers=None):
        return self.service.stream(f"?campaign={self.name}{query}", headers)


def counts(status):
    return status["failures"], status["exposure"]


def outcome(status):
    return status["decision"], status["reason"]


def signals(status):
    return {signal["code"] for signal in status["signals"]}
