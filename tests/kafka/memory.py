"""Topics in memory, behind the calls that a partition makes of its connections. The test decides every delay.

This reaches orders of events that a real broker gives too rarely to test. The fault suite covers the real thing.
"""

import asyncio
from collections import defaultdict
from contextlib import asynccontextmanager
from types import SimpleNamespace

from stopline.engine.policy_book import PolicyBook
from stopline.hosts.activity import Activity
from stopline.hosts.kafka.choices import RecordingLedger
from stopline.hosts.kafka.fetches import Fetch
from stopline.hosts.kafka.recovery import recover
from stopline.wire.settings import BrokerSettings
from stopline.wire.topics import TopicFacts, Topics


class MemoryBroker:
    def __init__(self, partitions=1):
        self.settings = BrokerSettings("unused")
        self.topics, self.input, self.writer = Topics.of(self.settings), TopicFacts("input-1", partitions), self
        self.logs, self._ends = defaultdict(list), defaultdict(int)

    async def delay(self):
        await asyncio.sleep(0)

    def append(self, topic, partition, key, value, headers=()):
        offset = self._ends[topic, partition]
        self._ends[topic, partition] += 1
        record = SimpleNamespace(offset=offset, timestamp=1000 * (offset + 1), key=key, value=value, headers=headers)
        self.logs[topic, partition].append(record)

    def compact(self):
        for partition in range(self.input.partitions):
            log = self.logs[self.topics.state, partition]
            last = {record.key: record for record in log}
            log[:] = [each for each in log if last[each.key] is each and (each.value is not None or each is log[-1])]

    def fetch(self, partition, size=1000):
        records = self.logs[self.topics.failures, partition.number][partition.next : partition.next + size]
        return Fetch(partition.number, partition.next, partition.next + len(records), records)

    async def feed(self, partition, size=1000):
        await partition.take(self.fetch(partition, size), asyncio.Lock())

    async def recover(self, number=0, policy=None, limit=1000, committed=0):
        ledger = RecordingLedger(PolicyBook([policy] if policy else []), limit, lambda: ledger.live_count())
        return await recover(self, number, committed, ledger, Activity())

    async def write(self, topic, partition, messages):
        landed = []
        for start in range(0, len(messages), 3):
            await self.delay()
            first = self._ends[topic, partition]
            for message in messages[start : start + 3]:
                self.append(topic, partition, *message)
            landed.append(range(first, self._ends[topic, partition]))
            await self.delay()
        return landed

    async def end_offsets(self, places):
        return {place.partition: self._ends[place] for place in places}

    async def first_offsets(self, places):
        return {place.partition: 0 for place in places}

    @asynccontextmanager
    async def consumer(self, **_):
        yield _Reader(self)


class _Reader:
    def __init__(self, broker):
        self._broker, self._position = broker, 0

    def assign(self, places):
        (self._place,) = places

    async def position(self, _):
        return self._position

    async def getmany(self, timeout_ms):
        await self._broker.delay()
        records = [record for record in self._broker.logs[self._place] if record.offset >= self._position][:8]
        self._position = records[-1].offset + 1
        return {self._place: records}
