"""JUnit XML, in the dialects that test runners write. Test cases are what counts; headers' totals are often wrong."""

import re
from dataclasses import dataclass, field
from decimal import Decimal
from xml.parsers import expat

from stopline.feeds.document import Document
from stopline.feeds.errors import InputError, Warn, shown
from stopline.feeds.formats import ReportFormat
from stopline.feeds.input_file import InputFile
from stopline.feeds.limits import MAX_XML_DEPTH
from stopline.feeds.names import digest
from stopline.feeds.reports.cases import Case, Outcome, Report, discount_subtests
from stopline.feeds.tables.numbers import read_number

_SUITES = ("testsuites", "testsuite")
_FAILURES = ("failure", "error")
_RETRIES = ("flakyFailure", "flakyError", "rerunFailure", "rerunError", "rerun")
_FAILED_STATUS = {"fail", "failed", "failure", "error", "errored", "broken", "timeout", "timedout", "crashed"}
_SKIPPED_STATUS = {"skip", "skipped", "notrun", "disabled", "suppressed", "ignored", "pending", "untested"}
# CTest files these under skips, though they fail its run.
_COULD_NOT_RUN = ("Unable to find executable", "Required Files Missing", "Fixture dependency failed")

# Runners copy tests' output in as it is, colour codes and all, which XML forbids.
_FORBIDDEN = re.compile(
    "(?:\x1b|&#27;|&#x1[bB];)\\[[0-9;]*m|[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]"
    "|&#(?:0*(?:[0-8]|1[124-9]|2[0-9]|3[01]|5[5-7][0-9]{3}|6553[45])"
    "|x0*(?i:[0-8bcef]|1[0-9a-f]|d[89a-f][0-9a-f]{2}|fff[ef]));"
)
_UNDECODED = re.compile("[\udc80-\udcff]")
_ROOT = re.compile(r"<(?![?!])(?:\w+:)?([\w-]+)")


def resembles_junit(file: InputFile) -> bool:
    """Whether a file found in a directory is to be read. One with no root is, so that its damage is reported."""
    root = _ROOT.search(file.content[:8192].replace(b"\0", b"").decode("latin-1"))
    return root is None or root[1] in _SUITES


def _read(file: Document) -> list[Report]:
    """The file's report, or its several if they were joined end to end."""
    rest = memoryview(_UNDECODED.sub(_escaped, _FORBIDDEN.sub("", file.text)).encode())
    reports, line = [], 1
    while blank := re.match(rb"\s*+(?=.)", rest, re.DOTALL):
        line, rest = line + bytes(blank[0]).count(b"\n"), rest[blank.end() :]
        document = _Document(file.name, line)
        end = document.parse(rest)
        reports.append(Report(file.name, file.stem, document.digest, document.cases(file.warn)))
        line, rest = line + bytes(rest[:end]).count(b"\n"), rest[end:]
    return reports


def _escaped(undecoded: re.Match[str]) -> str:
    return f"\\x{ord(undecoded[0]) & 0xFF:02x}"


@dataclass(slots=True)
class _Element:
    tag: str
    attributes: dict[str, str]
    suite: str  # the nearest one with a name
    file: str
    first_case: int
    case: Case | None = None
    text: list[str] = field(default_factory=list)
    child_digests: list[str] = field(default_factory=list)

    def claims(self, *totals: str) -> int:
        values = (self.attributes.get(total, "").strip() for total in totals)
        return sum(int(value) for value in values if value.isdecimal() and len(value) < 12)


