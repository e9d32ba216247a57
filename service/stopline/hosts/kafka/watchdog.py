"""Noticing what no error would report: changed topics, an absent broker, and a worker that gets nowhere."""

import asyncio
import logging
import time
from contextlib import ExitStack
from typing import NamedTuple

from aiokafka.errors import KafkaError
from kafka import KafkaAdminClient
from kafka.errors import KafkaError as AdminError

from stopline.hosts.activity import Activity
from stopline.hosts.host import HostFailure
from stopline.hosts.kafka import writer
from stopline.hosts.kafka.client_options import in_thread
from stopline.hosts.kafka.connections import Connections
from stopline.hosts.kafka.ownership import Ownership
from stopline.hosts.kafka.recovery import recreated, repartitioned
from stopline.wire.admin import administer
from stopline.wire.errors import BrokerError
from stopline.wire.topic_checks import Configs, check_cleanup, cleanup_policies, read_configs
from stopline.wire.topics import TopicFacts, describe

log = logging.getLogger("stopline.kafka")

LOOK_SECONDS = 1.0
STALL_SECONDS = 1200.0  # longer than the 15 minutes for which a broker lets a transaction stay open

_REPLY_SECONDS = 5.0


class _Found(NamedTuple):
    facts: dict[str, TopicFacts]
    configs: Configs


class Watchdog:
    def __init__(self, connections: Connections, ownership: Ownership, activity: Activity) -> None:
        self._connections, self._ownership, self._activity = connections, ownership, activity
        self._committed: dict[int, int] | None = None
        self.reachable = self.input_writable = True
        self._admin: KafkaAdminClient | None = None
        self._opened = ExitStack()
        self._last_seen = self._last_ready = time.monotonic()
        self._last_moved: dict[int, tuple[int, float]] = {}

    async def watch_progress(self) -> None:
        """Keep the lag and `reachable` current until cancelled. Raises HostFailure."""
        inputs = self._connections.partitions(self._connections.topics.failures)
        while True:
            try:
                async with asyncio.timeout(_REPLY_SECONDS):
                    ends = await self._connections.end_offsets(inputs)
            except (KafkaError, TimeoutError):
                self._miss_broker()
            else:
                if not self.reachable:
                    log.info("Kafka answers again")
                self.reachable, self._last_seen = True, time.monotonic()
                self._check_progress(ends)
            await asyncio.sleep(LOOK_SECONDS)

    def _miss_broker(self) -> None:
        address = self._connections.settings.address
        if self.reachable:
            log.warning("Kafka at %s does not answer; waiting for it", address)
        self.reachable = False
        if time.monotonic() - self._last_seen > writer.PATIENCE_SECONDS:
            raise HostFailure(f"Kafka at {address} has not answered for {writer.PATIENCE_SECONDS:g} seconds.")

    def _check_progress(self, ends: dict[int, int]) -> None:
        now, before, self._last_moved = time.monotonic(), self._last_moved, {}
        if (committed := self._committed) is not None:
            self._activity.group_lag = {each: max(0, end - committed.get(each, 0)) for each, end in ends.items()}
        if self._ownership.ready and self._ownership.settled:
            self._last_ready = now
        elif now - self._last_ready > STALL_SECONDS:
            raise HostFailure(f"This worker could not join its group and recover in {STALL_SECONDS:g} seconds.")
        for number, partition in self._ownership.partitions.items():
            partition.see_end(ends[number])
            if partition.next < partition.end:
                offset, since = before.get(number, (-1, now))
                self._last_moved[number] = (partition.next, since if offset == partition.next else now)
                if now - self._last_moved[number][1] > STALL_SECONDS:
                    raise HostFailure(
                        f"Input partition {number} has been stuck at offset {offset} for {STALL_SECONDS:g} seconds. "
                        "Look for a hanging transaction with kafka-transactions.sh find-hanging."
                    )

    async def watch_topics(self) -> None:
        """Raise HostFailure or BrokerError once a topic is not as the worker found it. Keep the commits current."""
        last = None
        try:
            while True:
                await asyncio.sleep(LOOK_SECONDS)
                found = await in_thread(self._look)
                if found is not None:
                    check_cleanup(self._connections.topics, found.configs, must_be_known=False)
                    self._check_input_replicas(found)
                    if found.facts == last:  # a broker that is starting may not know of a topic yet
                        self._check_topics(found.facts)
                last = found and found.facts
        finally:
            in_thread(self._opened.close)

    def _look(self) -> _Found | None:
        settings, topics, found = self._connections.settings, self._connections.topics, None
        try:
            if self._admin is None:
                self._admin = self._opened.enter_context(administer(settings, _REPLY_SECONDS))
            configs = read_configs(self._admin, [*cleanup_policies(topics)], ["cleanup.policy", "min.insync.replicas"])
            found = _Found(describe(self._admin, topics), configs)
            commits = self._admin.list_group_offsets(settings.topic_prefix)[settings.topic_prefix].items()
            self._committed = {at.partition: max(0, each.offset) for at, each in commits if at.topic == topics.failures}
        except (BrokerError, AdminError, OSError):
            self._admin = None
            self._opened.close()
        return found

    def _check_input_replicas(self, found: _Found) -> None:
        name = self._connections.topics.failures
        facts, least = found.facts.get(name), found.configs[name].get("min.insync.replicas")
        writable = facts is None or least is None or facts.in_sync >= min(int(least.value), facts.replicas)
        if self.input_writable and not writable:
            log.warning("Fewer replicas of %s are in sync than min.insync.replicas, so it takes no events", name)
        self.input_writable = writable

    def _check_topics(self, found: dict[str, TopicFacts]) -> None:
        topics, facts = self._connections.topics, self._connections.facts
        for name in topics:
            before, now = facts[name], found.get(name)
            if now is None or now.replaces(before.id):
                if name == topics.failures:
                    raise HostFailure(recreated(name))
                raise HostFailure(f"{name} was deleted or recreated while this worker ran. Start the worker again.")
            if name == topics.failures and now.partitions != before.partitions:
                raise HostFailure(repartitioned(name, before.partitions, now.partitions))
            if now.has_id:
                facts[name] = before._replace(id=now.id)
