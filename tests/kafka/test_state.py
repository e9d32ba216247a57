"""What the state topic holds, now and in later releases.

Each `state-format-N.json` must load for good. `python -m tests.kafka.test_state` writes that of the current format.
"""

import asyncio
import base64
import json
from pathlib import Path
from types import SimpleNamespace

import pytest

from stopline.contract.events import Event
from stopline.contract.policies import Policy
from stopline.hosts.host import HostFailure
from stopline.hosts.kafka import large_states
from stopline.hosts.kafka.envelopes import Origin, wrap_item
from stopline.hosts.kafka.partition import Abandoned
from stopline.hosts.kafka.state_format import FORMAT
from stopline.wire.topics import TopicFacts
from tests.kafka.memory import MemoryBroker

WALD = Policy(test="wald", good_rate=0.5, bad_rate=1)


def broker_with_input():
    """Six records, with a checkpoint due after the fourth. All of its components belong to partition 0 of 2."""
    broker = MemoryBroker(partitions=2)
    forward = wrap_item(Event(component="c8", at=2), Origin(1, 7, 0))
    for message in [
        (b"default/c8", b'{"component": "c8", "at": 1}'),
        forward,
        (b"default/c1", b'[{"component": "c1", "at": 3}, {"component": "c1", "type": "close"}]'),
        (None, b"?"),
        (b"default/c4", b'{"component": "c4", "at": 5}'),
        forward,
    ]:
        broker.append(broker.topics.failures, 0, *message)
    return broker


async def first_pass(broker):
    partition = await broker.recover(0, WALD)
    await broker.feed(partition, 4)
    await partition.checkpoint()
    await broker.feed(partition)
    return partition


async def second_pass(broker):
    partition = await broker.recover(0, Policy(objective=1))
    await broker.feed(partition)
    return partition


def summary(partition):
    statuses = [component.status() for component in partition.ledger.components.values()]
    return {each.component: (each.test, each.failures, each.exposure, each.closed) for each in statuses}


@pytest.mark.parametrize("version", range(1, FORMAT + 1))
def test_a_sample_of_each_format_loads_and_goes_on(version):
    broker = broker_with_input()
    for key, value in json.loads(Path(__file__).with_name(f"state-format-{version}.json").read_text()):
        broker.append(broker.topics.state, 0, key.encode(), value and base64.b64decode(value))
    partition = asyncio.run(second_pass(broker))
    assert summary(partition) == {"c8": ("wald", 2, 2, False), "c1": ("wald", 1, 3, True), "c4": ("wald", 1, 5, False)}
    assert (partition.saved, partition.processor.marker.unattributed) == (4, 1)

    for name in ("c1", "c8"):
        broker.append(broker.topics.failures, 0, f"default/{name}".encode(), Event(component=name).to_json())
    before = asyncio.run(second_pass(broker))
    asyncio.run(before.checkpoint())
    broker.compact()
    assert all(each.key.startswith(b"%d/" % FORMAT) for each in broker.logs[broker.topics.state, 0] if each.value)
    assert summary(asyncio.run(second_pass(broker))) == summary(before)


@pytest.mark.parametrize(("key", "burst"), [(b"1/pins/1/a", 1), (b"2/choices/1/a", Policy(objective=1).rule().burst)])
def test_a_run_that_the_first_release_chose_for_keeps_its_test(key, burst):
    broker = MemoryBroker()
    broker.append(broker.topics.failures, 0, None, b'{"component": "x"}')
    asyncio.run(broker.recover())
    broker.append(broker.topics.state, 0, key, b'[[0, "default/x", "run 1", {"objective": 7}]]')
    run = asyncio.run(second_pass(broker)).ledger.components["default/x"].run
    assert (run.policy.objective, run.rule.burst) == (7, burst)


def test_a_checkpoint_leaves_one_record_for_each_component_and_a_marker():
    async def run():
        await (await first_pass(broker)).checkpoint()
        broker.append(broker.topics.failures, 0, b"default/c8", b'{"component": "c8"}')
        await (await second_pass(broker)).checkpoint()

    broker = broker_with_input()
    asyncio.run(run())
    broker.compact()
    assert {record.key.decode() for record in broker.logs[broker.topics.state, 0] if record.value} == {
        "2/component/7/default/c8",
        "2/component/4/default/c1",
        "2/component/6/default/c4",
        "2/marker/7/",
    }


@pytest.mark.parametrize(("lost", "words"), [(b"/default/c1", "holds 1 of 2 components"), (b"/marker/", "no marker")])
def test_state_with_a_part_missing_is_refused(lost, words):
    broker = broker_with_input()
    asyncio.run(first_pass(broker))
    log = broker.logs[broker.topics.state, 0]
    log[:] = [record for record in log if lost not in record.key or record.value is None]
    with pytest.raises(HostFailure, match=words):
        asyncio.run(second_pass(broker))


def test_input_that_is_shorter_than_the_state_is_refused():
    broker, emptied = broker_with_input(), MemoryBroker(partitions=2)
    asyncio.run(first_pass(broker))
    for record in broker.logs[broker.topics.state, 0]:
        emptied.append(emptied.topics.state, 0, record.key, record.value)
    with pytest.raises(HostFailure, match="ends at offset 0, before the state's 4"):
        asyncio.run(second_pass(emptied))


