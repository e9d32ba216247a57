"""Verdicts, each one once."""

import math
import time
from typing import TYPE_CHECKING, Self

from stopline.client.transport import Feed

if TYPE_CHECKING:
    from stopline.contract.status import Verdict

_SLICE = 1.0  # seconds


class Subscription:
    """An endless iterator of verdicts. One that is not newer than its component's latest is dropped.

    It reconnects by itself and resumes where it left off. Use it from one thread, and close it when done.
    """

    def __init__(self, feed: Feed, campaign: str | None, component: str | None) -> None:
        self._feed = feed
        self._campaign, self._component = campaign, component
        self._latest: dict[str, tuple[int, int]] = {}
        self._closed = False

    def next(self, timeout: float | None = None) -> "Verdict | None":
        """The next verdict, or None if `timeout` seconds pass without one or the subscription is closed."""
        from stopline.contract.status import Verdict

        deadline = time.monotonic() + (math.inf if timeout is None else timeout)
        while not self._closed:
            raw = self._feed.next(max(0.0, min(_SLICE, deadline - time.monotonic())))
            if raw is None:
                if time.monotonic() >= deadline:
                    break
                continue
            try:
                verdict = Verdict.model_validate_json(raw)
            except ValueError:
                _warn_of_stranger(raw)
                continue
            if self._is_news(verdict):
                return verdict
        return None

    def _is_news(self, verdict: "Verdict") -> bool:
        if self._campaign not in (None, verdict.campaign) or self._component not in (None, verdict.component):
            return False
        if (verdict.run, verdict.seq) <= self._latest.get(verdict.key, (0, 0)):
            return False
        self._latest[verdict.key] = (verdict.run, verdict.seq)
        return True

    def close(self) -> None:
        self._closed = True
        self._feed.close()

    def __iter__(self) -> Self:
        return self

    def __next__(self) -> "Verdict":
        if (verdict := self.next()) is None:
            raise StopIteration
        return verdict

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def _warn_of_stranger(raw: bytes) -> None:
    import logging  # here, since a process that only publishes should not wait for it to load

    logging.getLogger("stopline.client").warning("Skipped a record that is not a verdict: %r", raw[:80])
