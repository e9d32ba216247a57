"""Taking many records at once must leave the very state, verdicts and dead letters that taking them singly does."""

import json
import math
import random
from types import SimpleNamespace

import pytest

from stopline.contract.policies import Policy
from stopline.engine.monitors import Monitors
from stopline.engine.policy_book import PolicyBook
from stopline.engine.signatures import Signatures
from stopline.hosts.activity import Activity
from stopline.hosts.kafka.choices import RecordingLedger
from stopline.hosts.kafka.processor import Processor
from stopline.hosts.kafka.state_format import Marker
from stopline.storage.codec import save
from stopline.wire.records import home_partition
from stopline.wire.topics import Topics
from tests.support.compiling import patches_the_engine

NAMES = [name for name in "abcdefgh" if home_partition(f"default/{name}", 2) == 0][:2]
POLICIES = [
    {"objective": 1},
    {"objective": 1, "burst": 3, "alpha": 0.01, "min_exposure": 700},
    {"objective": 0.05, "max_exposure": 500},
    {"objective": 1, "ceiling": 9},
    {"objective": 0.9, "unit": "runs"},
    {"objective": 1, "limits": "paper", "alpha": 0.4},
    {"test": "wald", "good_rate": 3, "bad_rate": 6},
    {"test": "watch"},
]
ODD = [
    {"type": "progress"},
    {"type": "progress", "failures": 2},
    {"at": None},
    {"at": 3.0},
    {"at": -1},
    {"id": None},
    {"unit": "minutes"},
    {"signature": "s1"},
    {"signature": []},
    {"severity": "low"},
    {"incident": "i"},
    {"detail": {}},
    {"component": NAMES[0]},
]
LASTING = [
    {"build": "b"},
    {"source": "rig"},
    {"type": "reset"},
    {"type": "close"},
    {"type": "dismiss", "target": {"signature": "s1"}, "note": "n"},
]


ODD_FOR_RIGS = [
    *ODD,
    *({"type": kind} for kind in ("join", "leave", "lost")),
    *({"build": build} for build in ("b1", "b2", None)),
    {"source": None},
    {"source": "new"},
    {"at": None, "elapsed": 1e9},
    {"signature": ["s1", "s2"]},
    {"source": "shards", "at": None},
    {"source": "shards", "at": None, "type": "join", "part": "1/2"},
    {"arm": "control"},
    {"at": None, "elapsed": 0.1},
    {"at": None, "elapsed": None, "timestamp": "2026-01-01T00:00:00Z"},
]


def from_a_rig(rng, event, seed):
    rig = rng.randrange(3)
    position = {"at": event["at"] / 3} if rig else {"at": None, "elapsed": rng.random() / 3}
    kind = {"type": "progress"} if rng.random() < 0.1 else {"signature": f"s{rng.randrange(300)}"}
    return {"source": f"rig-{rig}", "build": "b1" if seed % 4 else None, "detail": {"link": "l"}} | position | kind


def records(seed, count=4000, rigs=False):
    """A rate that falls and then rises again, with bursts, pauses, repeats and events of every other kind."""
    rng, reached, stamp, made = random.Random(seed), dict.fromkeys(NAMES, 0.0), 1_600_000_000_000, []
    oddness = rng.choice([0, 0.002, 0.02])
    for offset in range(count):
        name, share = NAMES[rng.random() < 0.1], offset / count
        rate = 0.5 + 6 * math.exp(-8 * share) + 2 * (share > 0.85) + 1000 * (seed % 3 == 0 and offset % 300 < 15)
        reached[name] += rng.expovariate(rate)
        event = {"component": name, "at": reached[name], "id": str(offset)}
        if offset == count * 9 // 10:
            event |= LASTING[seed % len(LASTING)]
        else:
            event |= from_a_rig(rng, event, seed) if rigs else {}
            event |= rng.choice(ODD_FOR_RIGS if rigs else ODD) if rng.random() < oddness else {}
        value = json.dumps({field: each for field, each in event.items() if each is not None}).encode()
        key = f"default/{name}".encode()
        if made and rng.random() < oddness:
            key, value = (earlier := rng.choice(made)).key, earlier.value
        stamp += 900_000 if rng.random() < 0.002 else 10
        made.append(SimpleNamespace(offset=offset, timestamp=stamp, key=key, value=value, headers=[]))
    return made


