"""What a worker must add to the engine: a what-if over the broker, a clock that a producer cannot set, and patience."""

import asyncio
import time

import pytest
from kafka import TopicPartition

from stopline.client.over_kafka import OverKafka
from stopline.contract.dead_letters import WEIGHTLESS, Refusal
from stopline.contract.events import Event
from stopline.contract.policies import Policy
from stopline.hosts.kafka import processor
from stopline.hosts.kafka.envelopes import wrap_item
from stopline.wire.inquirer import Inquirer
from tests.kafka.memory import MemoryBroker
from tests.support.service import PATIENCE


def dismiss(name, **fields):
    return Event(**{"component": "x", "type": "dismiss", "target": {"signature": name}, "note": "the lab's"} | fields)


@pytest.mark.kafka
def test_a_what_if_changes_nothing(rig):
    rig.partitions = 2
    worker = rig.worker().start()
    worker.post(*({"component": "x", "at": at, "signature": name} for at, name in enumerate("aab", 1)))
    before, client = worker.status("default", "x"), OverKafka(rig.settings, PATIENCE)
    rig.callback(client.close)
    assert client.what_if("default", "x", [dismiss("a")]).failures == 1
    assert client.what_if("default", "y", [dismiss("a", component="y")]) is None
    for events, words in [([dismiss("c")], "matches none"), ([Event(component="x")], "only a dismiss")]:
        with pytest.raises(ValueError, match=words):
            client.what_if("default", "x", events)
    assert worker.status("default", "x") == before


def applied(*messages, timestamp=1000):
    async def run():
        partition = await broker.recover(0, Policy(objective=1))
        assert not partition.replayed
        await broker.feed(partition)
        assert partition.replayed
        return partition

    broker = MemoryBroker()
    for message in messages:
        broker.append(broker.topics.failures, 0, *message)
        broker.logs[broker.topics.failures, 0][-1].timestamp = timestamp
    return asyncio.run(run())


@pytest.mark.parametrize("timestamp", [-1, None, 10**14])
def test_a_producers_clock_cannot_hide_a_silent_source(timestamp):
    partition = applied((None, Event(component="x", type="join", source="rig").to_json()), timestamp=timestamp)
    assert partition.ledger.status("default/x", time.time() + 3600).sources.silent == ["rig"]
    assert partition.ledger.status("default/x", time.time()).sources.silent == []


def test_a_record_that_the_parser_fails_on_weighs_against_its_component(monkeypatch):
    monkeypatch.setattr(processor, "read_record", lambda *_: 1 / 0)
    partition = applied((None, Event(component="x", type="progress", at=9, failures=3).to_json()))
    assert (partition.next, partition.ledger.status("default/x").refused) == (1, 3)


def test_a_refused_dismissal_weighs_nothing_and_names_even_an_unknown_component():
    refusals = [wrap_item(Refusal("no note", b"{}", f"default/{name}", WEIGHTLESS), unseen=True) for name in "xy"]
    partition = applied((None, Event(component="x").to_json()), *refusals)
    assert (partition.ledger.status("default/x").refused, partition.processor.marker.unattributed) == (0, 0)


@pytest.mark.kafka
def test_a_client_that_knows_only_some_leaders_still_gets_its_answer(rig):
    rig.worker().start().post({"component": "x"})
    with Inquirer(rig.settings, PATIENCE) as inquirer:
        inquirer._connect()
        inquirer._consumer.end_offsets([TopicPartition(rig.topics.answers, 0)])  # as when its metadata comes early
        assert inquirer.status("default/x").failures == 1
