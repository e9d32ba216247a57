"""The part of `engine.bulk` for failures that have an id and nothing else, and carry on along `at`.

They go straight to the assessment, and into the history and the window of ids at the end, since no verdict reads those.
"""

from stopline.engine.backlog import Backlog
from stopline.engine.component import Component
from stopline.engine.positions import SMALLEST
from stopline.engine.repeats import IdWindow, bare_fingerprint
from stopline.engine.run import Run
from stopline.engine.steps import Report

_WORTH_LOOKING_AHEAD = 12  # fewer are quicker one by one


def take_bare(component: Component, run: Run, backlog: Backlog) -> None:
    if not _is_plain(run):
        return
    history, first = run.history, backlog.done
    times, names, marks = _leading_new(run, component.ids, backlog)
    begun = look_ahead_from = 0
    try:
        while (done := backlog.done - first) < len(times):
            room = min(run.assessment.room(), len(times) - done) if done >= look_ahead_from else 0
            if room >= _WORTH_LOOKING_AHEAD:
                if _take_uneventful(component, run, backlog, times[done : done + room]):
                    continue
                look_ahead_from = done + _WORTH_LOOKING_AHEAD
            begun = done + 1
            if _take_one(component, run, backlog, times[done]) and backlog.pause_is_due():
                break
    finally:
        if count := max(begun, backlog.done - first):  # as in `apply`, one that met a fault is not new a second time
            history.log.add_all([Report(times[n], 1, True, names[n], None) for n in range(count)], count, False)
            history.fold.counting.reports += count
            history.fold.counting.counted += count
            run.positions.reached = history.fold.reached = history.logged = times[count - 1]
            component.ids.add_rising(marks[:count], times)


def _take_one(component: Component, run: Run, backlog: Backlog, t: float) -> bool:
    """Whether it set off a verdict."""
    fold = run.history.fold
    run.positions.reached = fold.reached = t
    if verdicts := component.verdicts_for(run, fold.assessment.report(t, 1, True), None):
        component.clock.note_verdict(component, backlog.heard[backlog.done])
        backlog.verdicts[backlog.places[backlog.done]] = verdicts
    backlog.done += 1
    return bool(verdicts)


def _take_uneventful(component: Component, run: Run, backlog: Backlog, times: list[float]) -> bool:
    """Those at the start that set nothing off. Whether there were any."""
    now, holds_tell = run.assessment, not component.hold_stands()
    if holds_tell and component.held != now.recent.tripped:
        return False
    before = now.failures
    try:
        now.take_uneventful(times[: now.monitors.surely_in_control(times)], holds_tell)
    finally:
        backlog.done += now.failures - before
    return now.failures > before


def _leading_new(run: Run, ids: IdWindow, backlog: Backlog) -> tuple[list[float], list[str], list[int]]:
    """The position, id and fingerprint of each, for as many as fit the history's block."""
    times, names, marks, most = list[float](), list[str](), list[int](), run.history.log.room(labelled=False)
    origin, reached = run.positions.origin, max(run.positions.reached, SMALLEST)
    for place in range(backlog.done, min(backlog.done + most, len(backlog.events))):
        event = backlog.events[place]
        at, name = event.at, event.id
        if at is None or name is None or at - origin <= reached or event.type != "failure":
            break
        if event.unit or event.source or event.build or event.severity or event.incident:
            break
        if event.signature is not None or event.detail is not None:
            break
        if ids.holds(mark := bare_fingerprint(at, name)):
            break
        times.append(reached := at - origin)
        names.append(name)
        marks.append(mark)
    return times, names, marks


def _is_plain(run: Run) -> bool:
    """Whether a bare failure goes straight to the assessment, at its own position."""
    history, fold, positions = run.history, run.history.fold, run.positions
    return (
        positions.kind == "at"
        and positions.settled
        and positions.reached == fold.reached == history.logged == fold.assessment.exposure
        and not (run.table_failures or run.builds.latest or run.skipped or fold.compares_arms)
        and not (history.undismissed or history.unplaced or fold.void or fold.unplaced_voidable)
    )
