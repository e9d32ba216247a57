"""Several workers that all believe they own a partition, each with its own settings, stalling and dying at random."""

import asyncio
import json
import random
from collections import Counter
from contextlib import suppress

import pytest

from stopline.contract.policies import Policy
from stopline.hosts.kafka import large_states, processor
from stopline.hosts.kafka import partition as partition_module
from stopline.hosts.kafka.changelog import Interleaved
from stopline.hosts.kafka.partition import Abandoned
from tests.kafka.memory import MemoryBroker

PARTITIONS, RECORDS = 2, 60


class UnsteadyBroker(MemoryBroker):
    def __init__(self, rng):
        super().__init__(PARTITIONS)
        self.rng, self.steady = rng, False

    async def delay(self):
        if not self.steady and self.rng.random() < 0.02:
            self.compact()
        for _ in range(0 if self.steady else self.rng.choices([1, 10, 400], [88, 10, 2])[0]):
            await asyncio.sleep(0)


def publish(broker, rng):
    """Returns how many events went to each component, and under None how many records are unreadable."""
    sent = Counter()
    for number in range(RECORDS):
        names = [f"c{rng.randrange(2 + number // 6)}" for _ in range(rng.choice([0, 1, 1, 3]))]
        beats = [{"component": name, "type": "progress", "elapsed": 0.1, "failures": 1} for name in names]
        broker.append(broker.topics.failures, rng.randrange(PARTITIONS), None, json.dumps(beats or "?").encode())
        sent.update(names or [None])
    return sent


async def own(broker, number, rng):
    policy = Policy(test="wald", good_rate=1, bad_rate=rng.uniform(2, 9))
    with suppress(Interleaved, Abandoned):
        partition = await broker.recover(number, policy, limit=rng.choice([2, 1000, 1000]))

        async def take():
            for _ in range(rng.randrange(1, 6)):
                await broker.feed(partition, rng.randrange(1, 6))
                await broker.delay()

        async def save():
            for _ in range(3):
                await broker.delay()
                await partition.checkpoint()

        for outcome in await asyncio.gather(take(), save(), return_exceptions=True):
            assert outcome is None or isinstance(outcome, Interleaved | Abandoned), repr(outcome)


async def contend(broker, rng):
    owners = []
    for _ in range(50):
        owners.append(asyncio.create_task(own(broker, rng.randrange(PARTITIONS), rng)))
        for _ in range(rng.randrange(150)):
            await asyncio.sleep(0)
        if rng.random() < 0.4:
            owners[-1].cancel()
    for outcome in await asyncio.gather(*owners, return_exceptions=True):
        assert outcome is None or isinstance(outcome, asyncio.CancelledError), repr(outcome)
    broker.steady = True
    broker.compact()
    partitions = [await broker.recover(number) for number in range(PARTITIONS)]
    for partition in partitions * 2:  # twice, for the forwards
        await broker.feed(partition)
        await partition.checkpoint()
    return partitions


def distinct(records, identity):
    found = {}
    for record in records:
        fields = json.loads(record.value)
        assert found.setdefault(identity(fields), fields) == fields
    return found


@pytest.mark.parametrize("seeds", [range(start, start + 10) for start in (0, 10)], ids=str)
def test_every_event_counts_once_and_every_verdict_has_one_content(seeds, monkeypatch):
    for module, name in (
        (partition_module, "_SAVE_SECONDS"),
        (partition_module, "_SLICE_SECONDS"),
        (processor, "PAUSE_SECONDS"),
    ):
        monkeypatch.setattr(module, name, -1)  # the smallest steps, whatever the clock says
    for seed in seeds:
        monkeypatch.setattr(large_states, "PIECE_BYTES", 300 if seed % 2 else 100_000)
        rng = random.Random(seed)
        broker = UnsteadyBroker(rng)
        sent = publish(broker, rng)
        partitions = asyncio.run(contend(broker, rng))

        components = {each.name: each for partition in partitions for each in partition.ledger.components.values()}
        letters = distinct(broker.logs[broker.topics.dead_letters, 0], lambda letter: letter["origin"]).values()
        verdicts = distinct(broker.logs[broker.topics.verdicts, 0], lambda each: (each["component"], each["seq"]))
        unreadable = sum("limit" not in letter["cause"] for letter in letters)
        counted = sum(each.status().failures for each in components.values())
        assert (unreadable, counted + len(letters)) == (sent[None], sent.total()), seed
        assert sum(partition.processor.marker.unattributed for partition in partitions) == len(letters), seed
        assert set(verdicts) == {(name, seq + 1) for name, each in components.items() for seq in range(each.seq)}, seed
        assert all(each["policy"] == components[name].status().policy for (name, _), each in verdicts.items()), seed

        broker.compact()
        kept = [each for number in range(PARTITIONS) for each in broker.logs[broker.topics.state, number] if each.value]
        assert sum(b"/component/" in record.key for record in kept) >= len(components), seed
