"""Letting go of a kafka-python producer."""

from contextlib import suppress

from kafka import KafkaProducer, errors


def discard_producer(producer: KafkaProducer) -> None:
    """Close it now, and drop what it has not sent."""
    try:
        producer.close(timeout=0)
    except errors.KafkaTimeoutError:
        # While records are queued, `close` raises and leaves the sending thread at work.
        producer._sender.force_close()
        with suppress(errors.KafkaError):
            producer.close(timeout=2)
