"""From reports' test cases to one `progress` event for each run of each group."""

from collections import defaultdict
from typing import Any

from stopline.contract.events import MADE_UP, Event
from stopline.contract.fields import DEFAULT_CAMPAIGN
from stopline.contract.parsing import parse_event
from stopline.feeds.errors import InputError, Warn, listed
from stopline.feeds.names import digest, printable, signatures, usable_name
from stopline.feeds.options import ReadOptions
from stopline.feeds.reports.cases import Case, Report
from stopline.feeds.reports.repetition import Run, add_to_a_run, without_repeats

_UNITS = {"runs": "runs", "cases": "cases", "time": "seconds"}
_NAMED_IN_DETAIL = 5


def report_events(reports: list[Report], options: ReadOptions, warn: Warn) -> list[Event]:
    """The events of one command's reports. Where runs are counted, reports of different tests make up one run."""
    runs_of: dict[str, list[Run]] = defaultdict(list)
    for report in distinct_reports(reports, options, warn):
        for component, cases in _groups(report, options).items():
            if options.exposure == "runs":
                add_to_a_run(runs_of[component], report, cases)
            else:
                runs_of[component].append(run := Run())
                run.add(report, cases)
    if joined := max((len(run.reports) - 1 for runs in runs_of.values() for run in runs), default=0):
        warn(f"{joined + 1} reports hold different tests, so they count as parts of one run")
    partial = {run: None for runs in runs_of.values() for run in _partial(runs) if options.exposure == "runs"}
    if partial:
        names = listed(dict.fromkeys(run.reports[0].name for run in partial), 3)
        warn(f"{names}: ran under half as many tests as another run, so failures count but it is no full run")
    events = (_event(name, run, run in partial, options) for name in sorted(runs_of) for run in runs_of[name])
    return [event for event in events if event.elapsed or event.failures]


def events_of_one_run(reports: list[Report], options: ReadOptions) -> list[Event]:
    """The events of distinct reports that are known to be one run, whatever tests they share."""
    run_of: dict[str, Run] = defaultdict(Run)
    for report in reports:
        for component, cases in _groups(report, options).items():
            run_of[component].add(report, cases)
    events = (_event(component, run_of[component], False, options) for component in sorted(run_of))
    return [event for event in events if event.elapsed or event.failures]


def distinct_reports(reports: list[Report], options: ReadOptions, warn: Warn) -> list[Report]:
    """Without copies and reruns. Reports for different components never repeat each other."""
    by_component: dict[str, list[Report]] = defaultdict(list)
    for report in reports:
        _warn_of_lost_exposure(report, options, warn)
        by_component["" if options.component or options.group_by else report.stem].append(report)
    return [report for own in by_component.values() for report in without_repeats(own, warn)]


def failed_names(cases: list[Case], options: ReadOptions) -> list[str]:
    """A failure outside any test says nothing of its cause, so its name is marked as one that we made up."""
    names = {("" if case.executed else MADE_UP) + printable(case.title) for case in cases if case.failures(options)}
    return sorted(name or f"{MADE_UP}unnamed test" for name in names)


def _partial(runs: list[Run]) -> list[Run]:
    sizes = [len(run.executed()) for run in runs]
    fullest = max(sizes)
    return [run for run, size in zip(runs, sizes, strict=True) if 0 < 2 * size < fullest]


def _warn_of_lost_exposure(report: Report, options: ReadOptions, warn: Warn) -> None:
    executed = [case for case in report.cases if case.executed]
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


def _event(component: str, run: Run, partial: bool, options: ReadOptions) -> Event:
    executed = [case for case in run.cases if case.executed]
    failures = sum(case.failures(options) for case in run.cases)
    if options.exposure == "runs":
        whole = bool(executed) and not partial and all(report.whole for report in run.reports)
        elapsed, failures = float(whole), min(failures, 1)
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
        "signature": signatures(failed_names(run.cases, options)),
        "tests": len(executed),
    }
    try:
        return parse_event(fields)
    except ValueError as error:
        raise InputError(f"{run.reports[0].name}: {error}") from None
