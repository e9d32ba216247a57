"""One campaign in three parts: what the release saved, what it had yet to save, and what comes after the upgrade."""

import json
from itertools import groupby

from tests.released.feeds import POLICIES, WALD, Dice, feed, scenarios
from tests.released.outcomes import essence

CAMPAIGN = "upgrade"
# Unlike any policy before it, so a run that takes its policy afresh shows.
LATER_POLICY = '[[policy]]\ntest = "wald"\ngood_rate = 0.2\nbad_rate = 3\n'


def _bursts(name):
    """Failures in sixes, on which a measured `burst` decides otherwise than the released test."""
    times = Dice(name).failure_times(lambda t: 1.5 if t < 40 else 0.02, 90)
    beats = [{"type": "progress", "at": at} for at in range(5, 140, 5)]
    failures = [{"at": round(t + n / 1000, 3), "id": f"{t}+{n}"} for t in times for n in range(6)]
    return sorted([*failures, *beats], key=lambda event: event["at"])


def _components():
    """By name: the policy in the service's file, and the three parts."""
    made = {}

    def add(name, policy, events, saved, unsaved):
        first, second = (round(share * len(events)) for share in (saved, unsaved))
        repeats = [event for event in events[:second] if "id" in event][::40]
        made[name] = policy, (events[:first], events[first:second], [*repeats, *events[second:]])

    for number, (name, (policy, events)) in enumerate(scenarios().items()):
        if name == "growth, long":
            add(name, policy, events, 0.9, 0.95)
        elif (number % 3 == 0 and "long" not in name and name != "watch, ga") or name.endswith("table"):
            add(name, policy, events, *[(0.05, 0.1), (0.3, 0.6), (0.7, 0.9), (0, 0.4), (0.5, 0.5)][number % 5])
    for when, saved in (("saved", 0.3), ("unsaved", 0)):
        add(f"bursts, {when}", POLICIES["growth"], _bursts(when), saved, 0.5)
        offer = {"type": "start", "policy": POLICIES["growth"]}
        add(f"bursts, offered, {when}", None, [offer, *_bursts(when)], saved, 0.5)
    closed = [*feed("closed", "good", "at", "counted"), {"type": "close"}]
    made["closed"] = WALD, (closed, [{"at": 81}], closed[-3:])
    made["reopened"] = WALD, (closed, [], [{"type": "reset"}, {"at": 82}])
    made["only refused"] = WALD, ([{"att": 1}], [{"att": 2}], [{"type": "progress", "at": 7}])
    return made


COMPONENTS = _components()


def _toml(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f"{name} = {_toml(inner)}" for name, inner in value.items()) + "}"
    return json.dumps(value)


def first_policy():
    entries = [policy | {"match": f"{CAMPAIGN}/{name}"} for name, (policy, _) in COMPONENTS.items() if policy]
    return "".join("[[policy]]\n" + "".join(f"{k} = {_toml(v)}\n" for k, v in entry.items()) for entry in entries)


def send(service, part):
    for name, (_, parts) in COMPONENTS.items():
        events = [{"campaign": CAMPAIGN, "component": name} | event for event in parts[part]]
        for malformed, batch in groupby(events, _is_malformed):  # one would take its whole request with it
            answer = service.request("POST", "/v1/events", list(batch))
            assert answer.status == (400 if malformed else 202), answer
    service.status(CAMPAIGN)


def _is_malformed(event):
    return "att" in event or event.get("at") in (-1, "x")


def statuses(service):
    found = service.status(CAMPAIGN)["components"]
    return {status["component"]: essence(status) | {"policy": status["policy"]} for status in found}


def _verdicts(service):
    """All that the service keeps, by component."""
    service.post({"campaign": "last", "component": "last", "type": "start"})
    found = {}
    with service.stream("?after=0") as stream:
        while (verdict := stream.next())["campaign"] == CAMPAIGN:
            found.setdefault(verdict["component"], {})[verdict["id"]] = essence(verdict)
    return {name: list(verdicts.values()) for name, verdicts in found.items()}


def _record(service, name):
    record = service.get(f"/v1/record/{CAMPAIGN}/{name.replace(' ', '%20')}")
    path = [[point["exposure"], point["failures"]] for point in record["path"]]
    return {"path": path} | {field: record[field] for field in ("times", "stretches", "accepted_at")}


def carry_on(service):
    """What a service that has just opened the stored state shows, before and after the last part."""
    opened = statuses(service)
    send(service, 2)
    letters = service.get("/v1/dead-letters?limit=1000")["dead_letters"]
    return {
        "opened": opened,
        "ended": statuses(service),
        "records": {name: _record(service, name) for name in COMPONENTS},
        "dead letters": sorted(letter["component"] for letter in letters),
        "verdicts": _verdicts(service),
    }
