"""Reports that repeat others and are no further testing: a run written twice, and reruns of the tests that failed."""

import re
from collections import defaultdict
from collections.abc import Hashable

from stopline.feeds.errors import Warn
from stopline.feeds.reports.cases import Case, Report

Twins = dict[int, tuple[Report, Case]]  # by a case's place in its report: the same execution in another report


class Run:
    """The cases of one run, which may be spread over several reports."""

    def __init__(self) -> None:
        self.reports: list[Report] = []
        self.cases: list[Case] = []
        self._titles: set[str] = set()

    def add(self, report: Report, cases: list[Case]) -> None:
        self.reports.append(report)
        self.cases += cases
        self._titles.update(case.title for case in cases)

    def executed(self) -> set[str]:
        return {case.title for case in self.cases if case.executed}

    def has_room_for(self, report: Report, titles: set[str]) -> bool:
        """Parts of one run hold different tests, though shards may share a few."""
        if report.stands_alone or self.reports[0].stands_alone:
            return False
        return 2 * len(titles & self._titles) < min(len(titles), len(self._titles))


def add_to_a_run(runs: list[Run], report: Report, cases: list[Case]) -> None:
    titles = {case.title for case in cases}
    if (run := next((run for run in runs if run.has_room_for(report, titles)), None)) is None:
        runs.append(run := Run())
    run.add(report, cases)


def without_repeats(reports: list[Report], warn: Warn) -> list[Report]:
    """One component's reports, in their order. Failures that only a repeat shows move to the report that it repeats."""
    first_of: dict[str, Report] = {}
    for report in reports:
        if (first := first_of.setdefault(report.digest, report)).name != report.name and report.cases:
            warn(f"{report.name}: is identical to {first.name}, so they count once")
    kept = [report for report in first_of.values() if report.cases]
    if len(kept) > 1:
        kept = _without_reruns(_without_copies(kept, warn), warn)
    chosen = set(kept)
    return [report for report in first_of.values() if report in chosen]


def _without_copies(reports: list[Report], warn: Warn) -> list[Report]:
    several_writers = len({report.writer for report in reports}) > 1
    by_name, by_result, kept = _Executions(), _Executions(), []
    # JUnit is kept by preference, so that a directory's ids do not depend on what else lies in it.
    for report in sorted(reports, key=lambda report: (report.writer != "JUnit XML", -len(report.cases))):
        twins = _written_by_another(report, by_name) if several_writers else {}
        if not (twins := twins or _same_results(report, by_result)):
            kept.append(report)
            for case in report.cases:
                by_result.add((case.title, case.outcome, case.seconds), report.layout, report, case)
                if several_writers:
                    by_name.add(_bare_name(case), report.writer, report, case)
            continue
        original = next(iter(twins.values()))[0]
        warn(f"{report.name}: holds the same run as {original.name}, so they count once")
        original.whole &= report.whole
        for place, case in enumerate(report.cases):
            if place in twins:
                twin = twins[place][1]
                twin.failed_retries = max(twin.failed_retries, case.failed_retries)
                twin.outcome = case.outcome if case.outcome == "failed" else twin.outcome
            elif case.ever_failed or case.executed:
                original.cases.append(case)
    return kept


class _Executions:
    """Cases by some key. Each can be the twin of one case of every other kind of report."""

    def __init__(self) -> None:
        self._by_key: dict[Hashable, dict[Hashable, list[tuple[Report, Case]]]] = defaultdict(dict)
        self.taken: set[tuple[int, Hashable]] = set()

    def add(self, key: Hashable, kind: Hashable, report: Report, case: Case) -> None:
        self._by_key[key].setdefault(kind, []).append((report, case))

    def free(self, key: Hashable, kind: Hashable) -> list[tuple[Report, Case]]:
        others = (found for other, found in self._by_key.get(key, {}).items() if other != kind)
        return [pair for found in others for pair in found if (id(pair[1]), kind) not in self.taken]


def _written_by_another(report: Report, executions: _Executions) -> Twins:
    """Two writers time and name the same tests a little differently, so most of the names are enough."""
    twins: Twins = {}
    used: set[tuple[int, Hashable]] = set()
    for place, case in enumerate(report.cases):
        for other, twin in executions.free(_bare_name(case), report.writer):
            if (id(twin), report.writer) not in used and (_in_class(case, twin) or _in_class(twin, case)):
                twins[place] = other, twin
                used.add((id(twin), report.writer))
                break
    if 2 * len(twins) <= len(report.cases):
        return {}
    executions.taken |= used
    return twins


def _same_results(report: Report, executions: _Executions) -> Twins:
    """The very same times under other headers, as in a merged report beside its parts."""
    twins: Twins = {}
    for place, case in enumerate(report.cases):
        found = executions.free((case.title, case.outcome, case.seconds), report.layout)
        if (twin := next((pair for pair in found if not _on_other_occasions(report, pair[0])), None)) is None:
            return {}
        twins[place] = twin
    return twins if any(case.seconds for case in report.cases) else {}


def _on_other_occasions(one: Report, other: Report) -> bool:
    stated = {name for name, _ in one.occasions} & {name for name, _ in other.occasions}
    return bool(stated - {name for name, _ in one.occasions & other.occasions})


def _bare_name(case: Case) -> str:
    name, bracket, arguments = case.name.removesuffix("()").partition("(")
    return _last_word(name) + bracket + arguments


def _in_class(case: Case, other: Case) -> bool:
    return _last_word(case.classname) in f"{other.suite} {other.title}"


def _last_word(name: str) -> str:
    return re.split(r"[./\\:#>\u203a]", name)[-1].strip()


def _without_reruns(reports: list[Report], warn: Warn) -> list[Report]:
    runs: list[Run] = []
    for report in sorted(reports, key=lambda report: -sum(case.executed for case in report.cases)):
        add_to_a_run(runs, report, report.cases)
    tests = [run.executed() for run in runs]
    failed = [{case.title: case for case in run.cases if case.outcome == "failed"} for run in runs]
    with_failures = [index for index in range(len(runs)) if failed[index]]
    reruns: set[Report] = set()
    for run, own in zip(runs, tests, strict=True):
        fuller = [index for index in with_failures if own < tests[index]]
        # A runner may repeat a failed test's whole class or file.
        fuller = [index for index in fuller if 2 * len(own) < len(tests[index]) or own <= failed[index].keys()]
        for report in run.reports if fuller else ():
            titles = {case.title for case in report.cases if case.executed}
            first = max(fuller, key=lambda index: len(titles & failed[index].keys()))
            if titles.isdisjoint(failed[first]):
                continue
            reruns.add(report)
            original = next(each for each in runs[first].reports if titles & {case.title for case in each.cases})
            warn(f"{report.name}: runs again what failed in {original.name}, so it is a retry and adds no exposure")
            for case in report.cases:
                if case.title in failed[first]:
                    failed[first][case.title].retried_as(case)
                elif case.ever_failed:
                    case.outcome = "broken" if case.outcome == "failed" else case.outcome
                    original.cases.append(case)
        if fuller and reruns.issuperset(run.reports):
            with_failures = [index for index in with_failures if runs[index] is not run]
    return [report for report in reports if report not in reruns]
