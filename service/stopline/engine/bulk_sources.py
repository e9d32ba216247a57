"""The part of `engine.bulk` for open sources on the latest build: failures, and heartbeats that end no round."""

from math import inf

from stopline.contract.plain_events import PlainEvent
from stopline.engine.backlog import Backlog
from stopline.engine.component import Component
from stopline.engine.observation import labels_of
from stopline.engine.positions import SMALLEST
from stopline.engine.repeats import fingerprint, source_fingerprint
from stopline.engine.run import Run
from stopline.engine.source import Source
from stopline.engine.steps import Report, StretchEnd
from stopline.engine.totals import Round, Weight


def take_from_sources(component: Component, run: Run, backlog: Backlog) -> None:
    """Each adds to its source's stretch, and a failure waits in that stretch's round. None sets off a verdict."""
    if run.rule.compares_arms or run.is_other_build(run.builds.latest):
        return
    reports, events = _Reports(component, run), backlog.events
    last = min(backlog.done + reports.room, len(events)) if reports.room else len(events)
    try:
        while backlog.done < last and reports.take(events[backlog.done], backlog.heard[backlog.done]):
            backlog.done += 1
    finally:
        reports.finish()


class _Reports:
    """With `room`, their steps go into the history together, at the finish."""

    def __init__(self, component: Component, run: Run) -> None:
        self.room = _room_together(run)
        self._component, self._run, self._build = component, run, run.builds.latest
        self._holds_tell = run.assessment.decider.decision == "accept" and not component.hold_stands()
        self._on_build = 0.0 if self._build is None else run.builds.named[self._build][1]
        self._marks: dict[int, None] = {}
        self._steps: list[Report | StretchEnd] = []
        self._failed: list[tuple[str, int, int]] = []  # each failure's source, stretch and round

    def take(self, event: PlainEvent, heard: float) -> bool:
        """False if it is not such a report, and then nothing has changed."""
        sources, build = self._run.sources, self._build
        source, fails, at = sources.open.get(event.source or ""), event.type == "failure", event.at
        if source is None or source.shards or source.arm or source.changed_build or source.build != build:
            return False
        if (event.build or build) != build or (exposure := _exposure(source, event, at)) < 0:
            return False
        if fails and self.room and (event.incident is not None or type(event.signature) is list):
            return False
        if not (fails or (exposure and _ends_only_its_stretch(self._run, source, event))):
            return False
        into, name = sources.rounds.numbered(source.round), event.id
        if self._holds_tell and _may_move_hold(self._run, into, exposure, fails, self._component.held):
            return False
        if name is not None:
            mark = source_fingerprint(at, name, source.name) if fails and at is not None else fingerprint(event, name)
            if not self._admit(mark):
                return False
        if fails:
            self._fail(source, event, name, into)
        if at is not None:
            source.at = at
        source.stretch_exposure += exposure
        source.exposure += exposure
        sources.exposure += exposure
        into.exposure += exposure
        self._on_build += exposure
        source.last_heard = heard
        if not fails:
            self._end_stretch(source, heard)
        return True

    def _admit(self, mark: int) -> bool:
        if self._component.ids.holds(mark) or mark in self._marks:
            return False
        self._marks[mark] = None
        return True

    def _fail(self, source: Source, event: PlainEvent, name: str | None, into: Round) -> None:
        history, counted = self._run.history, 1
        labels = labels_of(event, self._build, source.round, source.stretch)
        if self.room:
            fold = history.fold
            for signature in labels.signatures:
                fold.counting.signatures.add(signature, 1, fold.reached)
            self._steps.append(Report(None, 1, False, name, labels))
            self._failed.append((source.name, source.stretch, source.round))
            fold.assessment.decider.waiting += 1
        else:
            history.add(Report(None, 1, False, name, labels))
            counted = history.fold.weight.counted
            source.stretch_incident = event.incident or source.stretch_incident
        into.has_failures = source.stretch_failed = True
        source.failures += counted
        self._run.sources.failures += counted

    def _end_stretch(self, source: Source, heard: float) -> None:
        if source.stretch_failed:
            end = StretchEnd(source.name, source.round, source.stretch_exposure)
            if self.room:
                self._steps.append(end)
            else:
                self._run.history.add(end)
        self._run.sources.end_stretch(source, heard, lost=False)
        source.go_on()
        self._run.sources.begin_stretch(source, heard)

    def finish(self) -> None:
        run, fold, build = self._run, self._run.history.fold, self._build
        self._component.ids.add_rising(list(self._marks), [inf] * len(self._marks))
        if build is not None:
            run.builds.named[build] = run.builds.named[build][0], self._on_build
        if self._steps:
            run.history.log.add_all(self._steps, len(self._failed), labelled=True)
        if self._failed:
            fold.counting.add_waiting(self._failed, build)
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


def _exposure(source: Source, event: PlainEvent, at: float | None) -> float:
    """What the event adds. Negative unless it goes on as the source has so far."""
    if event.unit is not None:
        return -inf
    if at is not None:
        if source.kind != "at" or (last := source.at) is None or source.at_before_reboot is not None or at < last:
            return -inf
        exposure = at - last
    elif event.elapsed is not None:
        if source.kind != "elapsed":
            return -inf
        exposure = event.elapsed
    else:
        return 0.0 if event.timestamp is None or source.kind in ("at", "elapsed") else -inf
    if exposure > source.longest and source.is_jump(exposure):
        return -inf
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
