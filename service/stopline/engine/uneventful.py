"""A tuned twin of `Ledger.apply`, for a backlog of failures that set nothing off.

It takes new failures, bare or from an open source, and stops before one that could bring a verdict or a refusal.
So it only ever moves numbers, and tests/engine/test_uneventful.py holds it to the very state that `apply` would leave.

The parts that a bare failure passes each have a generator, `uneventful`. It yields a position if that would set
nothing off there, and counts it only when asked for the next, by when every later part has agreed.
"""

from collections.abc import Iterator, Sequence
from math import inf

from stopline.contract.plain_events import PlainEvent
from stopline.engine.component import Component
from stopline.engine.observation import labels_of
from stopline.engine.positions import SMALLEST
from stopline.engine.repeats import failure_fingerprint, fingerprint
from stopline.engine.rounds import Round
from stopline.engine.run import Run
from stopline.engine.source import Source
from stopline.engine.steps import Report


def take_uneventful(component: Component, events: Sequence[PlainEvent], heard: Sequence[float], first: int) -> int:
    """Take the component's own events from `first` on. Returns the place of the first that it did not take."""
    if (run := component.run) is None or events[first].type != "failure":
        return first
    if run.sources.active:
        taken = _from_sources(component, run, events, heard, first)
    else:
        taken = _bare(component, run, events, first)
    if taken:
        component.hear_all(heard[first : first + taken])
    return first + taken


def _bare(component: Component, run: Run, events: Sequence[PlainEvent], first: int) -> int:
    """Those that have an id, and carry on along `at`."""
    if not _is_plain(run) or component.held != run.assessment.recent.tripped:
        return 0
    history, seen, origin = run.history, component.ids.seen, run.positions.origin
    marks: list[int] = []
    reports: list[Report] = []

    def positions(room: int) -> Iterator[float]:
        reached = max(run.positions.reached, SMALLEST)
        for event in events[first : first + room]:
            at, name = event.at, event.id
            if at is None or name is None or (t := at - origin) <= reached or event.type != "failure":
                return
            if event.unit or event.source or event.build or event.severity or event.incident:
                return
            if event.signature is not None or event.detail is not None:
                return
            if (mark := failure_fingerprint(at, name)) in seen:
                return
            yield t
            reached = t
            marks.append(mark)
            reports.append(Report(t, 1, True, name, None))

    now = run.assessment
    taken = now.take_uneventful(positions(min(history.log.room(), now.room())))
    if not taken:
        return 0
    history.log.add_bare(reports)
    history.fold.counting.reports += len(taken)
    history.fold.counting.counted += len(taken)
    run.positions.reached = history.fold.reached = history.logged = taken[-1]
    component.ids.add_rising(marks, taken)
    return len(taken)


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
    component: Component, run: Run, events: Sequence[PlainEvent], heard: Sequence[float], first: int
) -> int:
    """Those on the latest build. Each adds to its source's stretch, and the history counts it as it does any."""
    sources, history, ids, build = run.sources, run.history, component.ids, run.builds.latest
    if run.rule.compares_arms or run.is_other_build(build):
        return 0
    accepted = run.assessment.decider.decision == "accept"
    for place in range(first, len(events)):
        event = events[place]
        source = sources.open.get(event.source or "")
        if source is None or event.type != "failure" or source.shards or source.arm or source.build != build:
            break
        if (event.build or build) != build or (exposure := _exposure(source, event)) is None:
            break
        into = sources.rounds.numbered(source.round)
        mark = None if event.id is None else fingerprint(event, event.id)
        if mark in ids.seen or (accepted and _may_move_hold(run, into, exposure, component.held)):
            break
        if mark is not None:
            ids.add(mark, inf)
        source.last_heard = heard[place]
        if event.at is not None:
            source.at = event.at
        source.stretch_exposure += exposure
        into.exposure += exposure
        if build is not None:
            since, before = run.builds.named[build]
            run.builds.named[build] = since, before + exposure
        labels = labels_of(event, build)
        labels.round, labels.stretch = source.round, source.stretch
        history.add(Report(None, 1, False, event.id, labels))
        into.has_failures = source.stretch_failed = True
        source.stretch_incident = event.incident or source.stretch_incident
        sources.add(source, history.fold.weight.counted, exposure)
    else:
        return len(events) - first
    return place - first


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
