"""Faust, made to hand over whole fetches. Every use of Faust's and aiokafka's private parts is in this module.

Faust keeps the group membership on its own thread, runs the agent, and tells us of rebalances. It may drop messages
around a rebalance, so nothing here trusts it to deliver: each fetch starts where the reader says it stands, and a
dropped one is simply fetched again.
"""

import asyncio
import sys
from collections.abc import Awaitable, Coroutine
from contextlib import suppress
from itertools import islice
from typing import Any, TypeVar

import aiokafka
import faust
from aiokafka import TopicPartition
from aiokafka.consumer import fetcher as fetcher_module
from aiokafka.errors import KafkaError, OffsetOutOfRangeError
from aiokafka.protocol.commit import OffsetCommitRequest
from aiokafka.record.default_records import _DefaultRecordBatchPy
from aiokafka.record.memory_records import MemoryRecords, _MemoryRecordsPy
from faust.app.base import BootStrategy
from faust.transport.drivers import aiokafka as driver
from faust.types import ConsumerMessage
from mode.threads import WorkerThread

from stopline.hosts.kafka.client_options import client_options
from stopline.hosts.kafka.fetches import Fetch, OffsetGone, Reader, Record
from stopline.wire.settings import BrokerSettings
from stopline.wire.topics import Topics

T = TypeVar("T")

_POLL_SECONDS = 0.1
_MOST_OF_ONE, _MOST_OF_ALL = 50_000, 200_000  # records that are unpacked at once, by partitions
_FETCH_BYTES = 3 << 20  # of a partition: the more events that a component has in a fetch, the less each costs
_LEAVE_SECONDS = 3.0
_BLANKS: dict[str, Any] = {"timestamp": 0.0, "timestamp_type": 0, "headers": None, "key": None, "checksum": None}


class Intake:
    """A Faust app in the service's consumer group, with one agent on the input topic."""

    def __init__(self, settings: BrokerSettings, session_timeout: float, reader: Reader) -> None:
        self.settings, self.session_timeout, self.reader = settings, session_timeout, reader
        self.topic = Topics.of(settings).failures
        self._failure: BaseException | None = None
        self._untaken, self._taking, self._all_taken = False, False, asyncio.Event()
        self._app = app = _App(
            settings.topic_prefix,
            env={},
            web_enabled=False,
            topic_allow_declare=False,
            topic_disable_leader=True,
            stream_wait_empty=False,
            stream_recovery_delay=0,
        )
        app.intake = self
        app.transport = _Transport(app.conf.broker_consumer, app)
        app.agent(app.topic(self.topic, schema=_AsIs(), acks=False), name="stopline")(self._agent())
        app.on_partitions_revoked.connect(self._on_revoked)  # type: ignore[arg-type]
        app.on_partitions_assigned.connect(self._on_assigned)  # type: ignore[arg-type]

    async def run(self) -> None:
        """Consume until cancelled. Raises whatever Faust would have swallowed."""
        starting = asyncio.ensure_future(self._app.start())
        try:
            while True:
                await asyncio.sleep(_POLL_SECONDS)
                if starting.done():
                    starting.result()
                if failure := self._failure or self._app.crash_reason:
                    raise failure
                if self._thread._consumer is not None:
                    # A worker with no partitions never fetches, and so would never hear that the group refuses it.
                    await self._in_thread(self._thread.check_group())
        finally:
            starting.cancel()

    async def committed(self, partition: int) -> int:
        consumer = self._thread._ensure_consumer()
        return await self._in_thread(consumer.committed(TopicPartition(self.topic, partition))) or 0

    async def commit(self, partition: int, offset: int) -> None:
        """Try to. Recovery goes by the checkpoint; the commit shows lag to Kafka's tools, and lost state to us."""
        commit = self._thread.offer_commit(TopicPartition(self.topic, partition), offset)
        with suppress(KafkaError, TimeoutError):
            await asyncio.wait_for(self._in_thread(commit), _LEAVE_SECONDS)

    async def close(self) -> None:
        """Leave the group, so that the others need not wait for the session to time out."""
        if self._thread._consumer is not None:
            await asyncio.wait([asyncio.ensure_future(self._app.stop())], timeout=_LEAVE_SECONDS)

    @property
    def _thread(self) -> "_Thread":
        thread: _Thread = self._app.consumer._thread  # type: ignore[attr-defined]
        return thread

    def _in_thread(self, call: Coroutine[Any, Any, T]) -> Awaitable[T]:
        # Faust's own queue to the thread runs two calls at a time, and cannot cancel them.
        return asyncio.wrap_future(asyncio.run_coroutine_threadsafe(call, self._thread.thread_loop))

    async def fetch(self) -> list[Fetch]:
        """The next fetches, once the last are taken, which keeps memory flat however large the backlog."""
        if self._untaken:
            with suppress(TimeoutError):
                async with asyncio.timeout(_POLL_SECONDS):
                    await self._all_taken.wait()
        positions = self.reader.positions()
        if self._taking or self._failure or self._app.rebalancing or not positions:
            await asyncio.sleep(0.01)
            return []
        try:
            fetches = await self._in_thread(self._thread.fetch(positions))
        except Exception as error:
            self._failure = error
            return []
        self._untaken = bool(fetches)
        self._all_taken.clear()
        return fetches

    def _agent(self) -> Any:
        async def agent(stream: faust.StreamT[list[Fetch]]) -> None:
            async for fetches in stream:
                self._taking = True
                await asyncio.gather(*map(self._take, fetches))
                self._taking = self._untaken = False
                self._all_taken.set()

        return agent

    async def _take(self, fetch: Fetch) -> None:
        try:
            await self.reader.take(fetch)
        except Exception as error:  # Faust would log it and go on
            self._failure = self._failure or error

    async def _on_revoked(self, _app: object, _revoked: object, **_: object) -> None:
        await self.reader.revoked()

    async def _on_assigned(self, _app: object, assigned: set[TopicPartition], **_: object) -> None:
        self.reader.assigned({each.partition for each in assigned})


