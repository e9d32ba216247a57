"""A worker's connections to the broker, other than its membership of the group."""

import asyncio
from collections.abc import AsyncIterator, Awaitable, Callable, Sequence
from contextlib import AsyncExitStack, asynccontextmanager
from typing import Any, TypeVar

from aiokafka import AIOKafkaConsumer, TopicPartition
from aiokafka.errors import KafkaError, KafkaTimeoutError

from stopline.hosts.activity import Activity
from stopline.hosts.kafka.client_options import client_options, in_thread
from stopline.hosts.kafka.writer import Publisher, Writer
from stopline.wire.settings import BrokerSettings
from stopline.wire.topics import TopicFacts, Topics

T = TypeVar("T")


class Connections:
    def __init__(self, settings: BrokerSettings, facts: dict[str, TopicFacts], activity: Activity) -> None:
        self.settings, self.topics, self.facts = settings, Topics.of(settings), facts
        self.writer = Writer(settings, activity)
        self.publisher = Publisher(settings, self.topics.failures)

    @property
    def input(self) -> TopicFacts:
        return self.facts[self.topics.failures]

    async def open(self, stack: AsyncExitStack) -> None:
        stack.push_async_callback(self.publisher.close)
        await stack.enter_async_context(self.writer.connected())
        # It fetches nothing, so no request waits behind a long poll.
        self._offsets = await stack.enter_async_context(self.consumer())

    @asynccontextmanager
    async def consumer(self, **options: Any) -> AsyncIterator[AIOKafkaConsumer]:
        """One that belongs to no group."""
        consumer = AIOKafkaConsumer(**await in_thread(lambda: client_options(self.settings)), **options)
        try:
            await patiently(consumer.start)
            yield consumer
        finally:
            await asyncio.wait([asyncio.ensure_future(consumer.stop())], timeout=1)

    def partitions(self, topic: str) -> list[TopicPartition]:
        return [TopicPartition(topic, number) for number in range(self.facts[topic].partitions)]

    async def end_offsets(self, places: Sequence[TopicPartition]) -> dict[int, int]:
        """By partition: the offset after all that is acknowledged, open transactions included."""
        return {place.partition: end for place, end in (await self._offsets.end_offsets(places)).items()}

    async def first_offsets(self, places: Sequence[TopicPartition]) -> dict[int, int]:
        return {place.partition: first for place, first in (await self._offsets.beginning_offsets(places)).items()}


async def patiently(call: Callable[[], Awaitable[T]]) -> T:
    """Wait out an absent broker. The watchdog ends a wait that goes on too long."""
    while True:
        try:
            return await call()
        except KafkaError as error:
            if not (error.retriable or isinstance(error, KafkaTimeoutError)):
                raise
        await asyncio.sleep(0.2)
