"""Questions to the service from a client that knows only the broker."""

import time
from collections.abc import Sequence
from contextlib import ExitStack
from typing import Self

from kafka import KafkaConsumer, KafkaProducer, TopicPartition, errors

from stopline.contract.dead_letters import DeadLetter
from stopline.contract.events import Event
from stopline.contract.record import RunRecord
from stopline.contract.status import CampaignList, CampaignStatus, Status
from stopline.wire import questions
from stopline.wire.admin import administer, retried
from stopline.wire.dead_letters import read_dead_letters
from stopline.wire.errors import BrokerError
from stopline.wire.producers import discard_producer
from stopline.wire.questions import Answer, PendingQuestion, Subject
from stopline.wire.settings import BrokerSettings
from stopline.wire.topics import Topics, describe


class NoAnswer(BrokerError):
    """The broker answers but the service does not, or not yet. Asking again may help."""


class Inquirer:
    """Each answer reflects every event that the broker acknowledged before the call, or BrokerError is raised.

    It connects on first use, and is for one thread.
    """

    def __init__(self, settings: BrokerSettings, timeout: float = 10.0) -> None:
        self._settings, self._topics, self.timeout = settings, Topics.of(settings), timeout
        self._opened = ExitStack()
        self._inputs: list[TopicPartition] = []

    def status(self, key: str) -> Status | None:
        (answer,) = self._ask("status", key)
        return answer.status()

    def what_if(self, key: str, events: Sequence[Event]) -> Status | None:
        """The status that these dismissals and restores would give. Raises ValueError if one would be refused."""
        questions.check_what_if(key, events)
        (answer,) = self._ask("what_if", key, events)
        return answer.status()

    def record(self, key: str) -> RunRecord | None:
        (answer,) = self._ask("record", key)
        return answer.record

    def campaign(self, campaign: str) -> CampaignStatus:
        """An unknown campaign has no components."""
        return questions.campaign_status(campaign, self._ask("campaign", campaign))

    def campaigns(self) -> CampaignList:
        return questions.campaign_list(self._ask("campaigns"))

    def dead_letters(self, limit: int) -> list[DeadLetter]:
        """The newest `limit`, oldest first."""
        self._ask("progress")
        return read_dead_letters(self._settings, limit, self.timeout)

    def close(self) -> None:
        self._inputs = []
        self._opened.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _ask(self, subject: Subject, name: str = "", events: Sequence[Event] = ()) -> list[Answer]:
        try:
            if not self._inputs:
                self._connect()
            deadline = time.monotonic() + self.timeout
            answers = [
                self._put(each, name, events, deadline) for each in questions.subjects(subject, len(self._inputs))
            ]
        except (errors.KafkaError, OSError) as error:
            self.close()
            raise self._settings.failure(error) from None
        return answers[-1]

    def _connect(self) -> None:
        topics = self._topics
        with administer(self._settings, self.timeout) as admin:
            found = retried(lambda: describe(admin, [topics.failures, topics.questions, topics.answers]), self.timeout)
        if len(found) < 3:
            raise NoAnswer(
                f"No service has run on {self._settings.address} with the topic prefix {self._settings.topic_prefix!r}."
            )
        options = {**self._settings.kafka_python(self.timeout), "allow_auto_create_topics": False}
        self._producer = KafkaProducer(**options, enable_idempotence=False, max_block_ms=self.timeout * 1000)
        self._opened.callback(discard_producer, self._producer)
        # Requests on one connection wait their turn, so a long poll would delay the next question.
        self._consumer = KafkaConsumer(**options, fetch_max_wait_ms=25)
        self._opened.callback(self._consumer.close)
        self._consumer.assign([TopicPartition(topics.answers, 0)])
        self._inputs = [TopicPartition(topics.failures, number) for number in range(found[topics.failures].partitions)]

    def _end_offsets(self, places: list[TopicPartition]) -> dict[TopicPartition, int]:
        try:
            return dict(self._consumer.end_offsets(places, self.timeout * 1000))
        except KeyError as error:  # kafka-python's way of knowing some of the leaders, but not all
            raise errors.LeaderNotAvailableError(str(error)) from None

    def _put(self, subject: Subject, name: str, events: Sequence[Event], deadline: float) -> list[Answer]:
        answers = TopicPartition(self._topics.answers, 0)
        ends = retried(lambda: self._end_offsets([*self._inputs, answers]), self.timeout)
        self._consumer.seek(answers, ends[answers])
        asking = PendingQuestion(subject, name, {each.partition: ends[each] for each in self._inputs}, events)
        ask_at = 0.0
        while asking.unanswered:
            if time.monotonic() > deadline:
                raise NoAnswer(asking.silence())
            if time.monotonic() >= ask_at:
                question = asking.question(asking.unanswered)
                self._producer.send(self._topics.questions, question, partition=0).get(self.timeout)
                ask_at = time.monotonic() + questions.ASK_AGAIN_SECONDS
            for record in self._consumer.poll(100).get(answers, []):
                if record.key == asking.id.encode():
                    asking.hear(record.value)
        return list(asking.answers.values())
