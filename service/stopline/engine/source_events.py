"""What an event does to its source and to the rounds.

    Event      The source is not open         It is open
    join       a stretch begins               a reboot: it is lost, and a stretch begins
    failure    it joins, unless it had ended  adds to the stretch
    progress   it joins, then as if open      ends the stretch and begins the next; a reboot, if `at` went back
    leave      the same                       ends the stretch
    lost       the same, unless it had ended  ends it with no more exposure, and one failure unless it holds one

A source with parts has one stretch, which ends when every part has. An event with no source is a stretch of its own.
"""

from typing import TYPE_CHECKING

from msgspec.structs import replace

from stopline.contract.events import MADE_UP
from stopline.contract.limits import MAX_OPEN_SOURCES
from stopline.contract.plain_events import AnyEvent
from stopline.contract.units import SECONDS_IN, conversion
from stopline.engine.errors import Refused
from stopline.engine.observation import Observation, labels_of
from stopline.engine.source import Move, Source
from stopline.engine.steps import StretchEnd
from stopline.engine.totals import Round, Shards

if TYPE_CHECKING:
    from stopline.engine.run import Run


def is_stale(run: "Run", event: AnyEvent, run_number: int) -> bool:
    """Whether a `lost` comes after its stretch has ended."""
    source = run.sources.find(event.source or "")
    if event.stretch is not None:
        return source is None or source.state != "open" or event.stretch != stretch_name(run_number, source)
    return source is not None and source.state != "open" and event.part is None


def arm_of(run: "Run", event: AnyEvent) -> str | None:
    """A source's word on its arm holds until it says otherwise."""
    known = None if event.arm else run.sources.find(event.source or "")
    return known.arm if known else event.arm


def opens_nothing(run: "Run", event: AnyEvent, move: Move) -> bool:
    """Whether it would open a source that no later event will end, and that would hold the rounds until lost."""
    name = event.source or ""
    if name in run.sources.open:
        return False
    sign_of_life = event.type == "progress" and not (move.kind or event.count)
    if run.is_other_build(event.build, arm_of(run, event)):
        # Such a pipeline's other parts may have ended before the reset.
        return sign_of_life or event.part is not None
    return sign_of_life and name in run.sources.ended


def stretch_name(run_number: int, source: Source) -> str:
    return f"{run_number}.{source.round}.{source.stretch}"


def place_on_source(run: "Run", event: AnyEvent) -> Move:
    """Changes nothing. Raises Refused."""
    name, sources = event.source or "", run.sources
    known = sources.find(name)
    if name not in sources.open and len(sources.open) >= MAX_OPEN_SOURCES:
        raise Refused(f"the run has {MAX_OPEN_SOURCES:,} open sources, the limit; finished ones must `leave`")
    if run.rule.compares_arms:
        run.check_arm(arm_of(run, event), event)
    if event.part is not None and known and known.shards and known.shards.count != _part(event)[1]:
        raise Refused(f"field 'part': the source {name!r} has {known.shards.count} parts, and not {_part(event)[1]}")
    run.positions.factor(event)
    if event.type in ("join", "lost"):
        return Move()
    if event.part is not None or (name in sources.open and sources.open[name].shards):
        if event.at is not None and event.part is not None:
            raise Refused("field 'at': the parts of a source share no counter; give 'elapsed'")
        return Move("elapsed", event.elapsed * run.positions.factor(event)) if event.elapsed is not None else Move()
    return (sources.open.get(name) or Source(name)).measure(event, run.positions)


