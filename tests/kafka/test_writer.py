"""What a worker says while Kafka keeps failing a write."""

import asyncio
from types import SimpleNamespace
from unittest.mock import AsyncMock, Mock

from aiokafka.errors import NotEnoughReplicasError, RequestTimedOutError

from stopline.hosts.activity import Activity
from stopline.hosts.kafka.writer import Message, Writer
from stopline.wire.settings import BrokerSettings


def test_each_cause_is_told_once_even_after_a_timeout(caplog):
    writer = Writer(BrokerSettings("127.0.0.1:1"), Activity())
    answers = [RequestTimedOutError, NotEnoughReplicasError, NotEnoughReplicasError, SimpleNamespace(offset=7)]
    acknowledgement = AsyncMock(side_effect=answers)
    writer._producer = Mock(
        create_batch=lambda: Mock(record_count=lambda: 1),
        send_batch=AsyncMock(side_effect=lambda *_, **__: acknowledgement()),
    )
    assert asyncio.run(writer.write("t", 0, [Message(None, b"")])) == [range(7, 8)]
    timeout, replicas = [each.getMessage() for each in caplog.records if each.levelname == "WARNING"]
    assert "RequestTimedOut" in timeout and "fewer replicas are in sync" in replicas
