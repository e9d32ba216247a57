"""Writing to Kafka such that every record is acknowledged, and none overtakes one that failed."""

import asyncio
import logging
import time
from collections import Counter
from collections.abc import AsyncIterator, Iterable, Iterator, Sequence
from contextlib import ExitStack, asynccontextmanager, contextmanager, suppress
from itertools import count
from typing import Any, NamedTuple

from aiokafka import AIOKafkaProducer
from aiokafka.errors import KafkaError, KafkaTimeoutError

from stopline.hosts.activity import Activity
from stopline.hosts.host import HostFailure, Unavailable
from stopline.hosts.kafka.client_options import client_options, in_thread
from stopline.wire.settings import BrokerSettings
from stopline.wire.topics import Topics

log = logging.getLogger("stopline.kafka")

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

    def __init__(self, settings: BrokerSettings, activity: Activity) -> None:
        self._settings, self._activity = settings, activity
        self._retrying: Counter[str] = Counter()  # writes, by topic
        self._causes_told: dict[str, set[str]] = {}  # by topic, since it last took writes

    @asynccontextmanager
    async def connected(self) -> AsyncIterator[None]:
        self._producer = await _new_producer(self._settings, Topics.of(self._settings), acks="all")
        try:
            yield
        finally:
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
        with ExitStack() as retrying:
            for attempt in count():
                batch = self._producer.create_batch()
                for number in range(first, len(messages)):
                    key, value, headers = messages[number]
                    if batch.append(key=key, value=value, headers=list(headers), timestamp=None) is None:
                        break
                try:
                    acknowledged = await (await self._producer.send_batch(batch, topic, partition=partition))
                    break
                except KafkaError as error:
                    if not (error.retriable or isinstance(error, KafkaTimeoutError)) or time.monotonic() > deadline:
                        raise _refused(topic, error) from None
                    if not attempt:
                        retrying.enter_context(self._reporting_retries(topic))
                    self._tell_cause(topic, _cause(topic, error))
                await asyncio.sleep(0.2)
        return range(acknowledged.offset, acknowledged.offset + batch.record_count())

    def _tell_cause(self, topic: str, cause: str) -> None:
        """Each one once. The first is often only a timeout, and the one to mend comes after it."""
        if cause not in (told := self._causes_told.setdefault(topic, set())):
            told.add(cause)
            log.warning("Kafka takes no writes to %s (%s); trying again", topic, cause)

    @contextmanager
    def _reporting_retries(self, topic: str) -> Iterator[None]:
        """The producer has already tried for a request's timeout, so this is no passing change of leader."""
        if not self._retrying[topic]:
            self._causes_told.pop(topic, None)
        self._retrying[topic] += 1
        self._activity.retrying_writes += 1
        try:
            yield
        finally:
            self._retrying[topic] -= 1
            self._activity.retrying_writes -= 1
        if not self._retrying[topic]:
            log.info("Kafka takes writes to %s again", topic)


def _cause(topic: str, error: Exception) -> str:
    name = type(error).__name__
    if name.startswith("NotEnoughReplicas"):
        return f"{name}: fewer replicas are in sync than min.insync.replicas"
    if name.startswith("TopicAuthorization"):
        return f"this account lacks Write on the topic {topic}"
    if name.startswith("ClusterAuthorization"):
        return f"this account lacks Write on the topic {topic}, or before Kafka 2.8 IdempotentWrite on the cluster"
    return name


def _refused(topic: str, error: KafkaError) -> HostFailure:
    return HostFailure(
        f"Kafka refused a write to {topic} ({_cause(topic, error)}). Nothing is lost: put the broker, or the topic's "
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
                    if self._producer is None:
                        self._producer = await _new_producer(self._settings, [self._topic], enable_idempotence=True)
                    producer = self._producer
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
                f"Kafka did not acknowledge the events ({_cause(self._topic, error)}). Some may yet be counted: "
                "send them again with the same ids."
            ) from None

    async def close(self) -> None:
        producer, self._producer = self._producer, None
        if producer is not None:
            await _close(producer)


async def _new_producer(settings: BrokerSettings, topics: Iterable[str], **options: Any) -> AIOKafkaProducer:
    options |= await in_thread(lambda: client_options(settings))
    producer = AIOKafkaProducer(**options, max_batch_size=_BATCH_BYTES)
    try:
        await producer.start()
        await producer.client.set_topics(list(topics))  # with none, each refresh lists the whole cluster's
    except BaseException:
        await _close(producer)
        raise
    return producer


async def _close(producer: AIOKafkaProducer) -> None:
    # `stop` flushes first, which takes for ever without a broker.
    await asyncio.wait([asyncio.ensure_future(producer.stop())], timeout=_CLOSE_SECONDS)
    with suppress(KafkaError):
        await producer.client.close()
