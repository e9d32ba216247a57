"""Running a command again and again, several at a time, with the outcomes in the order that the runs began."""

import math
import os
import random
import signal
import subprocess
import tempfile
import threading
import time
from collections import deque
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Literal, NamedTuple, Self

from stopline.cli.jobs.fresh_reports import FreshReports
from stopline.cli.jobs.outcomes import Ending, Fault, Outcome, outcome_of, time_limit_fault
from stopline.cli.jobs.process_group import GRACE, ProcessGroup, signals_put_off
from stopline.feeds.options import ReadOptions

RUN_NUMBER = "{run}"  # in a report's path, and then in the command too
_AHEAD = 16  # for each parallel run: how many may finish behind one that has not

Arm = Literal["control", "candidate"]


class Task(NamedTuple):
    command: Sequence[str]
    control: Sequence[str] | None  # the command to compare it with
    time_limit: float | None
    reports: Sequence[str]
    min_tests: int

    def arms(self) -> Iterator[Arm | None]:
        """In pairs, each in a random order, so that nothing that comes and goes can fall on one arm."""
        both: list[Arm] = ["control", "candidate"]
        while True:
            yield from random.sample(both, 2) if self.control else [None]

    def numbered(self, words: Sequence[str], number: int) -> Sequence[str]:
        if not any(RUN_NUMBER in path for path in self.reports):
            return words
        return [word.replace(RUN_NUMBER, str(number)) for word in words]


class Execution:
    """One run of the command, with its output in `log`."""

    def __init__(self, task: Task, arm: Arm | None, number: int, log: Path, ended: threading.Event) -> None:
        self.arm, self.number, self.log = arm, number, log
        self.outcome = Outcome(0.0, [])
        self.warnings: list[str] = []
        self.done = False
        self._reports = FreshReports(task.numbered(task.reports, number)) if task.reports else None
        with log.open("wb") as output:
            self.group = ProcessGroup(
                task.numbered(task.control if task.control and arm == "control" else task.command, number),
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=subprocess.STDOUT,
                env={**os.environ, "STOPLINE_RUN_NUMBER": str(number)},
            )
        threading.Thread(target=self._await_end, args=(task, ended), daemon=True).start()

    @property
    def only_fault_in_report(self) -> str | None:
        """Why it failed, if it exited 0 and no test failed."""
        faults = self.outcome.faults
        if faults and not self.outcome.failed_tests and all(fault.of_report for fault in faults):
            return faults[0].words
        return None

    def _await_end(self, task: Task, ended: threading.Event) -> None:
        outcome = Outcome(0.0, [Fault("unreadable-report", "its report could not be read")])
        try:
            ending = self._ending(task.time_limit)
            reports = self._reports.read(ReadOptions(component="run"), self.warnings.append) if self._reports else None
            outcome = outcome_of(ending, reports, task.min_tests)
        finally:
            self.outcome, self.done = outcome, True
            ended.set()

    def _ending(self, time_limit: float | None) -> Ending:
        try:
            code = self.group.leader.wait(time_limit)
        except subprocess.TimeoutExpired as late:
            self.group.tell(signal.SIGTERM)
            self.group.finish_off(time.monotonic() + GRACE)
            return Ending(self.group.leader.returncode, late.timeout, time_limit_fault(late.timeout))
        return Ending(code, min(time.monotonic() - self.group.began, time_limit or math.inf))


class Repeater:
    """Failures often take longer than passes, so counting outcomes as they arrive would favour accepting."""

    def __init__(self, task: Task, parallel: int, most: int | None) -> None:
        self._task, self._arms, self._parallel, self._most = task, task.arms(), parallel, most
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
            with signals_put_off():  # or a command could be running that `__exit__` does not know of
                self._pending.append(Execution(self._task, next(self._arms), self._begun, log, self._ended))

    def uncounted_failures(self) -> list[Execution]:
        return [execution for execution in self._pending if execution.outcome.failed]

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        running = [execution.group for execution in self._pending if not execution.done]
        deadline = time.monotonic() + GRACE
        try:
            for group in running:
                group.tell(signal.SIGTERM)
            for group in running:
                group.finish_off(deadline)
        except BaseException:  # a second Ctrl-C
            for group in running:
                group.tell(signal.SIGKILL)
            raise
        finally:
            self._logs.cleanup()
