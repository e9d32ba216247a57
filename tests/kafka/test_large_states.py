"""A component's state may be many times a broker's limit on a record."""

import asyncio
import random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from stopline.contract.events import Event
from stopline.hosts import engine_faults
from stopline.hosts.host import HostFailure
from stopline.hosts.kafka import large_states, recovery
from stopline.hosts.kafka.large_states import PIECE_BYTES, joined_state, state_records
from stopline.hosts.kafka.state_format import StateKey
from stopline.storage import codec
from tests.kafka.launcher import padded_codec
from tests.kafka.memory import MemoryBroker

KEY = StateKey("component", 7, "a/b/c")


@settings(max_examples=25)
@given(st.integers(-2, 2), st.integers(0, 5), st.booleans())
def test_any_state_comes_back_from_records_that_fit(more, pieces, compressible):
    size = max(0, pieces * PIECE_BYTES + more)
    state = b"\x01" * size if compressible else random.Random(size).randbytes(size)
    *parts, (key, value) = state_records(KEY, state)
    assert key == KEY and max(len(each) for _, each in [*parts, (key, value)]) <= PIECE_BYTES + 1
    assert joined_state(key, value, {StateKey.decode(name.encode()): piece for name, piece in parts}) == state


@pytest.fixture
def saved_twice(monkeypatch):
    """The broker, and the state records of a component in several pieces after one failure and after two."""
    save, load = padded_codec(codec.save, codec.load, 1000)
    monkeypatch.setattr(engine_faults, "save", save)
    monkeypatch.setattr(recovery, "load", load)
    monkeypatch.setattr(large_states, "PIECE_BYTES", 400)

    async def run():
        partition = await broker.recover()
        for at in (1, 2):
            broker.append(broker.topics.failures, 0, None, Event(component="x", at=at).to_json())
            await broker.feed(partition)
            await partition.checkpoint()

    broker = MemoryBroker()
    asyncio.run(run())
    return broker, broker.logs[broker.topics.state, 0]


def recovered_from(records, broker):
    async def run():
        partition = await other.recover()
        await other.feed(partition)
        return partition.ledger.status("default/x").failures

    other = MemoryBroker()
    for topic, log in ((other.topics.failures, broker.logs[broker.topics.failures, 0]), (other.topics.state, records)):
        for record in log:
            other.append(topic, 0, record.key, record.value)
    other.compact()
    return asyncio.run(run())


def test_a_crash_after_any_record_loses_nothing_and_old_pieces_go(saved_twice):
    broker, log = saved_twice
    assert {recovered_from(log[:end], broker) for end in range(len(log) + 1)} == {2}
    broker.compact()
    kept = [StateKey.decode(record.key) for record in log if record.value]
    assert {key.offset for key in kept} == {2} and sum(key.kind == "piece" for key in kept) > 2


def test_a_state_with_a_piece_missing_is_refused(saved_twice):
    broker, log = saved_twice
    with pytest.raises(HostFailure, match="a piece of the state of 'default/x' is missing"):
        recovered_from([record for record in log if b".1/" not in record.key], broker)


@pytest.mark.kafka
def test_eight_mebibytes_that_do_not_compress_pass_a_brokers_default_limit(rig):
    worker = rig.worker(env={"PADDING_BYTES": str(8 << 20)}).start()
    worker.post({"component": "x"}, {"component": "x"})
    assert worker.status("default", "x")["failures"] == 2
    assert worker.stop() == 0
    assert sum(len(record.value or b"") for record in rig.read(rig.topics.state)) > 8 << 20
    assert worker.start().status("default", "x")["failures"] == 2
    assert worker.metrics()['stopline_events_total{outcome="counted"}'] == 0  # nothing was replayed
