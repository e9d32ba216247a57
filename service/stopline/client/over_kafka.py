"""The client's calls as Kafka records."""

import threading
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from kafka import KafkaConsumer, KafkaProducer, TopicPartition, errors

from stopline.client.errors import NoAnswer, NotDelivered
from stopline.contract.dead_letters import DeadLetter
from stopline.contract.events import Event
from stopline.contract.fields import component_key
from stopline.contract.record import RunRecord
from stopline.contract.status import CampaignList, CampaignStatus, Status
from stopline.wire.access import Role, explained
from stopline.wire.errors import BrokerError
from stopline.wire.inquirer import Inquirer
from stopline.wire.producers import discard_producer
from stopline.wire.records import pack
from stopline.wire.settings import BrokerSettings
from stopline.wire.topics import Topics, ensure_topics

_CONNECTING = 5.0  # seconds: a broker that is up answers well within this
_BATCH_EVENTS = 20_000


@contextmanager
def _explaining_failures(settings: BrokerSettings, role: Role) -> Iterator[None]:
    try:
        yield
    except (BrokerError, errors.KafkaError, OSError) as error:
        raise NoAnswer(explained(settings, role, error)) from None


class OverKafka:
    """Calls take turns, so threads may share one."""

    def __init__(self, broker: str | BrokerSettings, timeout: float) -> None:
        self._settings = BrokerSettings(broker) if isinstance(broker, str) else broker
        self._topics = Topics.of(self._settings)
        self.timeout = timeout
        self._turn = threading.Lock()
        self._producer: KafkaProducer | None = None
        self._inquirer = Inquirer(self._settings)
        self._reached = False

    def __str__(self) -> str:
        return f"{self._topics.failures} at {self._settings.address}"

    def publish(self, events: Sequence[Event]) -> None:
        with self._turn:
            for delivered in range(0, len(events), _BATCH_EVENTS):
                try:
                    with _explaining_failures(self._settings, "harness"):
                        self._deliver(events[delivered : delivered + _BATCH_EVENTS])
                except BaseException as error:
                    # Whatever is still queued must not turn up later, behind the caller's back.
                    self._drop_producer()
                    if isinstance(error, NoAnswer):
                        raise NotDelivered(str(error), delivered) from None
                    raise

    def _deliver(self, events: Sequence[Event]) -> None:
        producer = self._producer = self._producer or self._new_producer()
        unconfirmed: dict[str, Any] = {}
        for key, value in pack(events):
            # Were a record refused and the next one taken, exposure would arrive without its failures.
            if key in unconfirmed:
                unconfirmed[key].get(self.timeout)
            unconfirmed[key] = producer.send(self._topics.failures, value, key.encode())
        for delivery in unconfirmed.values():
            delivery.get(self.timeout)

    def _new_producer(self) -> KafkaProducer:
        connecting = min(self.timeout, _CONNECTING)
        ensure_topics(self._settings, [self._topics.failures], timeout=connecting)
        return KafkaProducer(
            **self._settings.kafka_python(connecting),
            acks="all",
            enable_idempotence=True,
            max_in_flight_requests_per_connection=1,
            allow_auto_create_topics=False,
            max_block_ms=self.timeout * 1000,
        )

    def _drop_producer(self) -> None:
        producer, self._producer = self._producer, None
        if producer is not None:
            discard_producer(producer)

    @contextmanager
    def _asking(self) -> Iterator[Inquirer]:
        with self._turn, _explaining_failures(self._settings, "gate"):
            self._inquirer.timeout = self.timeout if self._reached else min(self.timeout, 2 * _CONNECTING)
            yield self._inquirer
            self._reached = True

    def status(self, campaign: str, component: str) -> Status | None:
        with self._asking() as inquirer:
            return inquirer.status(component_key(campaign, component))

    def record(self, campaign: str, component: str) -> RunRecord | None:
        with self._asking() as inquirer:
            return inquirer.record(component_key(campaign, component))

    def what_if(self, campaign: str, component: str, events: Sequence[Event]) -> Status | None:
        """Raises ValueError, with the cause, if one of the events would be refused."""
        with self._asking() as inquirer:
            return inquirer.what_if(component_key(campaign, component), events)

    def campaign(self, campaign: str) -> CampaignStatus:
        with self._asking() as inquirer:
            return inquirer.campaign(campaign)

    def campaigns(self) -> CampaignList:
        with self._asking() as inquirer:
            return inquirer.campaigns()

    def dead_letters(self, limit: int) -> list[DeadLetter]:
        with self._asking() as inquirer:
            return inquirer.dead_letters(limit)

    def verdicts(self, replay: bool) -> "_VerdictTopic":
        return _VerdictTopic(self._settings, replay, min(self.timeout, _CONNECTING))

    def close(self) -> None:
        with self._turn:
            self._drop_producer()
            self._inquirer.close()


class _VerdictTopic:
    """A Feed. It joins no group, so every subscriber hears everything and leaves nothing behind."""

    def __init__(self, settings: BrokerSettings, replay: bool, timeout: float) -> None:
        self._settings = settings
        self._fetched: deque[bytes] = deque()
        topic = Topics.of(settings).verdicts
        with _explaining_failures(settings, "subscriber"):
            count = ensure_topics(settings, [topic], timeout=timeout)[topic].partitions
            partitions = [TopicPartition(topic, number) for number in range(count)]
            self._consumer = KafkaConsumer(
                **settings.kafka_python(timeout), allow_auto_create_topics=False, auto_offset_reset="earliest"
            )
            try:
                self._consumer.assign(partitions)
                find = self._consumer.beginning_offsets if replay else self._consumer.end_offsets
                for partition, offset in find(partitions, timeout * 1000).items():
                    self._consumer.seek(partition, offset)
            except BaseException:
                self._consumer.close()
                raise

    def next(self, timeout: float) -> bytes | None:
        if not self._fetched:
            with _explaining_failures(self._settings, "subscriber"):
                for records in self._consumer.poll(timeout * 1000).values():
                    self._fetched.extend(record.value for record in records if record.value)
        return self._fetched.popleft() if self._fetched else None

    def close(self) -> None:
        self._consumer.close()
