"""Writing to Kafka such that every record is acknowledged, and none overtakes one that failed."""

import asyncio
import time
from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import NamedTuple

from aiokafka import AIOKafkaProducer
from aiokafka.errors import KafkaError, KafkaTimeoutError

from stopline.hosts.host import HostFailure, Unavailable
from stopline.wire.settings import BrokerSettings

PATIENCE_SECONDS = 300.0  # how long the broker may be away before a worker gives up
PUBLISH_SECONDS = 10.0

_BATCH_BYTES = 512 * 1024
_CLOSE_SECONDS = 1.0


class Message(NamedTuple):
    key: bytes | None
    value: bytes | None
    headers: Sequence[tuple[str, bytes]] = ()


class Writer:
    """For a worker's own output, where a repeat is harmless and a gap is not."""

    def __init__(self, settings: BrokerSettings) -> None:
        self._producer = AIOKafkaProducer(
            **settings.connection(), acks="all", max_batch_size=_BATCH_BYTES, request_timeout_ms=10_000
        )

    async def start(self) -> None:
        await self._producer.start()

    async def close(self) -> None:
        await _close(self._producer)

    async def write(self, topic: str, partition: int, messages: Sequence[Message]) -> list[range]:
        """Return, once all are acknowledged, the offsets that each batch landed at. Raises HostFailure."""
        landed, done = [], 0
        while done < len(messages):
            landed.append(await self._write_batch(topic, partition, messages, done))
            done += len(landed[-1])
        return landed

    async def _write_batch(self, topic: str, partition: int, messages: Sequence[Message], first: int) -> range:
        deadline = time.monotonic() + PATIENCE_SECONDS
        while True:
            batch = self._producer.create_batch()
            for number in range(first, len(messages)):
                key, value, headers = messages[number]
                if batch.append(key=key, value=value, headers=list(headers), timestamp=None) is None:
                    break
            try:
                acknowledged = await (await self._producer.send_batch(batch, topic, partition=partition))
                return range(acknowledged.offset, acknowledged.offset + batch.record_count())
            except KafkaError as error:
                if not (error.retriable or isinstance(error, KafkaTimeoutError)) or time.monotonic() > deadline:
                    raise _refused(topic, error) from None
            await asyncio.sleep(0.2)


def _refused(topic: str, error: KafkaError) -> HostFailure:
    return HostFailure(
        f"Kafka refused a write to {topic} ({type(error).__name__}). Nothing is lost: put the broker, or the topic's "
        "settings or permissions, right and start the worker again."
    )


class Publisher:
    """For what came in over HTTP. An event may have no id, so a retry must not write it twice."""

    def __init__(self, settings: BrokerSettings, topic: str) -> None:
        self._settings, self._topic = settings, topic
        self._producer: AIOKafkaProducer | None = None
        self._turn = asyncio.Lock()

    async def publish(self, messages: Iterable[tuple[int, Message]]) -> None:
        """Write each message to its partition. Raises Unavailable, and then some of them may still be written."""
        producer, sent = None, []
        try:
            async with asyncio.timeout(PUBLISH_SECONDS):
                async with self._turn:
                    producer = self._producer = self._producer or await self._connect()
                    for partition, (key, value, headers) in messages:
                        sent.append(await producer.send(self._topic, value, key, partition, headers=list(headers)))
                await asyncio.gather(*sent)
        except (KafkaError, TimeoutError) as error:
            for delivery in sent:
                delivery.cancel()
            # After a refusal, the broker would refuse all that follows from this producer as out of sequence.
            if isinstance(error, KafkaError) and producer is self._producer:
                await self.close()
            raise Unavailable(
                f"Kafka did not acknowledge the events ({type(error).__name__}). Some may yet be counted: "
                "send them again with the same ids."
            ) from None

    async def close(self) -> None:
        producer, self._producer = self._producer, None
        if producer is not None:
            await _close(producer)

    async def _connect(self) -> AIOKafkaProducer:
        producer = AIOKafkaProducer(**self._settings.connection(), enable_idempotence=True, max_batch_size=_BATCH_BYTES)
        try:
            await producer.start()
        except BaseException:
            await _close(producer)
            raise
        return producer


async def _close(producer: AIOKafkaProducer) -> None:
    # `stop` flushes first, which takes for ever without a broker.
    await asyncio.wait([asyncio.ensure_future(producer.stop())], timeout=_CLOSE_SECONDS)
    with suppress(KafkaError):
        await producer.client.close()
