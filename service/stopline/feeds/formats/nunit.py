"""NUnit 3's result file, and NUnit 2's, which Pester and other tools still write. Neither records retries."""

from collections.abc import Iterator

from stopline.feeds.document import Document
from stopline.feeds.errors import listed
from stopline.feeds.formats import ReportFormat
from stopline.feeds.reports.cases import Case, Outcome, Report, name_within, plain_word, read_seconds
from stopline.feeds.reports.xml_tree import Element, Tree, read_trees

_OUTCOMES: dict[str, Outcome] = {
    **dict.fromkeys(("passed", "success", "warning"), "passed"),
    **dict.fromkeys(("skipped", "ignored", "inconclusive", "explicit"), "skipped"),
}


def _read(document: Document) -> list[Report]:
    return [_report(document, tree) for tree in read_trees(document)]


def _report(document: Document, tree: Tree) -> Report:
    root = tree.root
    report = Report(document.name, document.stem, tree.digest, list(_cases(Element("", {}, [root]), "", "")))
    marks = (each.get(name) for each in root.find(root.tag, "test-suite", "test-case") for name in ("label", "result"))
    if any(mark.endswith("Cancelled") for mark in marks):
        report.abort("the run was cancelled", document.warn)
    elif root.total("failed", "failures", "errors") or root.get("result").startswith("Failed"):
        report.insist_on_failure("its header says that the run failed", document.warn)
    report.expect(root.total("total"), document.warn)
    # Only the attempts allowed are written, and never those made.
    retried = [
        case.get("name")
        for case in root.find("test-case")
        if _outcome(case) == "passed"
        and any(each.get("name") == "Retry" and each.total("value") > 1 for each in case.find("property"))
    ]
    if retried and document.options.retries == "count":
        document.warn(
            f"{document.name}: NUnit shows a test that passed on a retry as a plain pass, and {listed(retried, 3)} may "
            "have. Take [Retry] off to have its failures counted"
        )
    return report


def _cases(parent: Element, assembly: str, fixture: str) -> Iterator[Case]:
    for element in parent.children:
        name = element.get("name")
        if element.tag == "test-case":
            # A parametrised fixture's arguments are only in the full name.
            full = element.get("fullname")
            classname = full.removesuffix(f".{name}") if full.endswith(f".{name}") else element.get("classname")
            if not (classname or full) and "." in name.partition("(")[0]:
                classname = name.partition("(")[0].rpartition(".")[0]
            seconds = read_seconds(element.get("duration", "time"))
            yield Case(assembly, classname or fixture, name_within(classname, name), "", _outcome(element), seconds)
        elif element.tag == "test-suite":
            kind, full = element.get("type"), element.get("fullname", "name")
            within = name.replace("\\", "/").rpartition("/")[2] if kind == "Assembly" else assembly
            cases = list(_cases(element, within, full if kind.endswith("Fixture") else fixture))
            yield from cases
            # As when an assembly cannot be loaded, or a fixture's teardown throws.
            failed = _outcome(element, default="passed") in ("failed", "broken")
            shown = any(case.ever_failed for case in cases)
            if failed and (not shown or element.get("site") == "TearDown"):
                yield Case(within, full if kind != "Assembly" else "", outcome="broken")
        else:
            yield from _cases(element, assembly, fixture)


def _outcome(element: Element, default: Outcome = "skipped") -> Outcome:
    result = plain_word(element.get("result").partition(":")[0])
    if result == "notrunnable" or element.get("label") == "Invalid":
        return "broken"
    if result:
        return _OUTCOMES.get(result, "failed")
    if any(child.tag == "failure" for child in element.children):
        return "failed"
    if element.get("executed").lower() == "false" or not element.get("success", "executed"):
        return default
    return "failed" if element.get("success").lower() == "false" else "passed"


FORMAT = ReportFormat("NUnit", lambda document: document.xml_root in ("test-run", "test-results", "test-suite"), _read)
