"""The partitions that the group has given this worker, each recovered and then checkpointed by a task of its own."""

import asyncio
import logging
import math
import random
import time
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from stopline.engine.policy_book import PolicyBook
from stopline.hosts.activity import Activity
from stopline.hosts.host import HostFailure
from stopline.hosts.kafka.changelog import Interleaved
from stopline.hosts.kafka.choices import RecordingLedger
from stopline.hosts.kafka.connections import Connections, patiently
from stopline.hosts.kafka.faust_driver import Intake
from stopline.hosts.kafka.fetches import Fetch, OffsetGone
from stopline.hosts.kafka.partition import Abandoned, Partition
from stopline.hosts.kafka.recovery import check_retained, recover

log = logging.getLogger("stopline.kafka")

_HANDOVER_SECONDS = 10.0
_REBALANCE_SECONDS = 30.0  # beyond a session timeout, to hand over and recover
_SAVING_SHARE = 0.02  # of a worker's time, at most: a costly checkpoint puts off the next
_LONGEST_INTERVAL = 60.0


@dataclass(frozen=True)
class WorkerOptions:
    policies: PolicyBook
    max_components: int
    session_timeout: float
    checkpoint_interval: float


class Ownership:
    def __init__(self, connections: Connections, options: WorkerOptions, activity: Activity) -> None:
        self._connections, self._options, self._activity = connections, options, activity
        self.intake = Intake(connections.settings, options.session_timeout, self)
        # Partitions are kept through a rebalance, as most come back.
        self._recovered: dict[int, Partition] = {}
        self._tasks: dict[int, asyncio.Task[None]] = {}
        self._in_group = self._stopping = False
        self._last_settled = -math.inf
        self._turn_to_work = asyncio.Lock()
        self._failed: asyncio.Future[BaseException] = asyncio.get_running_loop().create_future()

    @property
    def partitions(self) -> dict[int, Partition]:
        """Those that are this worker's now, and recovered."""
        return self._recovered if self._in_group else {}

    @property
    def settled(self) -> bool:
        """In the group, with every partition recovered."""
        return self._in_group and not self._stopping and len(self._recovered) == len(self._tasks)

    @property
    def ready(self) -> bool:
        """Settled, or lately so. Every worker rebalances at once, and meanwhile takes events and puts questions."""
        if self.settled:
            self._last_settled = time.monotonic()
        grace = self._options.session_timeout + _REBALANCE_SECONDS
        return not self._stopping and time.monotonic() < self._last_settled + grace

    @property
    def held(self) -> list[Partition]:
        """For metrics, which should not vanish for a rebalance: those that are this worker's, or were until it."""
        return list(self._recovered.values()) if self._in_group or self.ready else []

    async def run(self) -> None:
        """Work until cancelled. Raises whatever stops the work."""
        consuming = asyncio.ensure_future(self.intake.run())
        try:
            endings: list[asyncio.Future[Any]] = [consuming, self._failed]
            await asyncio.wait(endings, return_when=asyncio.FIRST_COMPLETED)
            if consuming.done():
                consuming.result()
            raise self._failed.result()
        except OffsetGone as gone:
            await check_retained(self._connections, gone.partition, gone.offset)
            raise HostFailure(
                f"Kafka no longer has offset {gone.offset} of input partition {gone.partition}."
            ) from None
        finally:
            consuming.cancel()

    async def drain(self) -> None:
        """Finish the slices in hand and save them. The rest waits in the topic."""
        self._stopping = True
        for partition in self._recovered.values():
            partition.paused = True
        await self._save_all()
        if self._failed.done():
            raise self._failed.result()

    async def close(self) -> None:
        self._stopping = True
        self.assigned(set())
        self._in_group = False
        await self.intake.close()

    def positions(self) -> dict[int, int]:
        return {} if self._stopping else {number: partition.next for number, partition in self.partitions.items()}

    async def take(self, fetch: Fetch) -> None:
        if (partition := self.partitions.get(fetch.partition)) is not None:
            with suppress(Abandoned, Interleaved):  # its task recovers it again
                await partition.take(fetch, self._turn_to_work)

    async def revoked(self) -> None:
        self._in_group = False
        for partition in self._recovered.values():
            partition.paused = True
        await self._save_all()

    def assigned(self, partitions: set[int]) -> None:
        # The watchdog reports partitions that were added under a running service.
        numbers = {each for each in partitions if each < self._connections.input.partitions and not self._stopping}
        for number in self._tasks.keys() - numbers:
            self._tasks.pop(number).cancel()
            self._drop(number)
        for number in numbers - self._tasks.keys():
            self._tasks[number] = asyncio.create_task(self._recover_and_save(number))
            self._tasks[number].add_done_callback(self._report)
        for partition in self._recovered.values():
            partition.paused = False
        self._in_group = True
        if not self._stopping:
            log.info("This worker has input partitions: %s", ", ".join(map(str, sorted(numbers))) or "none")

    async def _recover_and_save(self, number: int) -> None:
        while True:
            with suppress(Abandoned, Interleaved):
                self._recovered[number] = partition = await self._recover(number)
                partition.see_end(partition.next)
                while True:
                    rest = min(partition.saving_seconds * len(self._tasks) / _SAVING_SHARE, _LONGEST_INTERVAL)
                    with suppress(TimeoutError):
                        async with asyncio.timeout(max(self._options.checkpoint_interval, rest)):
                            await partition.abandoned.wait()
                    await self._save(partition)
            self._drop(number)
            # If the other writer is the rightful owner, a heartbeat says so in this time.
            await asyncio.sleep(random.uniform(0.5, 1.0))
            log.info("Partition %d may have had another owner; reading its state again", number)

    async def _recover(self, number: int) -> Partition:
        ledger = RecordingLedger(self._options.policies, self._options.max_components, self._live_count)
        committed = await patiently(lambda: self.intake.committed(number))
        partition = await recover(self._connections, number, committed, ledger, self._activity)
        log.info(
            "Partition %d goes on from offset %d with %d components", number, partition.next, len(ledger.components)
        )
        return partition

    async def _save(self, partition: Partition) -> None:
        await partition.checkpoint()
        # Even when idle, since the broker forgets old commits.
        await self.intake.commit(partition.number, partition.saved)

    async def _save_all(self) -> None:
        """Spare the next owner a replay, if that can be done in good time."""
        saves = [asyncio.create_task(self._save(partition)) for partition in self._recovered.values()]
        for each in saves:
            each.add_done_callback(self._report)
        if saves:
            await asyncio.wait(saves, timeout=_HANDOVER_SECONDS)

    def _drop(self, number: int) -> None:
        self._activity.lag.pop(number, None)
        if (partition := self._recovered.pop(number, None)) is not None:
            partition.abandon()

    def _live_count(self) -> int:
        return sum(partition.ledger.live_count() for partition in self._recovered.values())

    def _report(self, task: "asyncio.Task[None]") -> None:
        error = None if task.cancelled() else task.exception()
        if error is not None and not isinstance(error, Abandoned | Interleaved) and not self._failed.done():
            self._failed.set_result(error)