@pytest.mark.parametrize(("facts", "words"), [(("input-2", 2), "recreated"), (("input-1", 3), "from 2 to 3")])
def test_state_of_other_input_is_refused(facts, words):
    broker = broker_with_input()
    asyncio.run(first_pass(broker))
    broker.input = TopicFacts(*facts)
    with pytest.raises(HostFailure, match=words):
        asyncio.run(second_pass(broker))


@pytest.mark.parametrize("no_id", ["None", "00000000-0000-0000-0000-000000000000"])
def test_an_upgrade_that_gives_topics_ids_is_no_recreation_but_a_later_change_is(no_id):
    broker = broker_with_input()
    broker.input = TopicFacts(no_id, 2)
    before = summary(asyncio.run(first_pass(broker)))
    for topic_id in ("input-1", no_id):  # a broker that is not yet upgraded may be the one that answers
        broker.input = TopicFacts(topic_id, 2)
        assert summary(asyncio.run(second_pass(broker))) == before
    broker.input = TopicFacts("input-2", 2)
    with pytest.raises(HostFailure, match="recreated"):
        asyncio.run(second_pass(broker))


def test_a_commit_beyond_the_state_is_refused():
    broker = broker_with_input()
    asyncio.run(first_pass(broker))
    assert asyncio.run(broker.recover(committed=4)).next == 4
    with pytest.raises(HostFailure, match="State was lost"):
        asyncio.run(broker.recover(committed=5))


def test_a_record_of_a_later_format_is_refused():
    broker = broker_with_input()
    broker.append(broker.topics.state, 0, b"%d/marker/9/" % (FORMAT + 1), b"{}")
    with pytest.raises(HostFailure, match="upgrade Stopline"):
        asyncio.run(broker.recover())


def test_nothing_is_saved_after_a_refused_write():
    async def refuse(*_):
        raise HostFailure

    async def run():
        partition = await broker.recover(0, WALD)
        await broker.feed(partition, 1)
        broker.writer = SimpleNamespace(write=refuse)
        with pytest.raises(HostFailure):
            await broker.feed(partition)
        broker.writer = broker
        with pytest.raises(Abandoned):
            await partition.checkpoint()

    broker = broker_with_input()
    asyncio.run(run())


def test_a_partition_works_while_another_awaits_the_broker():
    async def run():
        first, second = broker_with_input(), broker_with_input()
        slow, quick = await first.recover(0, WALD), await second.recover(0, WALD)
        turn, answered = asyncio.Lock(), asyncio.Event()
        first.delay = answered.wait
        waiting = asyncio.create_task(slow.take(first.fetch(slow), turn))
        await asyncio.sleep(0)
        await asyncio.wait_for(quick.take(second.fetch(quick), turn), 60)
        assert (slow.next, quick.next) == (0, 6)
        answered.set()
        await waiting
        assert summary(slow) == summary(quick)

    asyncio.run(run())


def test_a_crash_between_components_and_marker_loses_no_unattributed_dead_letter():
    async def run():
        partition = await broker.recover(0, WALD, limit=1)
        await broker.feed(partition)
        await partition.checkpoint()
        log = broker.logs[broker.topics.state, 0]
        del log[[record.key for record in log].index(b"2/marker/4/") :]
        crashed = MemoryBroker()
        crashed.logs[broker.topics.failures, 0] = broker.logs[broker.topics.failures, 0]
        for record in log:
            crashed.append(crashed.topics.state, 0, record.key, record.value)
        return await second_pass(crashed)

    broker = MemoryBroker()
    for name, kind in [("a", "failure"), ("b", "failure"), ("a", "close"), ("b", "failure")]:
        broker.append(broker.topics.failures, 0, None, Event(component=name, type=kind).to_json())
    partition = asyncio.run(run())
    assert summary(partition) == {"a": ("wald", 1, 0, True), "b": ("wald", 1, 0, False)}
    assert partition.processor.marker.unattributed == 1


def test_a_fetch_from_the_wrong_place_is_left_alone():
    async def run():
        partition = await broker.recover(0, WALD)
        stale = broker.fetch(partition, 3)
        await broker.feed(partition, 1)
        await partition.take(stale, asyncio.Lock())
        await partition.take(broker.fetch(partition, 2)._replace(start=2), asyncio.Lock())
        return partition

    broker = broker_with_input()
    assert summary(asyncio.run(run())) == {"c8": ("wald", 1, 1, False)}


if __name__ == "__main__":
    large_states.PIECE_BYTES = 500  # so that the sample has pieces
    sample = broker_with_input()
    asyncio.run(first_pass(sample))
    rows = [
        [each.key.decode(), each.value and base64.b64encode(each.value).decode()]
        for each in sample.logs[sample.topics.state, 0]
    ]
    Path(__file__).with_name(f"state-format-{FORMAT}.json").write_text(json.dumps(rows, indent=1) + "\n")
