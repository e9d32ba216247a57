"""A tuned twin of `Ledger.apply`, for a backlog of failures that set nothing off.

It takes new failures, bare or from an open source, and stops before one that could bring a verdict or a refusal.
So it only ever moves numbers, and tests/engine/test_uneventful.py holds it to the very state that `apply` would leave.

The parts that a bare failure passes each have a generator, `uneventful`. It yields a position if that would set
nothing off there, and counts it only when asked for the next, by when every later part has agreed.
"""

from collections.abc import Iterator, Sequence
from itertools import repeat
from math import inf
from operator import attrgetter

from stopline.contract.plain_events import PlainEvent
from stopline.engine.component import Component
from stopline.engine.counting import Weight
from stopline.engine.observation import labels_of
from stopline.engine.positions import SMALLEST
from stopline.engine.repeats import failure_fingerprint, fingerprint
from stopline.engine.rounds import Round
from stopline.engine.run import Run
from stopline.engine.source import Source
from stopline.engine.steps import Report

_id_of = attrgetter("id")


def take_uneventful(
    component: Component, events: Sequence[PlainEvent], heard: Sequence[float], first: int
) -> tuple[int, Exception | None]:
    """Take the component's own events from `first` on.

    Returns the place of the first that it did not take, and the engine's fault on that one if it met any.
    """
    if (run := component.run) is None or events[first].type != "failure":
        return first, None
    taken, fault = list[float](), None  # when each was heard
    try:
        (_from_sources if run.sources.active else _bare)(component, run, events, heard, first, taken)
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
    if not (room := now.room()) or not _is_plain(run):
        return
    if (holds_tell := not component.hold_stands()) and component.held != now.recent.tripped:
        return
    seen, origin, before = component.ids.seen, run.positions.origin, now.failures
    times, marks = list[float](), list[int]()

    def positions() -> Iterator[float]:
        reached = max(run.positions.reached, SMALLEST)
        for place in range(first, min(first + min(room, history.log.room()), len(events))):
            event = events[place]
            at, name = event.at, event.id
            if at is None or name is None or (t := at - origin) <= reached or event.type != "failure":
                return
            if event.unit or event.source or event.build or event.severity or event.incident:
                return
            if event.signature is not None or event.detail is not None:
                return
            if (mark := failure_fingerprint(at, name)) in seen:
                return
            times.append(reached := t)
            marks.append(mark)
            yield t

    try:
        now.take_uneventful(positions(), holds_tell)
    finally:
        if count := now.failures - before:
            del times[count:], marks[count:]
            names = map(_id_of, events[first : first + count])
            history.log.add_all(list(map(Report, times, repeat(1), repeat(True), names, repeat(None))))
            history.fold.counting.reports += count
            history.fold.counting.counted += count
            run.positions.reached = history.fold.reached = history.logged = times[-1]
            component.ids.add_rising(marks, times)
            taken += heard[first : first + count]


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


def _from_sources(
    component: Component, run: Run, events: Sequence[PlainEvent], heard: Sequence[float], first: int, taken: list[float]
) -> None:
    """Those on the latest build. Each adds to its source's stretch, and waits in that stretch's round."""
    sources, history, ids, build = run.sources, run.history, component.ids, run.builds.latest
    if run.rule.compares_arms or run.is_other_build(build):
        return
    fold, named, closing, filling = history.fold, run.builds.named, sources.rounds.closing, sources.rounds.filling
    decider, add_signature = fold.assessment.decider, fold.counting.signatures.add
    holds_tell, room = decider.decision == "accept" and not component.hold_stands(), _room_together(run)
    together: list[Report] = []
    try:
        for place in range(first, min(first + room, len(events)) if room else len(events)):
            event = events[place]
            source = sources.open.get(event.source or "")
            if source is None or event.type != "failure" or source.shards or source.arm or source.build != build:
                return
            if (event.build or build) != build or (exposure := _exposure(source, event)) is None:
                return
            if room and (event.incident is not None or isinstance(event.signature, list)):
                return
            into = closing if closing is not None and closing.number == source.round else filling
            mark = None if event.id is None else fingerprint(event, event.id)
            if mark in ids.seen or (holds_tell and _may_move_hold(run, into, exposure, component.held)):
                return
            if mark is not None:
                ids.add(mark, inf)
            source.last_heard = heard[place]
            if event.at is not None:
                source.at = event.at
            source.stretch_exposure += exposure
            source.exposure += exposure
            sources.exposure += exposure
            into.exposure += exposure
            if build is not None:
                since, before = named[build]
                named[build] = since, before + exposure
            labels = labels_of(event, build)
            labels.round, labels.stretch = source.round, source.stretch
            report, counted = Report(None, 1, False, event.id, labels), 1
            if room:
                for signature in labels.signatures:
                    add_signature(signature, 1, fold.reached)
                together.append(report)
                decider.waiting += 1
            else:
                history.add(report)
                counted = fold.weight.counted
                source.stretch_incident = event.incident or source.stretch_incident
            into.has_failures = source.stretch_failed = True
            source.failures += counted
            sources.failures += counted
            taken.append(heard[place])
    finally:
        if together:
            history.log.add_all(together)
            fold.counting.add_waiting(together, build)
            fold.weight, decider.last_counted = Weight(1), fold.assessment.exposure


def _room_together(run: Run) -> int:
    """How many failures with no incident, and at most one signature, are sure to count and to fit the log's block."""
    history, fold = run.history, run.history.fold
    in_step = fold.reached == history.logged and fold.counting.waiting == fold.assessment.decider.waiting
    return history.log.room() if in_step and history.undismissed is None and fold.counting.counts_all() else 0


def _exposure(source: Source, event: PlainEvent) -> float | None:
    """What the failure adds, if it goes on as the source has so far."""
    if event.unit is not None:
        return None
    if event.at is not None:
        if source.kind != "at" or source.at is None or source.at_before_reboot is not None or event.at < source.at:
            return None
        exposure = event.at - source.at
    elif event.elapsed is not None:
        if source.kind != "elapsed":
            return None
        exposure = event.elapsed
    else:
        return 0.0 if event.timestamp is None or source.kind in ("at", "elapsed") else None
    return None if source.is_jump(exposure) else exposure if exposure >= SMALLEST else 0.0


def _may_move_hold(run: Run, into: Round, exposure: float, held: bool) -> bool:
    """A failure that counts can only bring a hold nearer, so this tries the case that is further from how it stands."""
    decider = run.assessment.decider
    before = into.exposure, decider.waiting
    into.exposure += exposure
    decider.waiting += not held
    moves = run.held() is not held
    into.exposure, decider.waiting = before
    return moves