class SourceEvent:
    """One event on its way through. `take` returns the triggers that it set off."""

    def __init__(self, run: "Run", event: AnyEvent, heard: float | None) -> None:
        self._run, self._sources, self._rounds = run, run.sources, run.sources.rounds
        self._event, self._heard = event, heard
        self._source = source = run.sources.find(event.source or "") or run.sources.new(event.source or "")
        # A source's word on its build holds until it says otherwise, but a failure that names none is never set aside.
        self._arm = event.arm or source.arm
        self._elsewhere = run.is_other_build(event.build or source.build, self._arm)
        self._failures = 0 if run.is_other_build(event.build, self._arm) else event.count

    def take(self, move: Move) -> int:
        event, source, run = self._event, self._source, self._run
        self._sources.active = True
        joins = event.type == "join" and event.part is None
        if not joins:
            source.name_build(event.build, self._arm)
        source.last_heard, source.arm = self._heard, self._arm
        if event.by is not None and event.type in ("leave", "lost"):
            source.settled_by, source.settled_note = event.by, event.note
        if joins:
            self._join()
        elif event.part is not None:
            self._take_part()
        elif source.shards and source.state == "open":
            self._take_for_all_parts()
        else:
            self._report(move)
        if self._arm != "control":
            run.note_build(event.build, 0.0)
        return _test_ready_rounds(run)

    def _join(self) -> None:
        event, source = self._event, self._source
        if rebooted := source.state == "open":
            self._lose("reboot")
        source.build, source.timeout, source.shards = event.build, event.timeout, None
        source.begin_afresh()
        source.set_origin(event, self._run.positions, rebooted)
        self._sources.begin_stretch(source, self._heard)

    def _report(self, move: Move) -> None:
        event, source, sources = self._event, self._source, self._sources
        if joins := source.state != "open":
            if event.type == "failure" and source.name in sources.ended:  # it trailed its source's last report
                source.round, source.stretch_exposure = self._rounds.filling.number, 0.0
                self._fail(self._failures)
                return
            if source.state == "lost":  # what it tested until now belongs to the stretch that was given up
                move.exposure = 0.0
            elif not self._elsewhere and (move.exposure or event.type == "leave"):
                sources.unannounced += 1
            source.kind = source.at = source.stamp = source.at_before_reboot = source.shards = None
            source.begin_afresh()
            sources.begin_stretch(source, self._heard)
        if event.type == "lost":
            self._lose("lost")
            sources.put_away(source, lost=True)
            return
        if move.rebooted:
            self._lose("reboot")
            sources.begin_stretch(source, self._heard)
        source.move(move)
        self._run.positions.gap_count += move.gap
        sources.jumped = source.name if move.jump else sources.jumped
        sources.empty_reports += not (joins or event.type == "failure" or move.exposure or sources.exposure)
        self._add_exposure(move.exposure)
        if move.exposure or move.reading is not None:
            source.changed_build = False
        self._fail(self._failures)
        # A progress that says nothing only shows that the source is alive. Were it to end the stretch, a slow job's
        # outcome would move to a later round. Nor does a first reading end one: it is the origin.
        says_something = move.kind == "elapsed" if joins else move.kind or event.count
        if event.type == "leave" or (event.type == "progress" and says_something):
            self._end_stretch(lost=False)
            if event.type == "leave":
                sources.put_away(source, lost=False)
            else:
                source.go_on()
                sources.begin_stretch(source, self._heard)

    def _take_part(self) -> None:
        event, source, sources = self._event, self._source, self._sources
        part, count = _part(event)
        again = source.shards is not None
        shards = source.shards = source.shards or Shards(count)
        if source.state != "open":
            source.begin_afresh()
            sources.begin_stretch(source, self._heard, carries_on=again)
        if event.type == "join":
            source.timeout = max(source.timeout or 0.0, event.timeout or 0.0) or None
            if part in shards.running:
                sources.lost += 1
                self._fail_as_lost("reboot")
            shards.running.add(part)
            return
        if event.type == "lost":
            if part in shards.running or part not in shards.ended:
                sources.lost += 1
                self._fail_as_lost("lost")
        else:
            self._fail(self._failures, once=self._fail_as_one())
            if part not in shards.ended and not self._elsewhere:
                sources.unannounced += part not in shards.running
                shards.brought += self._share()
        shards.running.discard(part)
        shards.ended.add(part)
        if len(shards.ended) == count and not shards.running:
            self._end_parts(lost=False)

    def _take_for_all_parts(self) -> None:
        if (kind := self._event.type) == "lost":
            self._fail_as_lost("lost")
        else:
            self._fail(self._failures, once=self._fail_as_one())
        if kind in ("leave", "lost"):
            self._end_parts(lost=kind == "lost")

    def _share(self) -> float:
        """In `runs`, a part that ran is one share of a run whatever it says. In another unit it brings its own."""
        elapsed = self._event.elapsed
        if self._run.history.in_runs:
            return float(elapsed != 0)
        return (elapsed or 0.0) * self._run.positions.factor(self._event)

    def _fail_as_one(self) -> bool:
        """Exposure such as test cases grows with every part, so its failures must too."""
        unit = self._run.positions.unit
        return unit in SECONDS_IN or conversion(unit, "runs") is not None

    def _end_parts(self, lost: bool) -> None:
        shards = self._source.shards
        assert shards is not None
        self._add_exposure(shards.brought / shards.count if self._run.history.in_runs else shards.brought)
        shards.brought, shards.running, shards.ended = 0.0, set(), set(range(1, shards.count + 1))
        self._end_stretch(lost)
        self._sources.put_away(self._source, lost)

    def _lose(self, how: str) -> None:
        self._fail_as_lost(how)
        self._end_stretch(lost=True)

    def _fail_as_lost(self, how: str) -> None:
        if not self._run.is_other_build(self._source.build, self._arm):
            self._fail(1, once=True, signature=f"{MADE_UP}{how}")

    def _fail(self, failures: int, once: bool = False, signature: str | None = None) -> None:
        source, event, run = self._source, self._event, self._run
        if not failures or (source.arm == "control" and not run.rule.compares_arms):
            return
        labels = labels_of(event, source.build or (None if source.arm == "control" else run.builds.latest))
        labels.arm, labels.round, labels.stretch, labels.once = source.arm, source.round, source.stretch, once
        if signature is not None and not (labels.signatures and event.type == "lost"):
            labels.signatures = (signature,)
            if event.type != "lost":  # the event's own labels are of its own failures
                labels.severity = labels.incident = labels.link = None
        if signature is not None:  # a rig that has named the outage that it is in is lost to that outage
            labels.incident = labels.incident or source.stretch_incident
        source.stretch_incident = labels.incident or source.stretch_incident
        run.history.report(None, 1 if once else failures, False, event.id, labels)
        self._rounds.numbered(source.round).has_failures = source.stretch_failed = True
        self._sources.add(source, run.history.fold.weight.counted, 0.0)

    def _add_exposure(self, exposure: float) -> None:
        source, run = self._source, self._run
        if (mixed := source.spans_builds()) and run.builds.pinned is not None:
            return
        if exposure and not self._elsewhere and (source.arm != "control" or run.rule.compares_arms):
            source.stretch_exposure += exposure
            self._sources.add(source, 0, exposure)
            _add_to(self._rounds.numbered(source.round), exposure, source.arm)
            if source.arm != "control" and not mixed:
                run.note_build(source.build, exposure)

    def _end_stretch(self, lost: bool) -> None:
        source = self._source
        if source.stretch_failed:
            self._run.history.add(StretchEnd(source.name, source.round, source.stretch_exposure))
        self._sources.end_stretch(source, self._heard, lost)


