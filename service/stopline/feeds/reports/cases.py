"""What a report format gives: reports, each a list of test cases."""

import unicodedata
from collections import defaultdict
from dataclasses import dataclass
from decimal import Decimal
from typing import Literal

from stopline.feeds.errors import Warn
from stopline.feeds.options import ReadOptions
from stopline.feeds.tables.numbers import read_number

# `broken` is a failure outside any test, such as a failed build: it counts, but nothing was tested.
Outcome = Literal["passed", "failed", "skipped", "broken"]

FAILED_WORDS = {"fail", "failed", "failure", "error", "errored", "broken", "timeout", "timedout", "crashed"}
SKIPPED_WORDS = {"skip", "skipped", "notrun", "disabled", "suppressed", "ignored", "pending", "untested"}


@dataclass(slots=True)
class Case:
    suite: str
    classname: str = ""
    name: str = ""
    file: str = ""
    outcome: Outcome = "passed"
    seconds: Decimal | None = None
    failed_retries: int = 0

    @property
    def title(self) -> str:
        return ".".join(filter(None, (self.classname or self.suite, self.name)))

    @property
    def executed(self) -> bool:
        return self.outcome in ("passed", "failed")

    @property
    def ever_failed(self) -> bool:
        return self.outcome in ("failed", "broken") or self.failed_retries > 0

    def failures(self, options: ReadOptions) -> int:
        return (self.outcome in ("failed", "broken")) + (self.failed_retries if options.retries == "count" else 0)

    def retried_as(self, retry: "Case") -> None:
        """Take a further attempt at this test, which adds no exposure."""
        if retry.outcome != "skipped":
            self.failed_retries += (self.outcome in ("failed", "broken")) + retry.failed_retries
            self.outcome = retry.outcome


@dataclass(eq=False)
class Report:
    name: str  # of its file
    stem: str
    digest: str  # of its content, in any order or encoding
    cases: list[Case]
    whole: bool = True  # false if it is no full run, as when it was cut short
    replayed: bool = False  # true if it came from a cache, and so is the same run whatever --run-id says
    partly_replayed: bool = False  # true if any of it did
    retries_only: bool = False  # true if it only runs again the tests that had just failed
    stands_alone: bool = False  # true if it is known not to be part of another report's run
    # These three show a run that was written twice.
    writer: str = ""  # what wrote it, by default its format's name
    layout: frozenset[str] = frozenset()  # what one writer would write alike for every run, such as the suites' names
    occasions: frozenset[tuple[str, str]] = frozenset()  # when and where it ran, as (attribute, value)

    def insist_on_failure(self, why: str, warn: Warn, suite: str = "") -> None:
        """For a report that says, outside its cases, that something failed."""
        if not any(case.ever_failed for case in self.cases):
            self.cases.append(Case(suite, name="unlisted failure", outcome="broken"))
            warn(f"{self.name}: {why}, but no test case shows a failure, so one is counted")

    def lacks_most_of(self, tests: int) -> bool:
        """Of those that its header states. Headers are often a little wrong, and some count each attempt."""
        return 0 < 2 * sum(1 + case.failed_retries for case in self.cases) < tests

    def expect(self, tests: int, warn: Warn) -> None:
        if self.whole and self.lacks_most_of(tests):
            self.whole = False
            warn(f"{self.name}: lists only {len(self.cases)} of the {tests} tests in its header, so it is no full run")

    def abort(self, why: str, warn: Warn) -> None:
        """For a run that stopped early. Whatever stopped it is a failure."""
        if not any(case.outcome in ("failed", "broken") for case in self.cases):
            self.cases.append(Case("", name="aborted run", outcome="broken"))
        self.whole = False
        warn(f"{self.name}: {why}, so it counts as failing and is no full run")


def plain_word(text: object) -> str:
    """An outcome as a runner or a person writes it, in the form that the sets of words have."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKC", str(text)).casefold()))


def read_seconds(text: str) -> Decimal | None:
    """A time as any locale writes it. Where there are two readings (1,323), the smaller."""
    readings = (read_number(text.strip().removesuffix("s"), mark) for mark in ".,")
    return min((seconds for seconds in readings if seconds is not None and 0 <= seconds < 10**9), default=None)


def name_within(classname: str, name: str) -> str:
    """A test's name without the class that .NET's runners put before it."""
    return name.removeprefix(f"{classname}.") if classname else name


def discount_subtests(cases: list[Case]) -> None:
    """Go's time for a test includes its subtests'. Take theirs off, so that no second counts twice."""
    within: dict[str, Decimal] = defaultdict(Decimal)
    names = {case.name for case in cases}
    for case in cases:
        parent = case.name.rpartition("/")[0]
        while parent and parent not in names:
            parent = parent.rpartition("/")[0]
        if parent:
            within[parent] += case.seconds or 0
    for case in cases:
        if case.seconds:
            taken = min(case.seconds, within[case.name])
            case.seconds, within[case.name] = case.seconds - taken, within[case.name] - taken
