"""Running a command again and again, several at a time, with the outcomes in the order that the runs began."""

import os
import signal
import subprocess
import tempfile
import threading
import time
from collections import deque
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Self

_GRACE = 2.0  # seconds between SIGTERM and SIGKILL
_AHEAD = 16  # for each parallel run: how many may finish behind one that has not


class Execution:
    """One run of the command, in a process group of its own, with its output in `log`."""

    def __init__(
        self, command: Sequence[str], number: int, log: Path, time_limit: float | None, ended: threading.Event
    ) -> None:
        self.number, self.log = number, log
        self.seconds = 0.0
        self.failure: str | None = None  # how it failed, if it did
        self.done = False
        self._began = time.monotonic()
        with log.open("wb") as output:
            self._process = subprocess.Popen(
                command,
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=subprocess.STDOUT,
                env={**os.environ, "STOPLINE_RUN_NUMBER": str(number)},
                start_new_session=True,
            )
        threading.Thread(target=self._await_end, args=(time_limit, ended), daemon=True).start()

    def _await_end(self, time_limit: float | None, ended: threading.Event) -> None:
        try:
            code = self._process.wait(time_limit)
            self.failure = f"exit {code}" if code > 0 else f"{signal.strsignal(-code)}".lower() if code else None
        except subprocess.TimeoutExpired:
            self.failure = f"still running after {time_limit:g} s"
        self.seconds = min(time.monotonic() - self._began, time_limit or float("inf"))
        if self._process.returncode is None:
            self.tell_group(signal.SIGTERM)
            self.finish_off(time.monotonic() + _GRACE)
        self.done = True
        ended.set()

    def tell_group(self, number: signal.Signals) -> None:
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(self._process.pid, number)

    def finish_off(self, deadline: float) -> None:
        """Give the command until `deadline`, then kill whatever is left of its group."""
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(max(0.0, deadline - time.monotonic()))
        self.tell_group(signal.SIGKILL)
        self._process.wait()


class Repeater:
    """Failures often take longer than passes, so counting outcomes as they arrive would favour accepting."""

    def __init__(self, command: Sequence[str], parallel: int, time_limit: float | None, most: int | None) -> None:
        self._command, self._parallel, self._time_limit, self._most = command, parallel, time_limit, most
        self._begun = 0
        self._pending: deque[Execution] = deque()
        self._ended = threading.Event()
        self._logs = tempfile.TemporaryDirectory(prefix="stopline-", ignore_cleanup_errors=True)

    @property
    def exhausted(self) -> bool:
        return self._begun == self._most and not self._pending

    def next(self, timeout: float) -> Execution | None:
        """The oldest run that is not yet counted, if it ends in time. The caller removes its log."""
        self._ended.clear()
        if not (self._pending and self._pending[0].done):
            self._begin_more()
            self._ended.wait(timeout)
        return self._pending.popleft() if self._pending and self._pending[0].done else None

    def _begin_more(self) -> None:
        running = sum(not execution.done for execution in self._pending)
        room = 1 if self._parallel == 1 else self._parallel * _AHEAD
        for _ in range(min(self._parallel - running, room - len(self._pending))):
            if self._begun == self._most:
                return
            self._begun += 1
            log = Path(self._logs.name, f"run-{self._begun}.log")
            self._pending.append(Execution(self._command, self._begun, log, self._time_limit, self._ended))

    def uncounted_failures(self) -> list[Execution]:
        return [execution for execution in self._pending if execution.failure is not None]

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        running = [execution for execution in self._pending if not execution.done]
        deadline = time.monotonic() + _GRACE
        try:
            for execution in running:
                execution.tell_group(signal.SIGTERM)
            for execution in running:
                execution.finish_off(deadline)
        except BaseException:  # a second Ctrl-C
            for execution in running:
                execution.tell_group(signal.SIGKILL)
            raise
        finally:
            self._logs.cleanup()
