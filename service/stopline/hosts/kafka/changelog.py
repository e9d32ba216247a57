"""One partition of the state topic: reading it back, and adding to it."""

import asyncio
from collections.abc import Iterable
from dataclasses import dataclass, field

from aiokafka import AIOKafkaConsumer, TopicPartition

from stopline.hosts.kafka.connections import Connections, patiently
from stopline.hosts.kafka.large_states import component_of
from stopline.hosts.kafka.state_format import StateKey
from stopline.hosts.kafka.writer import Message


class Interleaved(Exception):
    """Someone else has written to the partition's state, so what is in memory may rest on a choice that lost."""


@dataclass
class Saved:
    """What the records of a state partition add up to."""

    keys: dict[StateKey, None] = field(default_factory=dict)  # all that are not deleted, in the order first written
    newest: dict[tuple[str, str], tuple[StateKey, bytes]] = field(default_factory=dict)  # by kind and name
    pieces: dict[StateKey, bytes] = field(default_factory=dict)
    unreadable: dict[bytes, Exception] = field(default_factory=dict)

    def add(self, raw_key: bytes, value: bytes | None) -> None:
        try:
            key = StateKey.decode(raw_key)
        except Exception as error:
            self.unreadable[raw_key] = error
            if value is None:
                del self.unreadable[raw_key]
            return
        if value is None:
            self.keys.pop(key, None)
            self.pieces.pop(key, None)
            if key.kind == "choices":
                self.newest.pop((key.kind, key.name), None)
            return
        self.keys[key] = None
        if key.kind == "piece":
            self.pieces[key] = value
            return
        earlier, _ = self.newest.get((key.kind, key.name), (key, None))
        if key.offset >= earlier.offset:  # by offset and not by arrival: a former owner may write late
            self.newest[key.kind, key.name] = (key, value)


class Changelog:
    def __init__(self, connections: Connections, number: int) -> None:
        self._connections, self._place = connections, TopicPartition(connections.topics.state, number)
        self._end = 0
        self._turn = asyncio.Lock()
        self._interleaved = False
        self.keys: set[StateKey] = set()

    async def read(self) -> Saved:
        saved = Saved()
        async with self._connections.consumer(
            auto_offset_reset="earliest", max_partition_fetch_bytes=4 << 20
        ) as reader:
            reader.assign([self._place])
            while await reader.position(self._place) < (end := await self._end_offset()):
                await self._read_to(end, reader, saved)
            self._end = await reader.position(self._place)
        self.keys = set(saved.keys)
        return saved

    async def _end_offset(self) -> int:
        return (await patiently(lambda: self._connections.end_offsets([self._place])))[self._place.partition]

    async def _read_to(self, end: int, reader: AIOKafkaConsumer, saved: Saved) -> None:
        while await reader.position(self._place) < end:
            for record in (await reader.getmany(timeout_ms=100)).get(self._place, []):
                saved.add(record.key or b"", record.value)

    async def write(self, records: Iterable[tuple[StateKey, bytes | None]]) -> None:
        """Return once they are acknowledged, with nothing unread before them. Raises Interleaved or HostFailure."""
        if not (changes := dict(records)):
            return
        messages = [Message(key.encode(), value) for key, value in changes.items()]
        async with self._turn:
            if not self._interleaved:
                for landed in await self._connections.writer.write(self._place.topic, self._place.partition, messages):
                    self._interleaved |= landed.start != self._end
                    self._end = landed.stop
            if self._interleaved:
                raise Interleaved
        for key, value in changes.items():
            (self.keys.discard if value is None else self.keys.add)(key)

    def superseded(self) -> list[StateKey]:
        """The records that a newer one, already acknowledged, has made needless."""
        newest: dict[tuple[str, str], int] = {}
        for kind, offset, name, _ in self.keys:
            newest[kind, name] = max(offset, newest.get((kind, name), 0))

        def needless(key: StateKey) -> bool:
            if key.kind == "choices":
                return key.offset <= newest.get(("marker", ""), 0)
            if key.kind == "piece":
                return key.offset < newest.get(("component", component_of(key)), 0)
            return key.offset < newest[key.kind, key.name]

        return list(filter(needless, self.keys))
