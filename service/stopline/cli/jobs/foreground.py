"""Running a job's command on our own input and output, until it ends, runs out of time or is cancelled."""

import math
import signal
import subprocess
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any, Self

from stopline.cli.jobs.outcomes import Ending, Fault, signal_name, time_limit_fault
from stopline.cli.jobs.process_group import GRACE, ProcessGroup
from stopline.cli.text import note

_CANCELLING = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP, signal.SIGQUIT)
_TIMED_OUT, _NOT_EXECUTABLE, _NOT_FOUND = 124, 126, 127  # as `timeout` and shells exit
_TICK = 0.1  # seconds


class Cancellation:
    """Notes the signals that would end this process, so that the job can still be reported."""

    def __init__(self) -> None:
        self.signal: int | None = None
        self._handlers: dict[int, Any] = {}

    def __enter__(self) -> Self:
        for number in _CANCELLING:
            if signal.getsignal(number) != signal.SIG_IGN:
                self._handlers[number] = signal.signal(number, self._note)
        return self

    def _note(self, number: int, _: object) -> None:
        self.signal = self.signal or number

    def __exit__(self, *_: object) -> None:
        for number, handler in self._handlers.items():
            signal.signal(number, handler)


def run_in_foreground(
    command: Sequence[str], time_limit: float | None, cancellation: Cancellation
) -> tuple[Ending, int]:
    """How it ended, and the code to exit with."""
    try:
        group = ProcessGroup(command)
    except OSError as error:
        hint = " For a line of shell, use: -- sh -c '...'" * (" " in command[0])
        note(f"Cannot run {command[0]!r}: {error.strerror}.{hint}", "red")
        code = _NOT_FOUND if isinstance(error, FileNotFoundError) else _NOT_EXECUTABLE
        return Ending(code, 0.0), code
    deadline = group.began + (time_limit or math.inf)
    with _killed_if_we_are(group):
        while group.leader.poll() is None and cancellation.signal is None and time.monotonic() < deadline:
            with suppress(subprocess.TimeoutExpired):
                group.leader.wait(_TICK)
        seconds, number = min(time.monotonic(), deadline) - group.began, cancellation.signal
        if (ended := group.leader.returncode) is not None and number is None:
            return Ending(ended, seconds), ended if ended >= 0 else 128 - ended
        group.tell(number or signal.SIGTERM)
        group.finish_off(time.monotonic() + GRACE)
    if number is None:
        return Ending(group.leader.returncode, seconds, time_limit_fault(time_limit or 0)), _TIMED_OUT
    cancelled = Fault(f"signal-{signal_name(number)}", f"it was cancelled by {signal_name(number)}")
    return Ending(group.leader.returncode, seconds, cancelled), 128 + number


@contextmanager
def _killed_if_we_are(group: ProcessGroup) -> Iterator[None]:
    """No handler sees a `kill -9`, so a shell waits on a pipe from us, and ends the command if it closes unwritten."""
    script = f"read _ || kill -s KILL -- -{group.leader.pid}"
    quiet: dict[str, Any] = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    with subprocess.Popen(["/bin/sh", "-c", script], stdin=subprocess.PIPE, start_new_session=True, **quiet) as shell:
        yield
        shell.communicate(b"\n")
