"""The Test Anything Protocol, up to version 14. A test with subtests counts as those subtests."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import PurePath

from stopline.feeds.document import Document
from stopline.feeds.errors import InputError, shown
from stopline.feeds.formats import ReportFormat
from stopline.feeds.limits import MAX_XML_DEPTH
from stopline.feeds.names import digest, without_colour
from stopline.feeds.reports.cases import Case, Outcome, Report, read_seconds

_VERSION = re.compile(r"K?TAP\s+version\s+\d+", re.IGNORECASE)
_PLAN = re.compile(r"1\.\.(\d{1,9})\s*(?:#.*)?")
_POINT = re.compile(r"(not\s+)?ok(?:\s+(\d{1,9}))?(?:\s+(.*))?")
_DIRECTIVE = re.compile(r"(?:^|\s)#\s*(skip(?=p(?:ed|ing)|s?\b)|todo\b)", re.IGNORECASE)
_SUMMARY = re.compile(r"#\s*(?:fail|cancelled)\s+(\d{1,9})")  # from Node, tape and Mocha
_TIME = re.compile(r"\s#\s*time=([\d.]+)(ms|s)\b.*")
_SCRIPT_NAME = re.compile(r"(\S+\.t) \.{2,}")  # from `prove -v`
_DURATION = re.compile(r"duration_ms:\s*([\d.]+)")
_MARKER = re.compile(r"^(?:K?TAP version \d+|1\.\.\d+|(?:not )?ok 1\b.*)[ \t]*(?:#.*)?$", re.MULTILINE)
_FIRST_LINE = re.compile(r"(?:\s*+#[^\n]*+\n)*+\s*+(?:K?TAP version \d|1\.\.\d+\s|(?:not )?ok 1\s|Bail out!)")
_LAST_PLAN = re.compile(r"^1\.\.\d+[ \t]*(?:#.*)?$", re.MULTILINE)


def _recognises(document: Document) -> bool:
    return document.xml_root is None and resembles_tap(document.text)


def resembles_tap(text: str, finished: bool = True) -> bool:
    head = without_colour(text[:100_000]) + "\n"
    if _FIRST_LINE.match(head):
        return True
    # Other output may come first, as npm's does. But TAP that is quoted in a bug report or a page is only text.
    marker = _MARKER.search(head)
    if marker is None or head.count('"', 0, marker.start()) % 2 or "```" in head[: marker.start()]:
        return False
    return not finished or _LAST_PLAN.search(text) is not None


@dataclass
class _Level:
    """The tests at one depth of indentation."""

    indent: int
    cases: list[Case] = field(default_factory=list)
    points: int = 0
    highest: int = 0
    numbers: set[int] = field(default_factory=set)
    failed: dict[int, Case] = field(default_factory=dict)  # by number
    plan: int | None = None
    plan_came_last: bool = False

    def fault(self) -> str | None:
        if self.plan is None:
            return "it has no plan such as 1..9"
        if self.points != self.plan or self.highest > self.plan:
            return f"it planned {self.plan} test(s) and has {self.points}, numbered up to {self.highest}"
        if len(self.numbers) < self.points:
            return "it gives two tests one number"
        return None


class _Script:
    """The output of one test script."""

    def __init__(self, document: Document, name: str) -> None:
        self._document, self._name = document, name
        self._levels = [_Level(0)]
        self.top = self._levels[0]
        self.lines: list[str] = []
        self.latest: Case | None = None
        self.stopped: str | None = None
        self.unshown = 0  # failures that its summary claims, less the lines that say `not ok`

    def plan(self, indent: int, tests: int) -> None:
        self._level(indent).plan = tests
        self._levels[-1].plan_came_last = self._levels[-1].points > 0

    def point(self, indent: int, point: re.Match[str]) -> None:
        inner = self._close_below(indent)
        level = self._level(indent)
        number = int(point[2] or level.points + 1)
        self.unshown -= bool(point[1])
        text = (point[3] or "").replace("\\\\", "\0")
        directive, time = _DIRECTIVE.search(text), _TIME.search(text)
        name = _TIME.sub("", text[: directive.start()] if directive else text).removeprefix("-").strip()
        # Numbers alone would make the tests of two scripts look the same.
        name = name.replace("\\#", "#").replace("\0", "\\") or f"{self._name} #{number}"
        outcome: Outcome = "failed" if point[1] else "passed"
        if directive and (point[1] or directive[1].lower() == "skip"):
            outcome, inner = "skipped", []
        self.latest = Case("", name=name, outcome=outcome)
        if time and (taken := read_seconds(time[1])) is not None:
            self.latest.seconds = taken / 1000 if time[2] == "ms" else taken
        # TAP has no word for a retry, but a harness that reports each attempt repeats the number and name.
        if (earlier := level.failed.get(number)) and earlier.name == name and earlier.outcome == "failed" and not inner:
            earlier.retried_as(self.latest)
            return
        level.points, level.highest = level.points + 1, max(level.highest, number)
        level.numbers.add(number)
        if outcome == "failed" and not inner:
            level.failed[number] = self.latest
        for case in inner:
            case.suite, case.classname = name, ".".join(filter(None, (name, case.classname)))
        level.cases += inner
        if not inner or (outcome == "failed" and not any(case.ever_failed for case in inner)):
            level.cases.append(self.latest)

    def report(self) -> Report:
        document = self._document
        if unfinished := self._close_below(0):
            self.stopped = self.stopped or "it ends within a subtest"
        report = Report(document.name, document.stem, digest(*sorted(self.lines)), self.top.cases + unfinished)
        if why := self.stopped or self.top.fault():
            report.abort(why, document.warn)
        elif self.unshown > 0:
            report.insist_on_failure("its summary claims failures", document.warn)
        return report

    def _level(self, indent: int) -> _Level:
        if unclaimed := self._close_below(indent):
            self._levels[-1].cases += unclaimed
        if self._levels[-1].indent < indent:
            if len(self._levels) > MAX_XML_DEPTH:
                raise InputError(f"{self._document.name}: nested more than the limit of {MAX_XML_DEPTH} deep")
            self._levels.append(_Level(indent))
        return self._levels[-1]

    def _close_below(self, indent: int) -> list[Case]:
        cases: list[Case] = []
        while self._levels[-1].indent > indent:
            level = self._levels.pop()
            cases = level.cases + cases
            if level.plan is not None and level.fault() and not any(case.ever_failed for case in cases):
                cases.append(Case("", name="unfinished subtest", outcome="broken"))
        return cases


def _read(document: Document) -> list[Report]:
    scripts = [_Script(document, name := PurePath(document.name).stem)]
    for indent, line, is_yaml in _lines(document.text):
        script, top = scripts[-1], scripts[-1].top
        if is_yaml:
            if (duration := _DURATION.match(line)) and script.latest and (taken := read_seconds(duration[1])):
                script.latest.seconds = taken / 1000
            script.lines.append(line)
            continue
        plan, point = _PLAN.fullmatch(line), _POINT.fullmatch(line)
        if announced := _SCRIPT_NAME.fullmatch(line):
            name = announced[1]
        if line == "ok" and not indent and top.plan == top.points:
            continue  # `prove -v` says so after each script
        if not indent and (top.points or top.plan is not None or script.stopped):
            numbered_afresh = point and (top.plan_came_last or (point[2] == "1" and top.points == top.plan))
            if _VERSION.fullmatch(line) or (plan and top.plan is not None) or numbered_afresh:
                scripts.append(script := _Script(document, name))
        script.lines.append(" ".join(line.split()))
        if plan:
            script.plan(indent, int(plan[1]))
        elif point:
            script.point(indent, point)
        elif not indent and (claim := _SUMMARY.fullmatch(line)):
            script.unshown += int(claim[1])
        elif line.lower().startswith("bail out!"):
            script.stopped = f"it says {shown(line)}"
    return [script.report() for script in scripts]


def _lines(text: str) -> Iterator[tuple[int, str, bool]]:
    """Each line that is not blank: its indentation, its text, and whether it is in a block of YAML."""
    lines = [line.expandtabs(4).rstrip() for line in without_colour(text).split("\n") if line.strip()]
    indents = [len(line) - len(line.lstrip()) for line in lines]
    margin, yaml_indent = min(indents, default=0), None
    for indent, line in zip(indents, map(str.lstrip, lines), strict=True):
        if yaml_indent is not None and (indent < yaml_indent or (indent == yaml_indent and line == "...")):
            yaml_indent = None
        elif yaml_indent is None and line == "---" and indent > margin:
            yaml_indent = indent
        yield indent - margin, line, yaml_indent is not None


FORMAT = ReportFormat("TAP", _recognises, _read, rank=2)
