"""The Kafka host, as the web layer and `stopline serve` see it."""

import asyncio
import logging
import re
from collections.abc import AsyncIterator, Iterable, Sequence
from contextlib import AsyncExitStack, suppress
from typing import Any, NamedTuple

from aiokafka import TopicPartition
from aiokafka.errors import KafkaError

from stopline.contract.dead_letters import DeadLetter, Refusal
from stopline.contract.events import Event
from stopline.contract.limits import MAX_LIVE_COMPONENTS
from stopline.contract.plain_events import AnyEvent
from stopline.contract.record import RunRecord
from stopline.contract.status import CampaignList, CampaignStatus, Status
from stopline.engine.component import Component
from stopline.engine.policy_book import PolicyBook
from stopline.hosts.activity import Activity
from stopline.hosts.host import HostFailure, Unavailable
from stopline.hosts.kafka import faust_driver
from stopline.hosts.kafka.answering import QuestionExchange
from stopline.hosts.kafka.client_options import in_thread
from stopline.hosts.kafka.connections import Connections
from stopline.hosts.kafka.envelopes import wrap_item
from stopline.hosts.kafka.ownership import Ownership, WorkerOptions
from stopline.hosts.kafka.recovery import check_partition_counts
from stopline.hosts.kafka.watchdog import Watchdog
from stopline.hosts.kafka.writer import Message
from stopline.hosts.lost_sources import SilenceTimer
from stopline.hosts.reads import visible_components
from stopline.wire.access import explained, missing_acls
from stopline.wire.dead_letters import read_dead_letters
from stopline.wire.errors import BrokerError
from stopline.wire.questions import ANSWER_SECONDS, campaign_json, campaign_list, campaign_status, check_what_if
from stopline.wire.records import home_partition, pack
from stopline.wire.settings import BrokerSettings
from stopline.wire.topic_checks import check_topics
from stopline.wire.topics import TopicFacts, Topics, ensure_topics

log = logging.getLogger("stopline.kafka")


class _Worker(NamedTuple):
    connections: Connections
    ownership: Ownership
    exchange: QuestionExchange
    watchdog: Watchdog


def _ignore_abandoned_requests(loop: asyncio.AbstractEventLoop, context: dict[str, Any]) -> None:
    """A write that we stopped waiting for, such as a question's, may still fail inside aiokafka."""
    if not ("future" in context and isinstance(context.get("exception"), KafkaError)):
        loop.default_exception_handler(context)


