"""A command in a process group of its own, so that all that it started can be ended with it."""

import os
import signal
import subprocess
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any

GRACE = 2.0  # seconds between asking a command to end and killing it


@contextmanager
def signals_put_off() -> Iterator[None]:
    """Their handlers run after the block. Masking them would be handed down to a command begun in it."""
    in_main = threading.current_thread() is threading.main_thread()
    ending = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP) if in_main else ()
    handlers = {number: handler for number in ending if callable(handler := signal.getsignal(number))}
    caught: list[int] = []
    for number in handlers:
        signal.signal(number, lambda which, _: caught.append(which))
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
        for which in caught:
            signal.raise_signal(which)


class ProcessGroup:
    def __init__(self, command: Sequence[str], **settings: Any) -> None:
        self.began = time.monotonic()
        self.leader = subprocess.Popen(command, start_new_session=True, **settings)

    def tell(self, number: int) -> None:
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(self.leader.pid, number)

    def finish_off(self, deadline: float) -> None:
        """Give the command until `deadline`, then kill whatever is left of its group."""
        with suppress(subprocess.TimeoutExpired):
            self.leader.wait(max(0.0, deadline - time.monotonic()))
        self.tell(signal.SIGKILL)
        self.leader.wait()
