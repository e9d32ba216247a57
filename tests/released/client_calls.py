"""A program written against the released client. It is run with the released package."""

from stopline.client import BrokerSettings, Client, Event
from tests.released.launcher import steady_end_offsets

WALD = {"test": "wald", "good_rate": 0.5, "bad_rate": 1, "alpha": 0.1, "beta": 0.1}
CURVE = {"model": "goel_okumoto", "params": {"a": 100, "b": 0.01}}
POLICIES = [
    {"test": "growth", "objective": 1},
    WALD,
    {"test": "baseline", **CURVE, "max_exposure": 500},
    {"test": "band", **CURVE, "delta": 0.005},
    {"test": "watch"},
]


def use(campaign, address, prefix=None):
    steady_end_offsets()
    place = {"broker": BrokerSettings(address, topic_prefix=prefix)} if prefix else {"url": address}
    with Client(**place, timeout=120) as client, client.subscribe(campaign) as verdicts:
        for policy in POLICIES:
            names = {"campaign": campaign, "component": policy["test"]}
            client.publish({**names, "type": "start", "policy": policy})
            client.publish(2 * [Event(**names, at=n * n / 50, id=str(n)) for n in range(1, 8)])
            # Failures just after an accept, for whatever the service then says that the release never did.
            client.publish([{**names, "type": "progress", "at": 300}, *({**names, "at": 300.1} for _ in range(3))])
            client.publish([{**names, "elapsed": 1}, {**names, "type": "close"}])

            status, record = client.status(campaign, policy["test"]), client.record(campaign, policy["test"])
            assert (status.test, status.failures, status.refused, status.closed) == (policy["test"], 10, 1, True)
            assert policy.items() <= status.parsed_policy().model_dump().items()
            assert record.status == status
            triggers = []
            while "close" not in triggers:
                verdict = verdicts.next(timeout=120)
                assert verdict.component == policy["test"]
                triggers.append(verdict.trigger)
            assert triggers[0] == "start" and "refit" in triggers
            assert verdict.decision == status.decision

        client.publish({"campaign": campaign, "component": "open", "type": "start", "policy": WALD})
        client.publish({"campaign": campaign, "component": "open", "at": 1.5})
        record = client.record(campaign, "open")
        assert record.times == [1.5] and record.path[-1].failures == 1
        assert client.status(campaign, "unknown") is None
        assert len(client.campaign(campaign).components) == len(POLICIES) + 1
        assert campaign in client.campaigns().campaigns
        letters = [letter for letter in client.dead_letters() if letter.campaign == campaign]
        assert [letter.component for letter in letters] == [policy["test"] for policy in POLICIES]
        with client.subscribe(campaign, "wald", replay=True) as replayed:
            assert replayed.next(timeout=120).trigger == "start"
