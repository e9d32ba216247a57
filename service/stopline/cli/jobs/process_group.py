"""A command in a process group of its own, so that all that it started can be ended with it."""

import os
import signal
import subprocess
import time
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

GRACE = 2.0  # seconds between asking a command to end and killing it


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
