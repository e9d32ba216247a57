"""A worker's part in `wire.questions`: it answers for its own partitions, and asks about the others'."""

import asyncio
import logging
from collections.abc import Sequence
from contextlib import suppress

from aiokafka import TopicPartition
from aiokafka.errors import KafkaError
from pydantic import ValidationError

from stopline.contract.events import Event
from stopline.hosts.host import HostFailure, Unavailable
from stopline.hosts.kafka.connections import Connections, patiently
from stopline.hosts.kafka.ownership import Ownership
from stopline.hosts.kafka.partition import Abandoned, Partition
from stopline.hosts.kafka.writer import Message
from stopline.hosts.reads import read_campaign, read_run_record, read_status, read_what_if
from stopline.wire.questions import (
    ANSWER_SECONDS,
    ASK_AGAIN_SECONDS,
    Answer,
    PendingQuestion,
    Question,
    Subject,
    subjects,
)

log = logging.getLogger("stopline.kafka")

_MAX_OPEN_QUESTIONS = 1_000


class QuestionExchange:
    def __init__(self, connections: Connections, ownership: Ownership) -> None:
        self._connections, self._ownership, self._topics = connections, ownership, connections.topics
        self._asking: dict[bytes, tuple[PendingQuestion, asyncio.Event]] = {}
        self._answering: dict[tuple[str, int], asyncio.Task[None]] = {}

    async def run(self) -> None:
        """Listen to questions and answers until cancelled."""
        places = [TopicPartition(topic, 0) for topic in (self._topics.questions, self._topics.answers)]
        async with self._connections.consumer(auto_offset_reset="latest") as listener:
            listener.assign(places)
            while True:
                record = await patiently(listener.getone)
                if record.topic == self._topics.questions:
                    self._hear_question(record.value or b"")
                elif record.key in self._asking:
                    asking, answered = self._asking[record.key]
                    asking.hear(record.value)
                    if not asking.unanswered:
                        answered.set()

    async def ask(
        self, subject: Subject, name: str = "", events: Sequence[Event] = (), written: bool = False
    ) -> list[Answer]:
        """Each partition's answer, reflecting all that was acknowledged before the call. Raises Unavailable.

        With `written`, a campaign's statuses may be among the answer's `written` ones.
        """
        inputs, asking = self._connections.partitions(self._topics.failures), None
        try:
            async with asyncio.timeout(ANSWER_SECONDS):
                for each in subjects(subject, len(inputs)):
                    asking = None
                    asking = PendingQuestion(each, name, await self._connections.end_offsets(inputs), events)
                    await self._complete(asking, written)
        except TimeoutError:
            raise Unavailable(asking.silence() if asking else "Kafka does not answer.") from None
        except (KafkaError, HostFailure) as error:
            raise Unavailable(f"Cannot ask the other workers: {error}") from None
        assert asking is not None
        return list(asking.answers.values())

    async def _complete(self, asking: PendingQuestion, written: bool) -> None:
        answered = asyncio.Event()
        self._asking[asking.id.encode()] = (asking, answered)
        try:
            while asking.unanswered:
                with suppress(TimeoutError):
                    async with asyncio.timeout(ASK_AGAIN_SECONDS):
                        await self._attempt(asking, answered, written)
        finally:
            del self._asking[asking.id.encode()]

    async def _attempt(self, asking: PendingQuestion, answered: asyncio.Event, written: bool) -> None:
        mine = dict(self._ownership.partitions)
        if others := {number: end for number, end in asking.unanswered.items() if number not in mine}:
            await self._connections.writer.write(self._topics.questions, 0, [Message(None, asking.question(others))])
        for number, end in asking.unanswered.items():
            if number in mine:
                with suppress(Abandoned):
                    asking.answers[number] = await _answer(mine[number], asking, end, written)
        if asking.unanswered:
            await answered.wait()

    def _hear_question(self, text: bytes) -> None:
        try:
            question = Question.model_validate_json(text)
        except ValidationError:
            return  # not ours, or from a later release, whose workers will answer it
        for number, partition in self._ownership.partitions.items():
            task_key = (question.id, number)
            if (
                number in question.ends
                and task_key not in self._answering
                and len(self._answering) < _MAX_OPEN_QUESTIONS
            ):
                self._answering[task_key] = asyncio.create_task(self._reply(question, partition))

    async def _reply(self, question: Question, partition: Partition) -> None:
        number = partition.number
        try:
            async with asyncio.timeout(ANSWER_SECONDS):
                answer = await _answer(partition, question, question.ends[number], written=True)
                chunks = [Message(question.id.encode(), chunk) for chunk in answer.chunks(number)]
                await self._connections.writer.write(self._topics.answers, 0, chunks)
        except (TimeoutError, Abandoned):
            pass  # whoever asked will ask again, or give up
        except HostFailure as error:
            log.warning("Cannot answer a question: %s", error)
        finally:
            del self._answering[question.id, number]


async def _answer(partition: Partition, question: Question | PendingQuestion, end: int, written: bool) -> Answer:
    ledger, subject, name = partition.ledger, question.subject, question.name

    def read() -> Answer:
        answer = Answer(unattributed=partition.processor.marker.unattributed)
        if subject == "campaign":
            return read_campaign(ledger, name, answer.unattributed, written)
        if subject == "status" and (status := read_status(ledger, name)) is not None:
            answer.statuses = [status]
        elif subject == "record":
            answer.record = read_run_record(ledger, name)
        elif subject == "campaigns":
            answer.campaigns = ledger.campaigns()
        elif subject == "what_if":
            try:
                answer.statuses = list(filter(None, [read_what_if(ledger, name, question.events)]))
            except ValueError as error:
                answer.refused = str(error)
        return answer

    return await partition.read_at(end, read)
