"""What `stopline run` saw with its own eyes, whatever the policy makes of it."""

from collections import Counter

from stopline.cli.repeating.executions import Arm, Execution
from stopline.cli.text import plain
from stopline.presentation.numbers import counted

_CLEAN_PAIRS = 150  # enough to show, at 95%, that each command fails less than 2% of the time


class Tally:
    def __init__(self) -> None:
        self._runs: Counter[Arm | None] = Counter()
        self._failed: Counter[Arm | None] = Counter()
        self._only_in_report: list[str] = []  # the causes of failed runs that exited 0 with no failed test
        self._tests: set[int] = set()  # how many the clean runs executed, by their reports

    def add(self, execution: Execution) -> None:
        self._runs[execution.arm] += 1
        self._failed[execution.arm] += execution.outcome.failed
        if why := execution.only_fault_in_report:
            self._only_in_report.append(why)
        if (reports := execution.outcome.reports) and execution.arm != "control" and not execution.outcome.failed:
            self._tests.add(reports.tests)

    @property
    def runs(self) -> int:
        return self._runs.total()

    @property
    def failed(self) -> int:
        return self._failed.total()

    @property
    def nothing_to_compare(self) -> bool:
        return not self.failed and min(self._runs["control"], self._runs["candidate"]) >= _CLEAN_PAIRS

    def still_fails(self) -> str | None:
        """An accept says that failures are rare enough, and is easily read as saying that they have stopped."""
        arm: Arm | None = "candidate" if self._runs["candidate"] else None
        if not self._failed[arm]:
            return None
        return f"The {'new ' * bool(arm)}command still fails: {self._share(arm)}."

    def some_skipped(self) -> str | None:
        if len(self._tests) < 2:
            return None
        least, most = min(self._tests), max(self._tests)
        return f"clean runs executed from {least:,} to {most:,} tests. --min-tests {most} makes a skip a failure."

    def tests_executed(self, asks_if_fixed: bool) -> str | None:
        """A test that is skipped never fails."""
        if len(self._tests) == 1:
            return f"Each clean run executed {counted(min(self._tests), 'test')}, not counting any that it skipped."
        if asks_if_fixed and not self._tests:
            return "Only exit codes were read, and a skipped test exits 0 too. --report checks that tests ran."
        return None

    def no_test_failed(self) -> list[str]:
        """A reject is easily read as saying that a test failed."""
        if not self.failed or len(self._only_in_report) < self.failed:
            return []
        return [f"No test failed, but nothing shows that they ran: {plain(self._only_in_report[0])}."]

    def arms(self) -> list[str]:
        if not self._runs["control"] or not self._runs["candidate"]:
            return []
        return [f"Old command: {self._share('control')} failed.", f"New command: {self._share('candidate')} failed."]

    def _share(self, arm: Arm | None) -> str:
        failed, runs = self._failed[arm], self._runs[arm]
        return f"{failed:,} of {counted(runs, 'run')} ({float(f'{100 * failed / runs:.2g}'):g}%)"
