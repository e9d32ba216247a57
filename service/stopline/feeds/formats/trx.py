"""Visual Studio's TRX, as `dotnet test --logger trx` and MSTest write it. Its outcomes are those of vstst.xsd."""

from collections.abc import Iterator

from stopline.feeds.document import Document
from stopline.feeds.formats import ReportFormat
from stopline.feeds.reports.cases import Case, Outcome, Report, name_within, plain_word
from stopline.feeds.reports.xml_tree import Element, Tree, read_trees
from stopline.feeds.tables.numbers import clock_seconds

# Any other is a failure. So is none at all: MSTest leaves the attribute out for Error, which is its default.
_OUTCOMES: dict[str, Outcome] = {
    **dict.fromkeys(("passed", "passedbutrunaborted", "completed", "warning"), "passed"),
    **dict.fromkeys(("notexecuted", "inconclusive", "pending"), "skipped"),
    "notrunnable": "broken",
}
_STOPPED = {"aborted", "passedbutrunaborted", "disconnected", "inprogress"}
_FAILED_COUNTERS = ("failed", "error", "timeout", "aborted")


def _read(document: Document) -> list[Report]:
    return [_report(document, tree) for tree in read_trees(document)]


def _report(document: Document, tree: Tree) -> Report:
    root = tree.root
    methods = {test.get("id"): method for test in root.find("UnitTest") for method in test.find("TestMethod")}
    results = [result for part in root.children if part.tag == "Results" for result in part.children]
    report = Report(document.name, document.stem, tree.digest, [])
    latest: dict[tuple[str, str], Case] = {}
    for result in sorted(results, key=lambda result: result.get("startTime")):
        for case in _cases(result, methods):
            earlier = latest.get(test := (result.get("testId"), case.title))
            if earlier is not None and earlier.outcome == "failed" and test[0]:
                earlier.retried_as(case)
            else:
                latest[test] = case
                report.cases.append(case)
    ending = plain_word(next((summary.get("outcome") for summary in root.find("ResultSummary")), ""))
    # A test host that crashes leaves only a message, and a summary that says Failed.
    errors = [text.text for info in root.find("RunInfo") if info.get("outcome") == "Error" for text in info.children]
    crashed = any("run was aborted" in text or "process crashed" in text for text in errors)
    outcomes = {plain_word(result.get("outcome")) for result in results}
    unexplained = ending == "failed" and not any(case.ever_failed for case in report.cases)
    if crashed or ending in {*_STOPPED, "timeout", "error"} or outcomes & _STOPPED or (unexplained and errors):
        report.abort("the run was aborted", document.warn)
    elif unexplained or any(counters.total(*_FAILED_COUNTERS) for counters in root.find("Counters")):
        report.insist_on_failure("its summary says that the run failed", document.warn)
    report.expect(sum(counters.total("total") for counters in root.find("Counters")), document.warn)
    return report


def _cases(result: Element, methods: dict[str, Element]) -> Iterator[Case]:
    method = methods.get(result.get("testId"), Element("", {}))
    classname = method.get("className").partition(", ")[0]  # MSTest adds the assembly's name
    assembly = method.get("codeBase").replace("\\", "/").rpartition("/")[2]
    outcome = _OUTCOMES.get(plain_word(result.get("outcome")), "failed")
    name, seconds = name_within(classname, result.get("testName")), clock_seconds(result.get("duration"))
    own = Case(assembly, classname, name, outcome=outcome, seconds=seconds)
    parts = [part for inner in result.children if inner.tag == "InnerResults" for part in inner.children]
    rows = [case for part in parts for case in _cases(part, methods)]
    failed = sum(row.outcome in ("failed", "broken") for row in rows)
    if outcome == "passed" and failed:  # then they are attempts, and not rows of data
        own.failed_retries, rows = failed, []
    yield from rows
    if not rows or (own.ever_failed and not any(row.ever_failed for row in rows)):
        yield own


FORMAT = ReportFormat("TRX", lambda document: document.xml_root == "TestRun", _read)
