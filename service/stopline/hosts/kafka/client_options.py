"""What every aiokafka client of a worker is made with."""

import asyncio
import logging
import threading
from collections.abc import Awaitable, Callable
from concurrent.futures import Future
from typing import Any, TypeVar

from aiokafka.abc import AbstractTokenProvider
from aiokafka.errors import KafkaConnectionError

from stopline.wire.bootstrap import answering_servers
from stopline.wire.errors import BrokerError
from stopline.wire.oauth import Tokens
from stopline.wire.settings import METADATA_SECONDS, REQUEST_SECONDS, BrokerSettings

T = TypeVar("T")

log = logging.getLogger("stopline.kafka")


def client_options(settings: BrokerSettings) -> dict[str, Any]:
    """It waits for a bootstrap server to answer, so call it off the main loop."""
    options = settings.connection()
    options["bootstrap_servers"] = answering_servers(settings.servers, options["ssl_context"], REQUEST_SECONDS)
    if (tokens := settings.tokens) is not None:
        options["sasl_oauth_token_provider"] = _TokenProvider(tokens)
    return options | {
        "request_timeout_ms": int(REQUEST_SECONDS * 1000),
        "metadata_max_age_ms": int(METADATA_SECONDS * 1000),
    }


class _TokenProvider(AbstractTokenProvider):  # type: ignore[misc]
    def __init__(self, tokens: Tokens) -> None:
        self._tokens, self._failing = tokens, False

    async def token(self) -> str:
        try:
            token = await in_thread(self._tokens.token)
        except BrokerError as error:
            if not self._failing:
                log.warning("%s", error)
            self._failing = True
            raise KafkaConnectionError(str(error)) from None  # so that the client tries again
        self._failing = False
        return token

    def extensions(self) -> dict[str, str]:
        return self._tokens.extensions()


def in_thread(call: Callable[[], T]) -> Awaitable[T]:
    """As `asyncio.to_thread`, but the process can exit while the call still waits for the broker."""
    result: Future[T] = Future()

    def work() -> None:
        if result.set_running_or_notify_cancel():
            try:
                result.set_result(call())
            except Exception as error:
                result.set_exception(error)

    threading.Thread(target=work, daemon=True).start()
    return asyncio.wrap_future(result)