class _Document:
    def __init__(self, name: str, first_line: int) -> None:
        self._name, self._first_line = name, first_line
        self._open = [_Element("", {}, "", "", 0)]
        self._cases: list[Case] = []
        self._failed_empty_suites: list[Case] = []
        self._root: _Element | None = None
        self._has_suite = self._is_go = self._is_pytest = False
        self._claimed_failures = 0
        self.digest = ""

    def parse(self, content: memoryview) -> int:
        """Read one document from the start of `content`, and say where it ends."""
        self._parser = parser = expat.ParserCreate("utf-8")
        parser.buffer_text = True
        parser.StartElementHandler, parser.EndElementHandler = self._begin, self._end
        parser.CharacterDataHandler = lambda text: self._open[-1].text.append(text)
        parser.EntityDeclHandler = lambda *_: self._refuse("declares an XML entity, and entities are never expanded")
        parser.SkippedEntityHandler = lambda *_: self._refuse("uses an XML entity, and entities are never fetched")
        try:
            parser.Parse(content, True)
        except expat.ExpatError as error:
            end = parser.ErrorByteIndex
            if self.digest and bytes(content[end : end + 1]) == b"<":
                return end
            cause = expat.ErrorString(error.code)
            if len(self._open) > 1 and cause.startswith(("no element", "unclosed")):
                cause = "the report is cut short"
            self._refuse(f"not well-formed XML: {cause}")
        return len(content)

    def cases(self, warn: Warn) -> list[Case]:
        assert self._root is not None
        if not self._has_suite:
            raise InputError(
                f"{self._name}: is XML but not a JUnit report: its root is {shown(self._root.tag)} and it has no "
                "<testsuite>; have the tool write JUnit XML"
            )
        cases = self._cases + self._failed_empty_suites if self._cases else []
        if self._claimed_failures and not any(c.outcome in ("failed", "broken") or c.failed_retries for c in cases):
            if self._is_go and self._root.claims("errors"):  # gotestsum's only trace of a failed build
                cases.append(Case(self._root.suite, name="build", outcome="broken"))
            else:
                warn(f"{self._name}: a header claims failures, but no test case shows one, so none is counted")
        return cases

    def _refuse(self, cause: str) -> None:
        raise InputError(f"{self._name}: line {self._first_line + self._parser.CurrentLineNumber - 1}: {cause}")

    def _begin(self, tag: str, attributes: dict[str, str]) -> None:
        if len(self._open) > MAX_XML_DEPTH:
            self._refuse(f"nested more than the limit of {MAX_XML_DEPTH} deep")
        tag, parent = tag.rpartition(":")[2], self._open[-1]
        name = attributes.get("name", "").strip()
        file = attributes.get("file") or attributes.get("filepath") or attributes.get("filename") or parent.file
        suite = name if name and tag in _SUITES else parent.suite
        element = _Element(tag, attributes, suite, file.strip(), len(self._cases), parent.case)
        self._open.append(element)
        self._root = self._root or element
        if tag in _SUITES:
            self._has_suite, element.case = True, None
            self._is_pytest |= name in ("pytest", "pytest tests")
        elif tag == "testcase":
            classname = (attributes.get("classname") or attributes.get("class") or "").strip()
            seconds = _seconds(attributes.get("time", ""))
            element.case = Case(suite, classname, name, element.file, _outcome(attributes), seconds)
            self._cases.append(element.case)
        elif tag == "property":
            self._is_go |= name == "go.version"
        elif parent.case is not None:
            _mark(parent.case, tag, attributes)
        elif tag in _FAILURES and parent.tag in _SUITES:
            self._cases.append(Case(suite, file=element.file, outcome="broken"))

    def _end(self, _: str) -> None:
        element = self._open.pop()
        words = " ".join("".join(element.text).split())
        attributes = [part for pair in sorted(element.attributes.items()) for part in (pair[0], *pair[1].split())]
        own = digest(element.tag, *attributes, words, *sorted(element.child_digests))
        self._open[-1].child_digests.append(own)
        if element is self._root:
            self.digest = own
        if element.tag in _SUITES:
            self._claimed_failures += element.claims("failures", "errors")
        if element.tag == "testsuite":
            self._end_suite(element)

    def _end_suite(self, suite: _Element) -> None:
        cases = self._cases[suite.first_case :]
        if not cases and suite.claims("failures", "errors"):
            self._failed_empty_suites.append(Case(suite.suite, file=suite.file, outcome="broken"))
        if self._is_go:
            discount_subtests([case for case in cases if case.suite == suite.suite])
        if self._is_pytest and 0 < suite.claims("tests") < len(cases):
            self._cases[suite.first_case :] = _fold_pytest_retries(cases)


def _outcome(attributes: dict[str, str]) -> Outcome:
    statuses = {re.sub("[ _-]", "", attributes[key].lower()) for key in ("status", "result") if key in attributes}
    if statuses & _FAILED_STATUS or attributes.get("incomplete") == "true":
        return "failed"
    return "skipped" if statuses & _SKIPPED_STATUS or attributes.get("ignored") == "true" else "passed"


def _mark(case: Case, tag: str, attributes: dict[str, str]) -> None:
    if tag.lower() in _FAILURES:
        case.outcome = "failed"
    elif tag in _RETRIES:
        case.failed_retries += 1
    elif tag.lower() in ("skipped", "skip", "ignored") and case.outcome != "failed":
        case.outcome = "broken" if attributes.get("message", "").startswith(_COULD_NOT_RUN) else "skipped"


def _fold_pytest_retries(cases: list[Case]) -> list[Case]:
    """pytest's retry plugins write a failed attempt as a bare copy of the test case, left out of the header."""
    last = {case.title: case for case in cases}
    kept = []
    for case in cases:
        if case.outcome == "passed" and last[case.title] is not case:
            last[case.title].failed_retries += 1
        else:
            kept.append(case)
    return kept


def _seconds(text: str) -> Decimal | None:
    """A time as any locale writes it. Where there are two readings (1,323), the smaller."""
    readings = (read_number(text.strip().removesuffix("s"), mark) for mark in ".,")
    return min((seconds for seconds in readings if seconds is not None and 0 <= seconds < 10**9), default=None)


FORMAT = ReportFormat("JUnit XML", lambda document: document.xml_root is not None, _read, rank=1)