def take_without_source(run: "Run", seen: Observation, exposure: float) -> int:
    """In a run that has rounds, it goes into the filling one."""
    sources, event = run.sources, seen.event
    into = sources.rounds.filling
    sources.active = True
    sources.unannounced += bool(exposure and sources.ever)
    _add_to(into, exposure, event.arm)
    if seen.failures:
        sources.stretches += 1
        build = None if event.arm == "control" else run.builds.latest
        labels = replace(labels_of(event, build), round=into.number, stretch=sources.stretches)
        run.history.report(None, seen.failures, False, event.id, labels)
        run.history.add(StretchEnd(None, into.number, exposure))
        into.has_failures = True
    if seen.position is not None:
        into.has_report = True
        sources.rounds.before_report()
    return _test_ready_rounds(run)


def _test_ready_rounds(run: "Run") -> int:
    triggers = 0
    for over in run.sources.rounds.ready(run.rule.compares_arms):
        triggers |= run.history.test_round(over.number, over.exposure, over.control, over.has_failures)
    return triggers


def _add_to(into: Round, exposure: float, arm: str | None) -> None:
    into.exposure += exposure
    if arm == "control":
        into.control += exposure


def _part(event: AnyEvent) -> tuple[int, int]:
    part, _, count = (event.part or "").partition("/")
    return int(part), int(count)