class _Boot(BootStrategy):
    enable_kafka_producer = False  # it commits offsets past refused writes; see `writer`


class _App(faust.App):
    BootStrategy = _Boot
    intake: Intake

    def _create_directories(self) -> None:
        """Nothing is kept on disk, and the working directory may be read-only."""


class _AsIs(faust.Schema):  # type: ignore[type-arg]
    def loads_value(self, app: Any, message: Any, **_: Any) -> Any:
        return message.value


class _DaemonThread(WorkerThread):
    """One that waits for an absent broker must not keep the process alive."""

    def start(self) -> None:
        self.daemon = True
        super().start()


class _Thread(driver.AIOKafkaConsumerThread):
    Worker = _DaemonThread
    _undecodable: frozenset[TopicPartition] = frozenset()  # partitions whose next fetch needs `_LenientRecords`
    app: _App

    def _create_worker_consumer(self, transport: Any) -> aiokafka.AIOKafkaConsumer:
        intake = self.app.intake
        session_ms = int(intake.session_timeout * 1000)
        return aiokafka.AIOKafkaConsumer(
            **client_options(intake.settings),
            group_id=intake.settings.topic_prefix,
            isolation_level="read_committed",
            enable_auto_commit=False,
            auto_offset_reset="none",  # an offset that is gone is an error, and never a jump
            session_timeout_ms=session_ms,
            heartbeat_interval_ms=min(500, session_ms // 4),
            rebalance_timeout_ms=session_ms + 20_000,  # a join that outlasts the request timeout is sent again
            max_poll_interval_ms=sys.maxsize,  # neither a slow fit nor having no partition is a reason to leave
            fetch_max_wait_ms=int(_POLL_SECONDS * 1000),
            max_partition_fetch_bytes=_FETCH_BYTES,
        )

    async def on_thread_stop(self) -> None:
        try:
            await super().on_thread_stop()
        except asyncio.CancelledError:  # aiokafka lets it out of a fetch that was waiting to try an absent broker again
            await self._ensure_consumer()._client.close()

    async def check_group(self) -> None:
        if (coordinator := self._ensure_consumer()._coordinator) is not None:
            coordinator.check_errors()

    async def offer_commit(self, partition: TopicPartition, offset: int) -> None:
        """Send a commit and ignore the answer.

        One sent during a rebalance is refused after it. aiokafka would then throw its new membership away and join
        again, which starts another rebalance, and so on for as long as commits keep coming.
        """
        consumer = self._ensure_consumer()
        group = consumer._coordinator
        if group.generation > 0 and partition in consumer.assignment():
            offsets = [(partition.topic, [(partition.partition, offset, "")])]
            retention = OffsetCommitRequest.DEFAULT_RETENTION_TIME
            request = OffsetCommitRequest(group.group_id, group.generation, group.member_id, retention, offsets)
            await group._send_req(request)

    async def fetch(self, positions: dict[int, int]) -> list[Fetch]:
        consumer = self._ensure_consumer()
        fetcher, subscriptions = consumer._fetcher, consumer._subscription
        if subscriptions.reassignment_in_progress:
            await asyncio.sleep(0.01)
            return []
        wanted = {each: positions[each.partition] for each in consumer.assignment() if each.partition in positions}
        for each, offset in wanted.items():
            state = subscriptions._assigned_state(each)
            if not state.has_valid_position or state.position != offset:
                consumer.seek(each, offset)
        if fetcher._records.keys().isdisjoint(wanted):
            if fetcher.error_future.done():
                fetcher.error_future.result()
            waiter = fetcher._create_fetch_waiter()
            await asyncio.wait([waiter], timeout=_POLL_SECONDS)
            waiter.cancel()
        fetches, most = [], min(_MOST_OF_ONE, _MOST_OF_ALL // (len(wanted) or 1) + 1)
        for each in wanted.keys() & fetcher._records.keys():
            try:
                fetches.append(_drain(fetcher, each, wanted[each], most))
                self._undecodable -= {each}
            except UnicodeDecodeError:
                self._undecodable |= {each}
                consumer.seek(each, wanted[each])
        fetcher_module.MemoryRecords = MemoryRecords if self._undecodable.isdisjoint(wanted) else _LenientRecords
        return [fetch for fetch in fetches if fetch.end > fetch.start]


def _drain(fetcher: Any, partition: TopicPartition, start: int, most: int) -> Fetch:
    """As aiokafka's `getmany`, but it tells where the fetch ended, and builds no second object for each record."""
    result = fetcher._records[partition]
    if not hasattr(result, "getall"):
        try:
            result.check_raise()
        except OffsetOutOfRangeError:
            raise OffsetGone(partition.partition, start) from None
    unpacker = result._partition_records
    current, records = unpacker.next_fetch_offset == start, []
    if current and result.check_assignment(partition):
        unpacker._consumer_record = _as_decoded
        records = list(islice(unpacker._records_iterator, most))
        result._update_position()
    if len(records) < most:
        del fetcher._records[partition]
        fetcher._notify(fetcher._wait_consume_future)
    return Fetch(partition.partition, start, unpacker.next_fetch_offset if current else start, records)


def _as_decoded(_partition: TopicPartition, record: Record) -> Record:
    return record


class _LenientRecords(_MemoryRecordsPy):  # type: ignore[misc]
    """A slow decoder that gets past a header whose name is not UTF-8, which brokers take and aiokafka cannot read."""

    def next_batch(self) -> Any:
        raw, batch = self._next_slice, super().next_batch()
        return _LenientBatch(raw) if raw[self.MAGIC_OFFSET] >= 2 else batch


class _LenientBatch(_DefaultRecordBatchPy):  # type: ignore[misc]
    def __iter__(self) -> Any:
        self._maybe_uncompress()
        self._buffer: bytearray = _LenientBytes(self._buffer)
        return self


class _LenientBytes(bytearray):
    def __getitem__(self, place: Any) -> Any:
        found = super().__getitem__(place)
        return _LenientBytes(found) if isinstance(place, slice) else found

    def decode(self, encoding: str = "utf-8", errors: str = "replace") -> str:
        return super().decode(encoding, errors)


class _Consumer(driver.Consumer):
    app: _App

    def _new_consumer_thread(self) -> _Thread:
        return _Thread(self, loop=self.loop, beacon=self.beacon)

    async def _getmany(self, active_partitions: Any, timeout: float) -> Any:
        intake = self.app.intake
        fetches = await intake.fetch()  # as one message, so that one partition works while another awaits the broker
        return {faust.types.TP(intake.topic, fetches[0].partition): [fetches]} if fetches else {}

    def _to_message(self, tp: Any, record: Any) -> ConsumerMessage:
        # With every offset at 0, Faust sees neither gaps nor repeats.
        place = {"topic": tp.topic, "partition": tp.partition, "tp": tp, "offset": 0}
        return ConsumerMessage(**place, **_BLANKS, value=record, generation_id=self.app.consumer_generation_id)

    def highwater(self, tp: Any) -> int:
        return 0  # Faust asks from the main thread, and the other may have given the partition up

    async def perform_seek(self) -> None:
        """Each fetch seeks for itself."""

    async def verify_all_partitions_active(self) -> None:
        """Faust's warnings go by offsets that it does not see."""


class _Transport(driver.Transport):
    Consumer = _Consumer
