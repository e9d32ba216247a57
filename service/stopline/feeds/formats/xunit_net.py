"""xUnit.net's XML, versions 1 and 2. It does not record retries."""

from stopline.feeds.document import Document
from stopline.feeds.formats import ReportFormat
from stopline.feeds.reports.cases import Case, Outcome, Report, name_within, plain_word, read_seconds
from stopline.feeds.reports.xml_tree import Tree, read_trees

_OUTCOMES: dict[str, Outcome] = {"pass": "passed", "skip": "skipped", "notrun": "skipped"}


def _recognises(document: Document) -> bool:
    # Maven's descriptors and Windows' manifests have an <assembly> at their root too.
    return document.xml_root == "assemblies" or (document.xml_root == "assembly" and "<test " in document.text)


def _read(document: Document) -> list[Report]:
    return [_report(document, tree) for tree in read_trees(document)]


def _report(document: Document, tree: Tree) -> Report:
    report = Report(document.name, document.stem, tree.digest, [])
    stopped = claimed = False
    for assembly in tree.root.find("assembly"):
        suite, tests = assembly.get("name").replace("\\", "/").rpartition("/")[2], list(assembly.find("test"))
        for test in tests:
            classname, outcome = test.get("type"), _OUTCOMES.get(plain_word(test.get("result")), "failed")
            name, seconds = name_within(classname, test.get("name", "method")), read_seconds(test.get("time"))
            report.cases.append(Case(suite, classname, name, test.get("source-file"), outcome, seconds))
        errors = list(assembly.find("error"))  # outside any test, as in a fixture's cleanup
        report.cases += [Case(suite, name=error.get("name", "type"), outcome="broken") for error in errors]
        # An assembly's totals are written when it finishes.
        unfinished = not tests and "total" not in assembly.attributes
        stopped |= unfinished or any(error.get("type") == "fatal" for error in errors)
        claimed |= any(each.total("failed", "errors") for each in assembly.find("assembly", "collection", "class"))
    if stopped:
        report.abort("an assembly's run did not finish", document.warn)
    elif claimed:
        report.insist_on_failure("a header claims failures", document.warn)
    report.expect(sum(assembly.total("total") for assembly in tree.root.find("assembly")), document.warn)
    return report


FORMAT = ReportFormat("xUnit.net", _recognises, _read)
