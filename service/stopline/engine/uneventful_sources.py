"""The part of `engine.uneventful` for open sources on the latest build: failures, and heartbeats that end no round."""

from collections.abc import Sequence
from math import inf

from stopline.contract.plain_events import PlainEvent
from stopline.engine.component import Component
from stopline.engine.observation import labels_of
from stopline.engine.positions import SMALLEST
from stopline.engine.repeats import source_fingerprint
from stopline.engine.run import Run
from stopline.engine.source import Source
from stopline.engine.steps import Labels, Report, StretchEnd
from stopline.engine.totals import Round, Weight


def take_from_sources(
    component: Component, run: Run, events: Sequence[PlainEvent], heard: Sequence[float], first: int, taken: list[float]
) -> None:
    """Each adds to its source's stretch, and a failure waits in that stretch's round."""
    sources, history, ids, build = run.sources, run.history, component.ids, run.builds.latest
    if run.rule.compares_arms or run.is_other_build(build):
        return
    fold, rounds = history.fold, sources.rounds
    decider, add_signature = fold.assessment.decider, fold.counting.signatures.add
    holds_tell, room = decider.decision == "accept" and not component.hold_stands(), _room_together(run)
    since, on_build = (0.0, 0.0) if build is None else run.builds.named[build]
    together: list[Report | StretchEnd] = []  # with room, the steps go into the history at the end
    failed: list[Labels] = []
    marks: dict[int, None] = {}
    try:
        for place in range(first, min(first + room, len(events)) if room else len(events)):
            event = events[place]
            source, fails = sources.open.get(event.source or ""), event.type == "failure"
            if source is None or source.shards or source.arm or source.build != build:
                return
            if (event.build or build) != build or (exposure := _exposure(source, event)) is None:
                return
            if fails:
                if room and (event.incident is not None or type(event.signature) is list):
                    return
            elif not (exposure and _ends_only_its_stretch(run, source, event)):
                return
            into = rounds.numbered(source.round)
            if holds_tell and _may_move_hold(run, into, exposure, fails, component.held):
                return
            mark = None if event.id is None else source_fingerprint(event, event.id, source.name)
            if ids.holds(mark) or mark in marks:
                return
            if mark is not None:
                marks[mark] = None
            if not fails:
                if source.stretch_failed:
                    end = StretchEnd(source.name, source.round, source.stretch_exposure + exposure)
                    (together.append if room else history.add)(end)
            else:
                labels = labels_of(event, build)
                labels.round, labels.stretch = source.round, source.stretch
                report, counted = Report(None, 1, False, event.id, labels), 1
                if room:
                    for signature in labels.signatures:
                        add_signature(signature, 1, fold.reached)
                    together.append(report)
                    failed.append(labels)
                    decider.waiting += 1
                else:
                    history.add(report)
                    counted = fold.weight.counted
                    source.stretch_incident = event.incident or source.stretch_incident
                into.has_failures = source.stretch_failed = True
                source.failures += counted
                sources.failures += counted
            if event.at is not None:
                source.at = event.at
            source.stretch_exposure += exposure
            source.exposure += exposure
            sources.exposure += exposure
            into.exposure += exposure
            on_build += exposure
            source.last_heard = now = heard[place]
            if not fails:
                sources.end_stretch(source, now, lost=False)
                source.go_on()
                sources.begin_stretch(source, now)
            taken.append(now)
    finally:
        ids.add_rising(list(marks), [inf] * len(marks))
        if build is not None:
            run.builds.named[build] = since, on_build
        if together:
            _add_together(run, together, failed)


def _add_together(run: Run, steps: list[Report | StretchEnd], failed: list[Labels]) -> None:
    fold = run.history.fold
    run.history.log.add_all(steps, len(failed), labelled=True)
    if failed:
        fold.counting.add_waiting(failed, run.builds.latest)
        fold.weight, fold.assessment.decider.last_counted = Weight(1), fold.assessment.exposure


def _room_together(run: Run) -> int:
    """How many failures with no incident, and at most one signature, are sure to count and to fit the log's block."""
    history, fold = run.history, run.history.fold
    in_step = fold.reached == history.logged and fold.counting.waiting == fold.assessment.decider.waiting
    counts_all = history.undismissed is None and fold.counting.counts_all()
    return history.log.room(labelled=True) if in_step and counts_all else 0


def _ends_only_its_stretch(run: Run, source: Source, event: PlainEvent) -> bool:
    """Whether it is a heartbeat that makes no run void, and leaves the closing round waiting for someone."""
    awaited = (run.sources.rounds.closing or run.sources.rounds.filling).awaited
    if event.type != "progress" or event.failures or len(awaited) <= (source.name in awaited):
        return False
    stretch = run.history.fold.counting.stretches.get(source.name)
    return stretch is None or not stretch.voidable


def _exposure(source: Source, event: PlainEvent) -> float | None:
    """What the event adds, if it goes on as the source has so far."""
    if event.unit is not None:
        return None
    if (at := event.at) is not None:
        if source.kind != "at" or (last := source.at) is None or source.at_before_reboot is not None or at < last:
            return None
        exposure = at - last
    elif event.elapsed is not None:
        if source.kind != "elapsed":
            return None
        exposure = event.elapsed
    else:
        return 0.0 if event.timestamp is None or source.kind in ("at", "elapsed") else None
    if exposure > source.longest and source.is_jump(exposure):
        return None
    return exposure if exposure >= SMALLEST else 0.0


def _may_move_hold(run: Run, into: Round, exposure: float, fails: bool, held: bool) -> bool:
    """A failure that counts can only bring a hold nearer, so this tries the case that is further from how it stands."""
    decider = run.assessment.decider
    before = into.exposure, decider.waiting
    into.exposure += exposure
    decider.waiting += fails and not held
    moves = run.held() is not held
    into.exposure, decider.waiting = before
    return moves
