"""JSON that a Schema Registry serializer has framed counts as the same JSON would without the frame."""

import asyncio
import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from stopline.wire.framing import unframed_key, unframed_value
from tests.kafka.memory import MemoryBroker

frames = st.binary(min_size=4, max_size=4).map(b"\0".__add__) | st.binary(min_size=16, max_size=16).map(b"\1".__add__)
EVENT = b'{"component": "x", "type": "progress", "at": 2, "failures": 3}'


@given(frames, st.text(min_size=1))
def test_any_frame_comes_off_and_nothing_comes_off_plain_text(frame, text):
    value = json.dumps([text]).encode()
    assert unframed_value(frame + value) == unframed_value(value) == value
    assert unframed_key(frame + json.dumps(text).encode()) == text.encode()
    assert unframed_key(f"c/{text}".encode()) == f"c/{text}".encode()


def outcome(key, value, partition):
    async def run():
        owners = [await broker.recover(number) for number in range(2)]
        for owner in owners * 2:
            await broker.feed(owner)
        return [status for owner in owners if (status := owner.ledger.status("default/x"))]

    broker = MemoryBroker(partitions=2)
    broker.append(broker.topics.failures, partition, key, value)
    (status,) = asyncio.run(run())
    letters = [json.loads(record.value)["cause"] for record in broker.logs[broker.topics.dead_letters, 0]]
    return status.failures, status.refused, letters


@pytest.mark.parametrize("partition", [0, 1])
@pytest.mark.parametrize("key", [b"default/x", b'\0\0\0\0\x07"default/x"'])
def test_a_framed_event_counts_and_a_framed_mistake_weighs(key, partition):
    assert outcome(key, b"\0\0\0\0{" + EVENT, partition) == (3, 0, [])
    assert outcome(key, b"\0\0\0\0\x01" + EVENT[:-1], partition)[:2] == (0, 3)
    failures, refused, (cause,) = outcome(key, b"\0\0\0\0\x01\x02x\x06", partition)
    assert (failures, refused) == (0, 1) and "Avro" in cause
