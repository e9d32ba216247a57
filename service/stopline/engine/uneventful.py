"""A tuned twin of `Ledger.apply`, for a backlog of events that set nothing off.

It takes bare failures and open sources' reports, and stops before one that could bring a verdict or a refusal.
So it only ever moves numbers, and tests/engine/test_uneventful.py holds it to the very state that `apply` would leave.
The parts that a bare failure passes each have a `look_ahead`, and none counts it until all have agreed.
"""

from collections.abc import Sequence
from itertools import repeat
from operator import attrgetter
from typing import Any

from stopline.contract.plain_events import PlainEvent
from stopline.engine.component import Component
from stopline.engine.positions import SMALLEST
from stopline.engine.repeats import failure_fingerprints
from stopline.engine.run import Run
from stopline.engine.steps import Report
from stopline.engine.uneventful_sources import take_from_sources

_WORTH_TAKING = 4  # fewer are quicker one by one
_at_of = attrgetter("at")


def take_uneventful(
    component: Component, events: Sequence[PlainEvent], heard: Sequence[float], first: int
) -> tuple[int, Exception | None]:
    """Take the component's own events from `first` on.

    Returns the place of the first that it did not take, and the engine's fault on that one if it met any.
    """
    if (run := component.run) is None:
        return first, None
    taken, fault = list[float](), None  # when each was heard
    try:
        (take_from_sources if run.sources.active else _bare)(component, run, events, heard, first, taken)
    except Exception as error:
        fault = error
    if taken:
        component.hear_all(taken)
    return first + len(taken), fault


def _bare(
    component: Component, run: Run, events: Sequence[PlainEvent], heard: Sequence[float], first: int, taken: list[float]
) -> None:
    """Those that have an id, and carry on along `at`."""
    history, now = run.history, run.assessment
    if (room := min(now.room(), len(events) - first)) < _WORTH_TAKING or not _is_plain(run):
        return
    if (holds_tell := not component.hold_stands()) and component.held != now.recent.tripped:
        return
    events = events[first : first + min(room, history.log.room(labelled=False))]
    if len(times := _rising_positions(run, events)) < _WORTH_TAKING:
        return
    del times[now.monitors.surely_in_control(times) :]
    names: list[Any] = [event.id for event in events[: len(times)]]
    marks = failure_fingerprints(map(_at_of, events), names)
    del times[component.ids.leading_unseen(marks) :]
    before = now.failures
    try:
        now.take_uneventful(times, holds_tell)
    finally:
        if count := now.failures - before:
            del times[count:], marks[count:]
            history.log.add_all(list(map(Report, times, repeat(1), repeat(True), names, repeat(None))), count, False)
            history.fold.counting.reports += count
            history.fold.counting.counted += count
            run.positions.reached = history.fold.reached = history.logged = times[-1]
            component.ids.add_rising(marks, times)
            taken += heard[first : first + count]


def _rising_positions(run: Run, events: Sequence[PlainEvent]) -> list[float]:
    times, origin, reached = list[float](), run.positions.origin, max(run.positions.reached, SMALLEST)
    for event in events:
        if (at := event.at) is None or (t := at - origin) <= reached or event.type != "failure" or event.id is None:
            break
        if event.unit or event.source or event.build or event.severity or event.incident:
            break
        if event.signature is not None or event.detail is not None:
            break
        times.append(reached := t)
    return times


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
