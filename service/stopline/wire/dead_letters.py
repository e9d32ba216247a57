"""Reading the newest dead letters from their topic."""

import time
from collections.abc import Iterator
from contextlib import suppress

from kafka import KafkaConsumer, TopicPartition, errors
from pydantic import ValidationError

from stopline.contract.dead_letters import DeadLetter
from stopline.wire.settings import BrokerSettings
from stopline.wire.topics import Topics


def read_dead_letters(settings: BrokerSettings, limit: int, timeout: float = 10.0) -> list[DeadLetter]:
    """The newest `limit`, oldest first, without the repeats that a replay writes. Raises BrokerError."""
    # Workers write only to the first partition, which keeps the letters in one order.
    partition = TopicPartition(Topics.of(settings).dead_letters, 0)
    try:
        consumer = KafkaConsumer(
            **settings.kafka_python(timeout),
            allow_auto_create_topics=False,
            auto_offset_reset="earliest",
            fetch_max_wait_ms=20,
        )
        try:
            consumer.assign([partition])
            first = consumer.beginning_offsets([partition], timeout * 1000)[partition]
            end = consumer.end_offsets([partition], timeout * 1000)[partition]
            letters: dict[str, DeadLetter] = {}
            while end > first and len(letters) < limit:
                start = max(first, end - max(limit, 100))
                older = {letter.origin: letter for letter in _read(consumer, partition, start, end, timeout)}
                letters, end = older | letters, start
            return list(letters.values())[max(0, len(letters) - limit) :]
        finally:
            consumer.close()
    except (errors.KafkaError, OSError) as error:
        raise settings.failure(error) from None


def _read(
    consumer: KafkaConsumer, partition: TopicPartition, start: int, end: int, timeout: float
) -> Iterator[DeadLetter]:
    consumer.seek(partition, start)
    deadline = time.monotonic() + timeout
    while consumer.position(partition) < end:
        if time.monotonic() > deadline:
            raise errors.KafkaTimeoutError(f"reading {partition.topic}")
        for record in consumer.poll(200).get(partition, []):
            deadline = time.monotonic() + timeout
            if record.offset < end:
                with suppress(ValidationError):  # someone else's record
                    yield DeadLetter.model_validate_json(record.value or b"")
