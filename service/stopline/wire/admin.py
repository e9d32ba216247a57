"""kafka-python's admin client, made fit for a cluster. Every use of its private parts is in this module."""

import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from typing import Any, TypeVar

from kafka import KafkaAdminClient, errors

from stopline.wire.settings import BrokerSettings

T = TypeVar("T")


class Admin(KafkaAdminClient):  # type: ignore[misc]
    def __init__(self, **options: Any) -> None:
        try:
            super().__init__(**options)
        except errors.KafkaError:
            if hasattr(self, "_net"):  # a failed bootstrap leaves its thread running
                self._closed = False
                self.close()
            raise

    @property
    def live_brokers(self) -> int:
        """As of the bootstrap. `describe_cluster` counts dead ones too."""
        return len(self._manager.cluster.brokers())

    def forget_controller(self) -> None:
        """Or requests would keep going to one that has stopped answering."""
        self._controller_id = None


@contextmanager
def administer(settings: BrokerSettings, timeout: float = 10.0) -> Iterator[Admin]:
    """An admin client, whose errors come out as BrokerError."""
    try:
        with closing(Admin(**settings.kafka_python(timeout))) as admin:
            yield admin
    except (errors.KafkaError, OSError) as error:
        raise settings.failure(error) from None


def retried(call: Callable[[], T], seconds: float = 10.0) -> T:
    """Ask again after an error that may pass. An admin client turns to another broker once one has failed it."""
    deadline = time.monotonic() + seconds
    while True:
        try:
            return call()
        except errors.KafkaError as error:
            if not (error.retriable or isinstance(error, errors.KafkaTimeoutError)) or time.monotonic() > deadline:
                raise
        time.sleep(0.1)
