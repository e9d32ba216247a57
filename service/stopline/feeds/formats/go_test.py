"""The stream that `go test -json` writes, whole or line by line."""

import json
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any

from stopline.contract.events import epoch_microseconds
from stopline.feeds.document import Document
from stopline.feeds.errors import InputError, Warn, listed, shown
from stopline.feeds.formats import ReportFormat
from stopline.feeds.input_file import UNKNOWN_ENCODING, is_undecoded
from stopline.feeds.json_values import read_values
from stopline.feeds.names import digest
from stopline.feeds.reports.cases import Case, Outcome, Report, discount_subtests
from stopline.feeds.tables.numbers import read_number

_OUTCOMES: dict[str, Outcome] = {"pass": "passed", "fail": "failed", "skip": "skipped"}
_ACTIONS = "start|run|pause|cont|pass|bench|fail|output|skip|attr|build-output|build-fail"
_RECORD = re.compile(rf'^[ \t]*\{{(?:[^{{\n]{{0,2000}}?,)?\s*"Action"\s*:\s*"(?:{_ACTIONS})"', re.MULTILINE)
_ARRAY_START = re.compile(r"\s*\[\s*\{")
# Before Go 1.24 this line was not JSON.
_FAILED_BUILD = re.compile(r"^FAIL[ \t]+(\S+) \[(?:build|setup) failed\]", re.MULTILINE)


def resembles_go_test(text: str) -> bool:
    head = text[:200_000]
    if '"Action"' in head and _RECORD.search(head):
        return True
    return head.startswith(("FAIL", "# ", "go: ")) and _FAILED_BUILD.search(head) is not None


def _is_stream(document: Document) -> bool:
    return document.xml_root is None and resembles_go_test(document.text) and not _ARRAY_START.match(document.text)


def _recognises(document: Document) -> bool:
    if _is_stream(document):
        return True
    may_be_records = document.is_json and '"Action"' in document.text
    first = document.json_values[0].value if may_be_records and document.json_values else None
    return isinstance(first, dict) and re.fullmatch(_ACTIONS, str(first.get("Action"))) is not None


def _read(document: Document) -> list[Report]:
    """One report for each time that `go test` was run."""
    lines: Iterable[tuple[int, str]]
    if _is_stream(document):
        lines = enumerate(document.text.split("\n"), 1)
    else:  # the records were gathered into an array, or laid out over several lines
        lines = ((number, json.dumps(record)) for number, record in document.json_values)
    stream = GoTestStream(document.name, document.stem, document.warn, by_package=False)
    reports = [report for number, line in lines for report in stream.take(line, number)]
    return _as_runs(reports + stream.finish())


def _as_runs(reports: list[Report]) -> list[Report]:
    runs: list[Report] = []
    for report in reports:
        if not (report.retries_only and runs):
            runs.append(report)
            continue
        failed = {case.title: case for case in runs[-1].cases if case.outcome == "failed"}
        for retry in report.cases:
            if (case := failed.get(retry.title)) is None:
                runs[-1].cases.append(retry)
            else:
                case.retried_as(retry)
    for run in runs:
        run.stands_alone = len(runs) > 1
    return runs


@dataclass
class _Package:
    name: str
    cases: list[Case] = field(default_factory=list)
    running: Counter[str] = field(default_factory=Counter)
    # Sums of the records' digests, so that their order cannot matter. A cache replays all but the times.
    content: int = 0
    times: int = 0
    announced: bool = False
    cached: bool = False
    whole: bool = True
    retries_only: bool = False

    def fail_unfinished(self) -> list[str]:
        # Benchmarks that pass are never reported as finished.
        unfinished = [name for name in self.running.elements() if not name.startswith("Benchmark")]
        self.cases += [Case(self.name, name=name, outcome="failed", seconds=Decimal(0)) for name in unfinished]
        return unfinished


