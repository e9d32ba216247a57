"""Seeded events with sources, builds and dismissals for the soaks of both hosts, and how to check them."""

import time
from itertools import count

from stopline.engine.silence import lost_event, open_stretches
from tests.support.service import wait_until

# Before the soak's own policies. A rig of a `silent-*` component falls silent for good, and the host must give it up.
SILENT_POLICY = '[[policy]]\nmatch = "*/silent-*"\nobjective = 1\nlost_after = 1\n'


def lab(rng, component, amends=True):
    """Without end: rigs that beat, fail and reboot, sharded jobs, new builds, late reports and triage."""
    build, counters, jobs, dismissed = "b0", {}, [], []
    yield {"component": component, "type": "start", "build": build}
    for number in count(1):
        draw, rig = rng.random(), f"rig-{rng.randrange(5)}"
        signature = f"test-{number // 200}-{rng.randrange(3)}"
        if draw < 0.001:
            build, counters, jobs, dismissed = f"b{number}", {}, [], []
            events = [{"type": "reset", "build": build, "note": "a new build"}]
        elif rig not in counters or draw < 0.01:
            counters[rig] = 0.0
            events = [{"type": "join", "source": rig, "at": 0, "build": build}]
        elif draw < 0.016 and amends:  # some match nothing, and so are dead letters
            dismissed.append({"signature": signature})
            events = [{"type": "dismiss", "target": dismissed[-1], "note": "the lab's fault"}]
        elif draw < 0.019 and dismissed:
            events = [{"type": "restore", "target": dismissed.pop(), "note": "the product's after all"}]
        elif draw < 0.1:
            shards = [{"source": f"job-{number}", "part": f"{part}/2", "build": build} for part in (1, 2)]
            jobs += shards
            events = [{"type": "join", **shard} for shard in shards]
        elif draw < 0.3 and jobs:
            ending = {"type": "lost"} if draw < 0.11 else {"type": "leave", "elapsed": 0.5}
            events = [ending | jobs.pop(rng.randrange(len(jobs)))]
        elif draw < 0.4:
            events = [{"source": rig, "signature": signature, "build": rng.choice([build, build, "old"])}]
        else:
            counters[rig] += rng.random() * 2
            events = [{"type": "progress", "source": rig, "at": counters[rig]}]
        for event in events:
            yield {"component": component, **event}


def falling_silent(name):
    """All of a component's events, to be sent together. Nothing follows them, so it is no matter when the host acts."""
    events = [
        {"type": "join", "source": "by-timeout", "timeout": 0.5},
        {"type": "join", "source": "by-policy"},
        {"type": "join", "source": "sound"},
        {"type": "leave", "source": "sound", "elapsed": 3},
    ]
    return [{"component": f"silent-{name}", **event} for event in events]


def give_up_silent_sources(analysis):
    """Add to an Analysis what the host is to write."""
    for component in [each for each in analysis._ledger.live() if each.name.startswith("silent-")]:
        for stretch in list(open_stretches(component)):
            analysis.add(lost_event(component, stretch))


def wait_until_given_up(service, campaign):
    def given_up():
        time.sleep(0.3)  # a campaign's status is costly
        silent = [each for each in service.status(campaign)["components"] if each["component"].startswith("silent-")]
        return not any(each["sources"]["open"] for each in silent)

    wait_until(given_up, "the silent sources to be lost")


def without_clock(status):
    return status | {"sources": status["sources"] | {"awaited_since": None}}