def outcome(policy, partitions, fetches):
    ledger = RecordingLedger(PolicyBook([Policy.model_validate(policy)]), 10, lambda: ledger.live_count())
    activity = Activity()
    topics = Topics("in", "out", "", "", "", "")
    processor, states = Processor(0, topics, ledger, Marker(topic_id="t", partitions=partitions), activity), []
    for fetch in fetches:
        list(processor.process(fetch))
        if fetch[-1].offset % 1000 == 999:
            states.append([(save(ledger.components[key]), ledger.status(key)) for key in sorted(ledger.changed)])
            ledger.changed.clear()
    return states, processor.take_output(), activity


def in_fetches(all_records, size):
    return [all_records[first : first + size] for first in range(0, len(all_records), size)]


@pytest.fixture
def taken(monkeypatch):
    """Says how many events of the latest outcome were taken together."""
    singly, plain = [], RecordingLedger.take
    monkeypatch.setattr(RecordingLedger, "take", lambda *given: singly.append(1) or plain(*given))

    def together(latest):
        count = latest[2].counted + latest[2].repeated + latest[2].refused - len(singly)
        singly.clear()
        return count

    return together


@pytest.mark.parametrize(("seed", "policy"), list(enumerate([*POLICIES, *POLICIES[:2] * 2])))
def test_many_at_once_agree_with_one_at_a_time(seed, policy, taken):
    made, partitions = records(seed), 1 + seed % 2
    singly = outcome(policy, partitions, in_fetches(made, 1))
    assert taken(singly) == 0
    assert outcome(policy, partitions, in_fetches(made, 1000)) == singly
    assert singly[2].engine_faults == 0
    assert taken(singly) > 500 or policy not in POLICIES[:3]


@pytest.mark.parametrize("partitions", [1, 2])
@patches_the_engine
def test_so_do_those_in_arrays(partitions, taken, monkeypatch):
    """Each array has the key of its last event, which some of the others lack."""
    arrays = [
        SimpleNamespace(**vars(some[-1]) | {"value": b"[%s]" % b",".join(each.value for each in some)})
        for some in in_fetches(records(5, 2000), 50)
    ]
    together = outcome(POLICIES[0], partitions, in_fetches(arrays, 20))
    assert taken(together) > 300 and together[0]
    monkeypatch.setattr("stopline.hosts.kafka.processor._FEWEST_AT_ONCE", 10**6)
    assert outcome(POLICIES[0], partitions, in_fetches(arrays, 20)) == together


COUNTING = [{"count": "new_signatures"}, {"quarantine": ["s2*"], "severities": ["high"]}, {"unit": "runs"}, {}]