class GoTestStream:
    """Gathers records into reports: one a package, or one for all the packages up to the first that comes again."""

    def __init__(self, name: str, stem: str, warn: Warn, by_package: bool) -> None:
        self._name, self._stem, self._warn, self._by_package = name, stem, warn, by_package
        self._open: dict[str, _Package] = {}
        self._done: dict[str, _Package] = {}
        self._unbuilt: set[str] = set()
        self._last_run: dict[str, tuple[set[str], int]] = {}  # by package: its failed tests, and how many it has
        self._warned_of_cache = False

    def take(self, line: str, number: int) -> list[Report]:
        """The reports that this line completes. Lines that are not JSON are the compiler's, and are passed over."""
        line = line.strip()
        if line.startswith("{"):
            try:
                records = [value for _, value in read_values(self._name, line, number)]
            except InputError as error:
                raise InputError(f"{error}; it {UNKNOWN_ENCODING}" if is_undecoded(line) else str(error)) from None
            if not all(isinstance(record, dict) and isinstance(record.get("Action"), str) for record in records):
                raise InputError(f"{self._name}: line {number}: not a record of `go test -json`: {shown(line)}")
            return [report for record in records for report in self._take_record(record)]
        if failed := _FAILED_BUILD.match(line):
            return self._take_record({"Action": "fail", "Package": failed[1]})
        if '"Action":' in line:
            raise InputError(f"{self._name}: line {number}: a record is mixed with other text: {shown(line)}")
        return []

    def mark_line_lost(self) -> None:
        """A line was lost, so the packages under way cannot be a clean run."""
        for package in self._open.values():
            package.whole = False

    def finish(self) -> list[Report]:
        """What is left at the end of the stream."""
        for name in sorted(self._unbuilt):
            self._open.setdefault(name, _Package(name)).cases.append(Case(name, name="build", outcome="broken"))
        for package in list(self._open.values()):
            self._cut_short(package)
        return self._report()

    def _take_record(self, record: dict[str, Any]) -> list[Report]:
        action = unicodedata.normalize("NFKC", record["Action"]).strip(" .").lower()
        name, test = str(record.get("Package") or "").strip(), str(record.get("Test") or "").strip()
        if action.startswith("build-"):
            if action == "build-fail":  # the package's own `fail` should follow
                self._unbuilt.add(str(record.get("ImportPath")))
            return []
        if action == "start" and name in self._open:
            self._cut_short(self._open[name])
        if name in self._done and action == "output" and not test:
            return []
        reports = self._report() if name in self._done else []
        package = self._open.get(name) or self._open.setdefault(name, _Package(name))
        output = str(record.get("Output") or "")
        package.content += int(digest(action, test, *(word for word in output.split() if word.isascii())), 16)
        package.times += int(digest(_instant(record), _seconds(record)), 16)
        package.announced |= action == "start"
        if not test and action == "output":
            package.cached |= output.startswith("ok") and "(cached)" in output
        elif test and action == "run":
            package.running[test] += 1
        elif test and action in _OUTCOMES:
            package.running[test] = max(package.running[test] - 1, 0)
            package.cases.append(Case(name, name=test, outcome=_OUTCOMES[action], seconds=_seconds(record)))
        elif action in _OUTCOMES:
            self._unbuilt.discard(str(record.get("FailedBuild")))
            self._end(package, failed=action == "fail")
            if self._by_package:
                reports += self._report() if package.cases else []
                self._done.clear()
        return reports

    def _end(self, package: _Package, failed: bool) -> None:
        if failed:
            package.fail_unfinished()
            if not any(case.outcome == "failed" for case in package.cases):
                package.cases.append(Case(package.name, outcome="broken"))
                self._warn(f"{self._name}: {shown(package.name)} failed outside any test, which counts as a failure")
        if package.cached and not self._warned_of_cache:
            self._warned_of_cache = True
            self._warn(f"{self._name}: {shown(package.name)} was replayed from Go's cache; run go test with -count=1")
        # gotestsum runs failed tests again on their own. That they pass then is no clean run.
        tests = {case.name for case in package.cases}
        failed_before, size = self._last_run.get(package.name, (set(), 0))
        package.retries_only = 0 < len(tests) < size and tests <= failed_before
        if not package.retries_only:
            self._last_run[package.name] = {case.name for case in package.cases if case.outcome == "failed"}, len(tests)
        discount_subtests(package.cases)
        self._done[package.name] = self._open.pop(package.name)

    def _cut_short(self, package: _Package) -> None:
        if unfinished := package.fail_unfinished():
            self._warn(f"{self._name}: {listed(unfinished, 3)} never finished, which counts as failing")
        if package.announced or unfinished:
            package.whole = False
            self._warn(f"{self._name}: the stream stops in the middle of {shown(package.name)}, so it is no full run")
        self._end(package, failed=False)

    def _report(self) -> list[Report]:
        packages, self._done = list(self._done.values()), {}
        if not packages:
            return []
        tested = [package for package in packages if package.cases]
        parts = sorted(digest(package.name, package.content, package.cached or package.times) for package in tested)
        cases = [case for package in tested for case in package.cases]
        report = Report(self._name, self._stem, digest(*parts), cases)
        report.retries_only = bool(tested) and all(package.retries_only for package in tested)
        report.whole = all(package.whole for package in packages) and not report.retries_only
        report.replayed = all(package.cached for package in tested)
        report.partly_replayed = any(package.cached for package in tested)
        return [report]


def _seconds(record: dict[str, Any]) -> Decimal | None:
    elapsed = read_number(str(record.get("Elapsed")), ".") if "Elapsed" in record else None
    return elapsed.normalize() if elapsed is not None and 0 <= elapsed < 10**9 else None


def _instant(record: dict[str, Any]) -> object:
    try:
        return epoch_microseconds(str(record.get("Time")))
    except (ValueError, TypeError, OverflowError):
        return record.get("Time")


# Its records may lie among other text, so it is asked before anything that would parse the whole as JSON.
FORMAT = ReportFormat("`go test -json`", _recognises, _read, rank=-1)
