"""The reports that one run of a test command left behind."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from stopline.contract.events import Event
from stopline.feeds.document import Document
from stopline.feeds.errors import InputError, Warn
from stopline.feeds.formats import ReportFormat, format_of, report_format_names
from stopline.feeds.input_file import InputFile
from stopline.feeds.options import ReadOptions
from stopline.feeds.reports.cases import Report
from stopline.feeds.reports.counting import distinct_reports, events_of_one_run, failed_names
from stopline.feeds.reports.directory import read_directory


class RunReports(NamedTuple):
    tests: int  # executed: skips, copies and retries are left out
    failed: list[str]  # every failed test's name; `names.signatures` fits them into an event
    whole: bool  # false if a report shows that the run was cut short
    events: list[Event]  # one `progress` a component, and none if nothing ran or failed
    replayed: bool  # true if any tests were not run at all, but came from a cache


def read_one_run(paths: Sequence[str | Path], options: ReadOptions, warn: Warn) -> RunReports:
    """Report files and directories, all taken as one run. Raises InputError, also for a file that is not a report.

    The component is `options.component`, or else is named for the first path.
    """
    options.check()
    reports: list[Report] = []
    for path in map(Path, paths):
        if path.is_dir():
            reports += [report for _, own in read_directory(path, options, warn) for report in own]
            continue
        document = Document(InputFile.of(path), options, warn)
        if not isinstance(found := format_of(document), ReportFormat):
            raise InputError(f"{document.name}: is not a test report in {report_format_names()}")
        reports += found.reports(document)
    for report in reports:
        report.stem = reports[0].stem
    reports = distinct_reports(reports, options, warn)
    cases = [case for report in reports for case in report.cases]
    tests, whole = sum(case.executed for case in cases), all(report.whole for report in reports)
    replayed = any(report.partly_replayed for report in reports)
    return RunReports(tests, failed_names(cases, options), whole, events_of_one_run(reports, options), replayed)