class KafkaHost:
    """One worker. Those with the same broker and topic prefix share the input's partitions. See `Host`."""

    def __init__(
        self,
        settings: BrokerSettings,
        policies: PolicyBook,
        partitions: int | None = None,
        max_components: int = MAX_LIVE_COMPONENTS,
        *,
        replication_factor: int | None = None,
        session_timeout: float = 10.0,
        checkpoint_interval: float = 5.0,
        cleanup_policy_checked: bool = False,
    ) -> None:
        self.activity = Activity()
        self._settings, self._topics = settings, Topics.of(settings)
        self._partitions, self._replication_factor = partitions, replication_factor
        self._cleanup_policy_checked = cleanup_policy_checked
        self._options = WorkerOptions(policies, max_components, session_timeout, checkpoint_interval)
        self._worker: _Worker | None = None

    @property
    def ready(self) -> bool:
        worker = self._worker
        if worker is None or self.activity.retrying_writes:
            return False
        return worker.ownership.ready and worker.watchdog.reachable

    async def run(self, stop: asyncio.Event) -> None:
        # They log every retry with a traceback. What matters is raised or logged here, once.
        for library in ("aiokafka", "faust", "kafka", "mode", faust_driver.__name__):
            logging.getLogger(library).setLevel(logging.CRITICAL + 1)
        asyncio.get_running_loop().set_exception_handler(_ignore_abandoned_requests)
        try:
            async with AsyncExitStack() as stack:
                stopped, working = asyncio.create_task(stop.wait()), asyncio.create_task(self._work(stack))
                try:
                    await asyncio.wait([stopped, working], return_when=asyncio.FIRST_COMPLETED)
                    if not working.done() and self._worker is not None and self._worker.watchdog.reachable:
                        await self._worker.ownership.drain()
                finally:
                    self._worker = None
                    stopped.cancel()
                    working.cancel()
                    with suppress(asyncio.CancelledError):
                        await working
        except (BrokerError, KafkaError) as error:
            raise HostFailure(await self._explain(error)) from None

    async def _work(self, stack: AsyncExitStack) -> None:
        connections = Connections(self._settings, await in_thread(self._prepare_topics), self.activity)
        await connections.open(stack)
        await check_partition_counts(connections)
        ownership = Ownership(connections, self._options, self.activity)
        stack.push_async_callback(ownership.close)
        exchange, watchdog = QuestionExchange(connections, ownership), Watchdog(connections, ownership, self.activity)
        self._worker = _Worker(connections, ownership, exchange, watchdog)
        timer = SilenceTimer(self._components, self._caught_up, self.publish)
        duties = (ownership.run, exchange.run, timer.run, watchdog.watch_progress, watchdog.watch_topics)
        tasks = [asyncio.create_task(duty()) for duty in duties]
        try:
            done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
            done.pop().result()
        finally:
            for task in tasks:
                task.cancel()
            await asyncio.gather(*tasks, return_exceptions=True)

    def _prepare_topics(self) -> dict[str, TopicFacts]:
        facts = ensure_topics(self._settings, None, self._partitions, self._replication_factor)
        for warning in check_topics(self._settings, facts, self._replication_factor, self._cleanup_policy_checked):
            log.warning("%s", warning)
        for missing in missing_acls(self._settings, "worker"):
            log.warning("This account lacks %s", missing)
        if self._partitions not in (None, count := facts[self._topics.failures].partitions):
            log.warning("%s already exists, so it keeps its partition count of %d", self._topics.failures, count)
        return facts

    async def _explain(self, error: Exception) -> str:
        if type(error).__name__ == "InvalidSessionTimeoutError":
            return "The broker refuses this --session-timeout; see its group.min.session.timeout.ms and its maximum."
        return await in_thread(lambda: explained(self._settings, "worker", error))

    @property
    def _working(self) -> _Worker:
        if self._worker is None:
            raise Unavailable("This worker is starting or stopping.")
        return self._worker

    async def publish(self, events: Sequence[AnyEvent]) -> None:
        await self._log((key, Message(key.encode(), value)) for key, value in pack(events))

    async def refuse(self, refusals: Sequence[Refusal]) -> None:
        await self._log((refusal.key or "", wrap_item(refusal, unseen=True)) for refusal in refusals)

    async def _log(self, messages: Iterable[tuple[str, Message]]) -> None:
        connections, _, _, watchdog = self._working
        if not watchdog.reachable:
            raise Unavailable("Kafka does not answer, so nothing was taken.")
        count = connections.input.partitions
        await connections.publisher.publish((home_partition(key, count), message) for key, message in messages)

    async def status(self, key: str) -> Status | None:
        (answer,) = await self._working.exchange.ask("status", key)
        return answer.status()

    async def what_if(self, key: str, events: Sequence[Event]) -> Status | None:
        check_what_if(key, events)
        (answer,) = await self._working.exchange.ask("what_if", key, events)
        return answer.status()

    async def record(self, key: str) -> RunRecord | None:
        (answer,) = await self._working.exchange.ask("record", key)
        return answer.record

    async def campaign(self, campaign: str) -> CampaignStatus:
        return campaign_status(campaign, await self._working.exchange.ask("campaign", campaign))

    async def campaign_json(self, campaign: str) -> bytes:
        return campaign_json(campaign, await self._working.exchange.ask("campaign", campaign, written=True))

    async def campaigns(self) -> CampaignList:
        return campaign_list(await self._working.exchange.ask("campaigns"))

    async def dead_letters(self, limit: int) -> list[DeadLetter]:
        await self._working.exchange.ask("progress")
        try:
            return await in_thread(lambda: read_dead_letters(self._settings, limit, ANSWER_SECONDS))
        except BrokerError as error:
            raise Unavailable(await self._explain(error)) from None

    async def verdicts(self, after: str | None) -> AsyncIterator[tuple[str, bytes]]:
        """A cursor is the offset that follows a verdict in the verdict topic."""
        if after is not None and not re.fullmatch(r"[0-9]{1,18}", after):
            raise ValueError(f"{after!r:.40} is not a cursor of this service")
        connections, place = self._working.connections, TopicPartition(self._topics.verdicts, 0)
        try:
            async with asyncio.timeout(ANSWER_SECONDS):
                end = (await connections.end_offsets([place]))[0]
        except (KafkaError, TimeoutError):
            raise Unavailable("Kafka does not answer.") from None
        start = end if after is None else int(after)
        if start > end:
            raise ValueError(f"the cursor {after} is beyond the last verdict")
        yield str(start), b""
        async with connections.consumer(auto_offset_reset="earliest") as reader:
            reader.assign([place])
            reader.seek(place, start)
            async for record in reader:
                if record.value:
                    yield str(record.offset + 1), record.value

    def holdings(self) -> dict[int, list[Component] | None]:
        if self._worker is None:
            return {}
        held = {each.number: visible_components(each.ledger) for each in self._worker.ownership.held if each.replayed}
        return {number: held.get(number) for number in range(self._worker.connections.input.partitions)}

    def _components(self) -> list[Component]:
        held = self._worker.ownership.held if self._worker else []
        return [component for partition in held for component in partition.ledger.components.values()]

    async def _caught_up(self) -> bool:
        """Every partition must be, since a sign of life may wait in another to be forwarded."""
        _, ownership, exchange, watchdog = self._working
        await exchange.ask("progress")
        return self.ready and ownership.settled and watchdog.input_writable
