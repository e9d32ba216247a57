"""An input partition at work: taking fetches, sending what they yield, and saving checkpoints in between."""

import asyncio
from collections.abc import AsyncIterator, Awaitable, Callable, Iterator
from contextlib import AsyncExitStack, asynccontextmanager
from time import perf_counter
from typing import TypeVar

from stopline.hosts.activity import Activity
from stopline.hosts.engine_faults import try_saving
from stopline.hosts.kafka.changelog import Changelog
from stopline.hosts.kafka.connections import Connections
from stopline.hosts.kafka.fetches import Fetch
from stopline.hosts.kafka.large_states import state_records
from stopline.hosts.kafka.processor import Processor
from stopline.hosts.kafka.state_format import StateKey

T = TypeVar("T")

_SLICE_SECONDS = 0.25  # the most work whose verdicts wait to be sent together
_SAVE_SECONDS = 0.005  # the longest that a checkpoint holds up events
_TURNS_FOR_A_WRITE = 12  # of the event loop, from one batch's acknowledgement until the next has left


class Abandoned(Exception):
    """What is in memory can no longer be trusted. The partition must be recovered again."""


class Partition:
    """Whenever its lock is free, everything below `next` is applied and all that came of it is acknowledged."""

    def __init__(
        self,
        connections: Connections,
        changelog: Changelog,
        processor: Processor,
        offset: int,
        end: int,
        activity: Activity,
    ) -> None:
        self._connections, self._changelog, self._activity = connections, changelog, activity
        self.processor, self.ledger, self.number = processor, processor.ledger, processor.number
        self.next = self.saved = offset
        self.end = self._end_at_recovery = end  # of the input, when last seen
        self.saving_seconds = 0.0  # the work of the last checkpoint
        self.paused = False  # takes no further slice, as it is about to be handed over
        self.abandoned = asyncio.Event()
        self._replayed_at = max(processor.ahead.values(), default=0)
        self._lock, self._saving, self._advanced = asyncio.Lock(), asyncio.Lock(), asyncio.Event()

    @property
    def replayed(self) -> bool:
        """Until then it may show an older state than its last owner did."""
        return self.next >= self._end_at_recovery and not self.abandoned.is_set()

    async def take(self, fetch: Fetch, turn: asyncio.Lock) -> None:
        """Raises Abandoned, Interleaved or HostFailure.

        Partitions work in `turn`, and send out of it. All at once, they would also wait for the broker all at once.
        """
        if fetch.start != self.next:
            return  # left over from before a rebalance; the next fetch starts in the right place
        pauses = self.processor.process(fetch.records)
        while self.next < fetch.end:
            async with AsyncExitStack() as until_sent:
                async with turn:
                    await until_sent.enter_async_context(self._exclusively())
                    if self.paused:
                        return
                    started = perf_counter()
                    reached = await _work_a_slice(pauses, self._activity)
                self._activity.sending += 1
                try:
                    await self._send()
                finally:
                    self._activity.sending -= 1
                self._advance(fetch.end if reached is None else reached)
                self._activity.processed_batch(perf_counter() - started)

    async def _send(self) -> None:
        output = self.processor.take_output()
        await self._changelog.write(self.ledger.take_unwritten())
        topics, write = self._connections.topics, self._connections.writer.write
        writes: list[Awaitable[object]] = [write(topics.failures, *each) for each in output.forwards.items()]
        if output.verdicts:
            writes.append(write(topics.verdicts, 0, output.verdicts))
        if output.dead_letters:
            writes.append(write(topics.dead_letters, 0, output.dead_letters))
        await (writes[0] if len(writes) == 1 else asyncio.gather(*writes))

    def _advance(self, offset: int) -> None:
        self.next = offset
        if offset >= self._replayed_at:
            self.processor.ahead.clear()
        self.see_end(offset)
        self._advanced.set()
        self._advanced = asyncio.Event()

    def see_end(self, end: int) -> None:
        self.end = max(self.end, end)
        if not self.paused and not self.abandoned.is_set():
            self._activity.lag[self.number] = self.end - self.next

    async def read_at(self, offset: int, read: Callable[[], T]) -> T:
        """Wait until the input below `offset` is processed, and call `read` between slices. Raises Abandoned."""
        while self.next < offset and not self.abandoned.is_set():
            await self._advanced.wait()
        async with self._lock:
            self._check()
            return read()

    async def checkpoint(self) -> None:
        """Save the changed components a few at a time, while events go on, and then the marker."""
        async with self._saving:
            async with self._exclusively():
                offset, marker = self.next, self.processor.marker.model_copy(deep=True)
                marker.components, pending = len(self.ledger.components), list(self.ledger.changed)
            if offset == self.saved:
                return
            self.saving_seconds = 0.0
            async with self._all_or_abandon():
                unsaved: list[str] = []
                while pending:
                    async with self._exclusively():
                        records = self._save_some(pending, unsaved)
                    await self._changelog.write(records)
                if unsaved:  # the marker waits for them, so their input is replayed
                    offset = self.saved
                else:
                    await self._changelog.write([(StateKey("marker", offset), marker.model_dump_json().encode())])
                await self._changelog.write((key, None) for key in self._changelog.superseded())
            self.saved = offset
            self.ledger.forget_choices(offset)

    def _save_some(self, pending: list[str], unsaved: list[str]) -> list[tuple[StateKey, bytes]]:
        started = perf_counter()
        records: list[tuple[StateKey, bytes]] = []
        while pending and not (records and perf_counter() - started > _SAVE_SECONDS):
            key = pending.pop()
            if (state := try_saving(self.ledger.components[key])) is None:
                unsaved.append(key)
            else:
                self.ledger.changed.discard(key)
                records += state_records(StateKey("component", self.next, key), state)
        self.saving_seconds += perf_counter() - started
        return records

    def abandon(self) -> None:
        self.abandoned.set()
        self._advanced.set()

    def _check(self) -> None:
        if self.abandoned.is_set():
            raise Abandoned

    @asynccontextmanager
    async def _exclusively(self) -> AsyncIterator[None]:
        async with self._lock, self._all_or_abandon():
            yield

    @asynccontextmanager
    async def _all_or_abandon(self) -> AsyncIterator[None]:
        self._check()
        try:
            yield
        except BaseException:
            self.abandon()
            raise


async def _work_a_slice(pauses: Iterator[int | None], activity: Activity) -> int | None:
    """The offset that it stopped at, or None if no work is left."""
    until = perf_counter() + _SLICE_SECONDS
    for offset in pauses:
        for _ in range(_TURNS_FOR_A_WRITE if activity.sending else 1):
            await asyncio.sleep(0)
        if offset is not None and perf_counter() > until:
            return offset
    return None