@pytest.mark.parametrize("seed", range(8))
def test_so_do_those_of_rigs(seed, taken):
    made, policy = records(seed, 3000, rigs=True), {"objective": 2.5} | COUNTING[seed // 2]
    singly = outcome(policy, 2, in_fetches(made, 1))
    assert taken(singly) == 0
    assert outcome(policy, 2, in_fetches(made, 1000)) == singly
    assert singly[2].engine_faults == 0 and taken(singly) > 100


def as_records(events):
    return [
        SimpleNamespace(
            offset=offset,
            timestamp=1_600_000_000_000 + offset,
            key=f"default/{event['component']}".encode(),
            value=json.dumps(event).encode(),
            headers=[],
        )
        for offset, event in enumerate(events)
    ]


@pytest.mark.parametrize("partitions", [1, 2])
def test_many_components_output_in_the_order_of_the_log_and_the_same_ones_find_room(partitions, taken):
    rng = random.Random(partitions)
    events = [{"component": f"c{rng.randrange(30)}", "at": n**1.5, "id": str(n)} for n in range(1, 2001)]
    singly = outcome(POLICIES[0], partitions, in_fetches(as_records(events), 1))
    assert singly[1].verdicts and singly[1].dead_letters and bool(singly[1].forwards) == (partitions == 2)
    assert taken(singly) == 0
    assert outcome(POLICIES[0], partitions, in_fetches(as_records(events), 1000)) == singly
    assert taken(singly) > 500


def test_choices_are_named_for_their_last_offset_whatever_the_order_that_they_were_made_in():
    ledger = RecordingLedger(PolicyBook(), 10, lambda: 0)
    for offset in (7, 3):
        ledger.offset = offset
        ledger.choose("default/a", 1, None)
    assert [key.offset for key, _ in ledger.take_unwritten()] == [8]


def test_a_verdict_among_many_knows_when_the_run_has_reached_a_reused_id(taken):
    old = {"component": "a", "at": 300.5, "id": "old"}
    new = [{"component": "a", "at": at, "id": f"new-{at}"} for at in range(1, 998)]
    made = as_records([old, {"component": "a", "type": "reset", "at": 0}, old, *new])
    singly = outcome(POLICIES[0], 1, in_fetches(made, 1))
    assert {b"reused_ids" in verdict.value for verdict in singly[1].verdicts[-20:]} == {False, True}
    assert taken(singly) == 0
    assert outcome(POLICIES[0], 1, [made]) == singly and taken(singly) > 500


def test_a_stretch_across_two_builds_is_withheld_among_many_too(taken):
    events = [{"type": "join", "source": rig, "at": 0, "build": "b1"} for rig in "xy"]
    for n in range(1, 500):
        build = {"source": "x", "build": f"b{1 + n // 100}"}
        events += [build | {"id": f"unplaced-{n}"}, build | {"id": f"placed-{n}", "at": n**1.1}]
    made = as_records([{"component": "a"} | event for event in events])
    singly = outcome(POLICIES[0], 1, in_fetches(made, 1))
    assert taken(singly) == 0
    assert outcome(POLICIES[0], 1, [made]) == singly and taken(singly) > 500


@patches_the_engine
def test_a_fault_in_looking_ahead_alone_is_logged_and_changes_no_result(monkeypatch, caplog):
    made = records(1, 1000)
    singly = outcome(POLICIES[0], 1, in_fetches(made, 1))
    monkeypatch.setattr(Monitors, "look_ahead", lambda *_: [][0])
    assert outcome(POLICIES[0], 1, [made]) == singly
    assert caplog.text.count("takes them one by one") == 1


@pytest.mark.parametrize("rigs", [False, True])
@patches_the_engine
def test_a_fault_in_the_midst_of_many_has_the_outcome_that_it_has_alone(rigs, monkeypatch, taken):
    made = records(1, 1000, rigs)
    bad = json.loads(made[700].value)

    def break_for(owner, name, is_bad):
        plain = getattr(owner, name)
        monkeypatch.setattr(owner, name, lambda *given: {}["fault"] if is_bad(*given) else plain(*given))

    if rigs:
        made[700].value = json.dumps(bad | {"type": "failure", "signature": "bad"}).encode()
        break_for(Signatures, "add", lambda _, signature, *__: signature == "bad")
    else:
        break_for(Monitors, "failure", lambda _, t: t == bad["at"])
        break_for(Monitors, "look_ahead", lambda _, times: bad["at"] in times)
    singly = outcome(POLICIES[0], 1, in_fetches(made, 1))
    assert taken(singly) == 0
    assert outcome(POLICIES[0], 1, [made]) == singly
    assert taken(singly) > 100 and singly[2].engine_faults == 1
    assert sum(b"a fault in Stopline" in letter.value for letter in singly[1].dead_letters) == 1
