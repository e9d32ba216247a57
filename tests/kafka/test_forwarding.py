"""Whatever a record holds, it has the same effect from the wrong partition as from the right one."""

import asyncio
import json

from hypothesis import given, settings
from hypothesis import strategies as st

from stopline.contract.events import Event
from stopline.wire.records import home_partition
from tests.kafka.memory import MemoryBroker
from tests.support.strategies import policies

KEY = "default/x"
HOME = home_partition(KEY, 2)

texts = st.text(st.characters(exclude_categories=()), max_size=6)  # lone surrogates too
values = st.none() | st.integers(-1, 5) | st.floats() | texts | st.sampled_from(["progress", "reset", "close", "h"])
names = st.sampled_from(sorted(set(Event.model_fields) - {"campaign", "component"})) | texts
starts = policies.map(lambda policy: {"type": "reset", "policy": json.loads(json.dumps(policy, default=dict))})
fields = starts | st.dictionaries(names, values | st.dictionaries(texts, values, max_size=2), max_size=3)
events = fields.map(lambda given: {**given, "component": "x"})
records = st.binary(max_size=20) | (events | st.lists(events, max_size=3)).map(lambda value: json.dumps(value).encode())


async def outcome(sent, partition):
    broker = MemoryBroker(partitions=2)
    for value in sent:
        broker.append(broker.topics.failures, partition, KEY.encode(), value)
    for number in (1 - HOME, HOME):
        owner = await broker.recover(number)
        await broker.feed(owner)
        await owner.checkpoint()
    letters = [json.loads(record.value) for record in broker.logs[broker.topics.dead_letters, 0]]
    return (
        (await broker.recover(HOME)).ledger.status(KEY),
        [record.value for record in broker.logs[broker.topics.verdicts, 0]],
        [(letter["cause"], letter["original_base64"], letter["component"]) for letter in letters],
    )


@settings(max_examples=150)
@given(st.lists(records, max_size=6))
def test_forwarding_changes_nothing(sent):
    assert asyncio.run(outcome(sent, 1 - HOME)) == asyncio.run(outcome(sent, HOME))
