"""What a report format gives: reports, each a list of test cases."""

from collections import defaultdict
from dataclasses import dataclass
from decimal import Decimal
from typing import Literal

from stopline.feeds.options import ReadOptions

# `broken` is a failure outside any test, such as a failed build: it counts, but nothing was tested.
Outcome = Literal["passed", "failed", "skipped", "broken"]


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

    def failures(self, options: ReadOptions) -> int:
        return (self.outcome in ("failed", "broken")) + (self.failed_retries if options.retries == "count" else 0)


@dataclass
class Report:
    name: str  # of its file
    stem: str
    digest: str  # of its content, in any order or encoding
    cases: list[Case]
    whole: bool = True  # false if it is no full run, as when it was cut short
    replayed: bool = False  # true if it came from a cache, and so is the same run whatever --run-id says
    retries_only: bool = False  # true if it only runs again the tests that had just failed
    stands_alone: bool = False  # true if it is known not to be part of another report's run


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
