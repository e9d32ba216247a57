"""From a report's test cases to one `progress` event for each group."""

from collections import defaultdict
from typing import Any

from stopline.contract.events import Event
from stopline.contract.fields import DEFAULT_CAMPAIGN
from stopline.contract.parsing import parse_event
from stopline.feeds.errors import InputError, Warn
from stopline.feeds.names import digest, printable, usable_name
from stopline.feeds.options import ReadOptions
from stopline.feeds.reports.cases import Case, Report

_UNITS = {"runs": "runs", "cases": "cases", "time": "seconds"}
_NAMED_IN_DETAIL = 5


class _Run:
    """One group's cases in one run, which may be spread over several reports."""

    def __init__(self) -> None:
        self.reports: list[Report] = []
        self.cases: list[Case] = []
        self._tests: set[str] = set()

    def add(self, report: Report, cases: list[Case]) -> None:
        self.reports.append(report)
        self.cases += cases
        self._tests.update(case.title for case in cases)

    def has_room_for(self, report: Report, cases: list[Case]) -> bool:
        """Parts of one run hold different tests, though shards may share a few."""
        if report.stands_alone or self.reports[0].stands_alone:
            return False
        tests = {case.title for case in cases}
        return 2 * len(tests & self._tests) < min(len(tests), len(self._tests))


def report_events(reports: list[Report], options: ReadOptions, warn: Warn) -> list[Event]:
    """The events of one command's reports. Where runs are counted, reports of different tests make up one run."""
    runs_of: dict[str, list[_Run]] = defaultdict(list)
    seen: set[tuple[str, str]] = set()
    for report in reports:
        _warn_of_lost_exposure(report, options, warn)
        for component, cases in _groups(report, options).items():
            if (component, report.digest) in seen:
                continue
            seen.add((component, report.digest))
            runs = runs_of[component]
            run = next((run for run in runs if run.has_room_for(report, cases)), None) if _by_run(options) else None
            if run is None:
                runs.append(run := _Run())
            run.add(report, cases)
    if joined := max((len(run.reports) - 1 for runs in runs_of.values() for run in runs), default=0):
        warn(f"{joined + 1} reports hold different tests, so they count as parts of one run")
    events = (_event(component, run, options) for component in sorted(runs_of) for run in runs_of[component])
    return [event for event in events if event.elapsed or event.failures]


def _by_run(options: ReadOptions) -> bool:
    return options.exposure == "runs"


def _warn_of_lost_exposure(report: Report, options: ReadOptions, warn: Warn) -> None:
    executed = [case for case in report.cases if case.outcome in ("passed", "failed")]
    if not executed:
        warn(f"{report.name}: no test ran, so it adds no exposure")
    elif options.exposure == "time" and (untimed := sum(case.seconds is None for case in executed)):
        warn(f"{report.name}: {untimed} test(s) have a missing, negative or unreadable time, and add no exposure")


def _groups(report: Report, options: ReadOptions) -> dict[str, list[Case]]:
    by_label: dict[str, list[Case]] = defaultdict(list)
    for case in report.cases:
        by_label[_label(case, options)].append(case)
    groups: dict[str, list[Case]] = defaultdict(list)
    for label, cases in by_label.items():
        try:
            name = usable_name("/".join(filter(None, (options.component, label)))) or usable_name(report.stem)
        except ValueError as error:
            raise InputError(f"{report.name}: {error}") from None
        groups[name] += cases
    return groups


def _label(case: Case, options: ReadOptions) -> str:
    match options.group_by:
        case "suite":
            return case.suite or case.classname
        case "class":
            return case.classname or case.suite
        case "file":
            return case.file.replace("\\", "/") or case.classname or case.suite
        case "test":
            return case.title
    return ""


def _event(component: str, run: _Run, options: ReadOptions) -> Event:
    executed = [case for case in run.cases if case.outcome in ("passed", "failed")]
    failures = sum(case.failures(options) for case in run.cases)
    if _by_run(options):
        elapsed, failures = float(bool(executed) and all(report.whole for report in run.reports)), min(failures, 1)
    elif options.exposure == "cases":
        elapsed = float(len(executed))
    else:
        elapsed = float(sum(case.seconds or 0 for case in executed))
    failed = sorted({printable(case.title)[:200] for case in run.cases if case.failures(options)})
    detail: dict[str, Any] = {"failed_tests": len(failed), "failed": failed[:_NAMED_IN_DETAIL]}
    run_id = None if all(report.replayed for report in run.reports) else options.run_id
    fields = {
        "campaign": options.campaign or DEFAULT_CAMPAIGN,
        "component": component,
        "type": "progress",
        "elapsed": elapsed,
        "failures": failures,
        "unit": _UNITS[options.exposure],
        "id": "report-" + digest(run_id or "", *sorted(report.digest for report in run.reports)),
        "detail": detail if failed else None,
    }
    try:
        return parse_event(fields)
    except ValueError as error:
        raise InputError(f"{run.reports[0].name}: {error}") from None
