"""The Common Test Report Format, a JSON report that most runners have a plugin for."""

import re
from typing import Any

from stopline.feeds.document import Document
from stopline.feeds.errors import InputError, listed, shown
from stopline.feeds.formats import ReportFormat
from stopline.feeds.json_values import Located
from stopline.feeds.names import digest
from stopline.feeds.reports.cases import FAILED_WORDS, SKIPPED_WORDS, Case, Outcome, Report, plain_word, read_seconds

_DECLARED = re.compile(r'"reportFormat"\s*:\s*"\s*CTRF', re.IGNORECASE)
_RESULTS = re.compile(r'"results"\s*:\s*\{')


def _recognises(document: Document) -> bool:
    if not document.is_json or not (_DECLARED.search(document.text) or _RESULTS.search(document.text)):
        return False
    # Early reporters do not name the format.
    first = _members(document.json_values[0].value if document.json_values else None)
    return plain_word(first.get("reportformat")) == "ctrf" or {"tool", "tests"} <= _members(first.get("results")).keys()


def _read(document: Document) -> list[Report]:
    return [_report(document, located) for located in document.json_values]


def _report(document: Document, located: Located) -> Report:
    results = _members(_members(located.value).get("results"))
    tests, summary = results.get("tests"), _members(results.get("summary"))
    if not isinstance(tests, list):
        raise InputError(f"{document.name}: line {located.line}: a CTRF report needs a list at results.tests")
    report = Report(document.name, document.stem, _digest(located.value), [])
    for number, test in enumerate(map(_members, tests), 1):
        if not test.get("status"):
            raise InputError(f"{document.name}: test {number}, {shown(test.get('name', ''))}, has no status")
        report.cases.append(_case(test))
    if unclear := [case.title for case in report.cases if case.outcome == "broken"]:
        report.abort(f"{listed(unclear, 3)} neither passed, failed nor was skipped", document.warn)
    elif _count(summary.get("failed")) or _count(summary.get("flaky")):
        report.insist_on_failure("its summary claims failures", document.warn)
    report.expect(_count(summary.get("tests")), document.warn)
    return report


def _case(test: dict[str, Any]) -> Case:
    suite = test.get("suite") or []
    path = [str(part).strip() for part in (suite if isinstance(suite, list) else [suite])]
    outcome, milliseconds = _outcome(test), read_seconds(str(test.get("duration")))
    retries = _count(test.get("retries", test.get("retry")))
    attempts = test["retryattempts"] if isinstance(test.get("retryattempts"), list) else []
    failed = sum(_outcome(_members(attempt)) in ("failed", "broken") for attempt in attempts)
    # Some reporters list the last attempt among the retries, and some do not.
    failed -= outcome == "failed" and len(attempts) > retries
    failed_retries = max(failed if attempts else retries, str(test.get("flaky")).lower() == "true")
    name, file = str(test.get("name") or "").strip(), str(test.get("filepath") or "").strip()
    seconds = None if milliseconds is None else milliseconds / 1000
    return Case(path[0] if path else "", ".".join(path), name, file, outcome, seconds, failed_retries)


def _outcome(test: dict[str, Any]) -> Outcome:
    status = plain_word(test.get("status"))
    raw = plain_word(test.get("rawstatus"))
    if status == "other" or (status in SKIPPED_WORDS and raw in ("interrupted", "aborted", "cancelled")):
        status = raw
    if status in FAILED_WORDS:
        return "failed"
    if status in SKIPPED_WORDS or status in ("todo", "inconclusive", "notexecuted"):
        return "skipped"
    return "passed" if status == "passed" else "broken"


def _members(value: Any) -> dict[str, Any]:
    return {name.strip().lower(): member for name, member in value.items()} if isinstance(value, dict) else {}


def _count(value: Any) -> int:
    return int(min(read_seconds(str(value)) or 0, 1000))


def _digest(value: Any, depth: int = 0) -> str:
    """The same in any order, and however a number is spelled."""
    if isinstance(value, dict) and depth < 20:
        return digest(*sorted(f"{name}:{_digest(inner, depth + 1)}" for name, inner in _members(value).items()))
    if isinstance(value, list) and depth < 20:
        return digest(*sorted(_digest(inner, depth + 1) for inner in value))
    return "" if isinstance(value, dict | list) else " ".join(str(value).removesuffix(".0").split())


FORMAT = ReportFormat("CTRF", _recognises, _read)
