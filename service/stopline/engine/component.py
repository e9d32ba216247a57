"""A component: its runs, one after another, and the events that begin, feed and end them.

Every event goes one way: drop it if it is a repeat, find its run, then take the step that its type names.

    Event                No run yet           Run is open                          Run is closed
    failure, progress    begin, then as open  place it, then observe               refused
    join, leave, lost    begin, then as open  place it on its source, then observe refused
    start                begin                take an origin or policy that lacks  refused
    reset                begin                begin the next run                   begin the next run
    close                begin, then close    test what has no place, then close   a repeat, unless it retires
    dismiss, restore     refused              fold the history again               refused

A `lost` whose stretch has ended is a repeat. A step may refuse its event only before `_admit`, the first change.
"""

from collections.abc import Callable, Sequence
from math import inf, nextafter
from typing import Any, ClassVar

from stopline.contract.events import AMENDMENTS, Event
from stopline.contract.plain_events import AnyEvent
from stopline.contract.policies import Policy
from stopline.contract.record import RunRecord
from stopline.contract.status import Status, WrittenStatus
from stopline.engine import closed_runs
from stopline.engine.amending import amend, check_amendment
from stopline.engine.clock_notes import ClockNotes
from stopline.engine.describe import status_fields
from stopline.engine.errors import Refused
from stopline.engine.gauges import Gauges, gauges
from stopline.engine.observation import Observation
from stopline.engine.positions import Reading
from stopline.engine.records import run_record
from stopline.engine.repeats import IdWindow, fingerprint, fingerprint_in_run
from stopline.engine.reuse_notes import ReuseNotes
from stopline.engine.reused_ids import as_new_failure, forget_dropped, note_dropped
from stopline.engine.run import Run
from stopline.engine.run_sizes import RunSizes
from stopline.engine.silence import with_silence
from stopline.engine.source_events import is_stale, place_on_source
from stopline.engine.table_failures import TableFailures
from stopline.engine.table_rows import RowPlace, Tallies, keyed_apart, waits_for_its_stretch
from stopline.engine.triggers import CLOSE, HELD, RELEASED, START
from stopline.engine.verdicts import EncodedVerdict, encoded_verdicts, written_status

Choose = Callable[[str, int, Policy | None], Policy | None]
Verdicts = list[EncodedVerdict]

_REPORTS = frozenset({"failure", "progress", "join", "leave", "lost"})


class Component:
    """`now` and `heard` are the host's clock. They show who is silent, and reach no verdict."""

    run_type: ClassVar[type[Run]] = Run

    def __init__(self, key: str) -> None:
        self.key = key
        self.campaign, _, self.name = key.partition("/")
        self.number = 1
        self.seq = 0  # stays 0 until an event begins the run: refusals alone do not
        self.hold_verdicts = 0  # those of `seq` that only told of a hold
        self.held = False  # as the last verdict had it
        self.told_of_release = False  # since the last verdict that had a trigger of its own
        self.visible = True
        self.last_heard: float | None = None
        self.clock = ClockNotes()
        self.last_reading: Reading | None = None  # of a closed run
        self.ids = IdWindow()
        self.tallies = Tallies()
        self.sizes = RunSizes()
        self.run: Run | None = None
        self.final: Status | None = None  # all that is kept of a closed run
        self._status: Status | WrittenStatus | None = None

    @property
    def closed(self) -> bool:
        return self.final is not None

    def status(self, now: float | None = None) -> Status:
        if not isinstance(self._status, Status):
            self._status = self.final or Status.model_validate(self._status_fields(closed=False))
        return with_silence(self._status, self.run, now)

    def written_status(self, now: float | None = None) -> WrittenStatus:
        """As `status`, without the cost of a model where it can do without."""
        if self.run is None or self.run.sources.open or isinstance(self._status, Status):
            return WrittenStatus.of(self.status(now))
        if self._status is None:
            self._status = written_status(self._status_fields(closed=False))
        return self._status

    def record(self, now: float | None = None) -> RunRecord:
        status = with_silence(self.status(), self.run, now)
        record = run_record(status, self.run, self.last_heard, now, self.tallies.work_calendar)
        record.silent_after = self.clock.silent_after(self)
        return record

    def gauges(self, now: float | None = None) -> Gauges:
        """Of a live component."""
        assert self.run is not None
        return gauges(self.run, self.number, now)

    def apply(self, event: AnyEvent, choose: Choose, heard: float | None = None) -> Verdicts | None:
        """The verdicts that the event sets off, or None if it is a repeat. Raises Refused, having changed nothing."""
        mark = None if event.id is None else fingerprint(event, event.id)
        if mark is not None and (event.tally is None or self.closed) and self.ids.holds(mark):
            return self._seen_before(event, mark, heard)
        kind, run = event.type, self.run
        if run is None or not self.seq or kind == "reset":
            if event.stretch is not None:
                return None
            if kind in AMENDMENTS:
                raise Refused(
                    "the run is closed, and its history is gone" if self.closed else "no event has counted yet"
                )
            if self.closed and kind != "reset":
                return self._after_close(event)
            run = self._next_run(event, choose)
        if kind in _REPORTS:
            if event.source is None:
                return self._report(run, event, mark)
            return self._from_source(run, event, mark, heard)
        assert isinstance(event, Event)
        if kind in AMENDMENTS:
            return self._amend(run, event, mark)
        return self._close(run, event, mark, heard) if kind == "close" else self._start(run, event, mark, choose)

    def hold_stands(self) -> bool:
        """Whether subscribers hear no more of holds until the next refit. Near its objective, a run has hundreds."""
        return self.held and self.told_of_release

    def hear_all(self, heard: Sequence[float]) -> None:
        """Events that came at these times have changed the run."""
        self.clock.hear_all(self.last_heard, heard)
        self.last_heard, self._status = heard[-1], None

    def refuse(self, claimed: int, reported_failures: bool, choose: Choose) -> Verdicts:
        """Weigh a refused event against accepting."""
        self._status = None
        if self.final is not None:
            self.final = closed_runs.after_late_arrival(self.final, claimed, reported_failures)
            return []
        if self.run is None:
            self.run = self.run_type(choose(self.key, self.number, None))
        return self.verdicts_for(self.run, self.run.weigh_refusal(claimed), None)

    def _seen_before(self, event: AnyEvent, mark: int, heard: float | None) -> Verdicts | None:
        run, ids = self.run, self.ids
        if run is None or not (event.count or run.reuse):
            return None
        if not ids.is_of_earlier_run(mark):
            return self._noted(event.type == "reset" and forget_dropped(run))
        if event.type not in _REPORTS or ids.holds(own := fingerprint_in_run(mark, self.number)):
            return None
        if (new := as_new_failure(run, event, ids)) is not None:
            verdicts = self._from_source(run, new, own, heard) if new.source else self._report(run, new, own)
            if verdicts is None:
                return None
            run.reuse = notes = run.reuse or ReuseNotes()
            notes.counted += new.count
            return verdicts
        return self._noted(note_dropped(run, event, ids.earlier_builds))

    def _noted(self, changed: bool) -> Verdicts | None:
        """A repeat that changed the run is not None, so that the host saves it."""
        if not changed:
            return None
        self._status = None
        return []

    def _report(self, run: Run, event: AnyEvent, mark: int | None) -> Verdicts | None:
        positions, exact = run.positions, event.type == "failure"
        if run.rule.compares_arms:
            run.check_arm(event.arm, event)
        if event.tally is not None:
            left_out = run.history.fold.counting.leaves_out(event.severity)
            event = self.tallies.aligned(keyed_apart(event) if left_out else event)
        reached = positions.reached
        position, failures = positions.locate(event), 1 if exact else event.failures or 0
        if event.tally is not None and position is not None:
            reported = run.table_failures or TableFailures(run.assessment)
            so_far = None if positions.kind is None else reached
            place = RowPlace(position, so_far, reported.placed, reported.log, reported.unplaced)
            uncounted = self.tallies.uncounted(event, event.tally, place, mark, self.ids)
            if uncounted is None:
                return None
            # A backdated row must not make the window seem to reach back to it.
            failures, triggers = uncounted, self._admit(run, event, mark, max(position, reached))
            self.tallies.add(event.tally, event.at or 0.0, failures)
            run.table_failures, run.calendar_time = reported, run.calendar_time or bool(event.tally.calendar)
            if not exact and position == reached:  # a raised count lies within its row, and not at its end
                position = nextafter(position, 0.0)
            elif position > reached and waits_for_its_stretch(event):
                position = None
        else:
            if mark is not None and position is not None and position < reached:
                self.ids.refuse_if_forgotten(position)
            triggers = self._admit(run, event, mark, inf if position is None else position)
        if not positions.settled:
            positions.advance(event)
            run.note_unit()
        triggers |= run.observe(Observation(event, position, failures, exact and failures == 1))
        return self.verdicts_for(run, triggers, event.detail)

    def _from_source(self, run: Run, event: AnyEvent, mark: int | None, heard: float | None) -> Verdicts | None:
        if event.type == "lost" and is_stale(run, event, self.number):
            return None
        move = place_on_source(run, event)
        triggers = self._admit(run, event, mark, inf) | run.observe_source(event, move, heard)
        return self.verdicts_for(run, triggers, event.detail)

    def _start(self, run: Run, event: Event, mark: int | None, choose: Choose) -> Verdicts:
        if run is not self.run:
            run.builds.pinned = event.build
        elif run.is_other_build(event.build):
            return self._set_aside(run, event, mark)
        adopted = None
        if run is self.run and not run.matched and run.may_adopt and event.policy is not None:
            adopted = choose(self.key, self.number, event.policy)
        if event.source is None:
            run.positions.set_origin(event)
            run.note_unit()
        triggers = self._admit(run, event, mark, inf)
        if adopted is not None and run.can_adopt(adopted):
            triggers |= run.adopt(adopted)
        if event.policy is not None and _terms(event.policy) != _terms(run.policy):
            run.policy_ignored = True
        return self.verdicts_for(run, triggers, event.detail)

    def _close(self, run: Run, event: Event, mark: int | None, heard: float | None) -> Verdicts:
        if run.is_other_build(event.build):
            return self._set_aside(run, event, mark)
        verdicts = self.verdicts_for(run, self._admit(run, event, mark, inf) | run.history.finish(), event.detail)
        final = closed_runs.final_status(self._status_fields(closed=True), event)
        verdicts += self._encoded(final.model_dump(), CLOSE, event.detail)
        self.final = closed_runs.with_last_silence(final, run, heard)
        self.last_reading, self.run = run.last_reading(), None
        self.ids.shrink()
        return verdicts

    def _amend(self, run: Run, event: Event, mark: int | None) -> Verdicts:
        check_amendment(run.history, event)
        return self.verdicts_for(run, self._admit(run, event, mark, inf) | amend(run, event), event.detail)

    def _set_aside(self, run: Run, event: Event, mark: int | None) -> Verdicts:
        self._admit(run, event, mark, inf)
        run.builds.set_aside += 1
        return []

    def _after_close(self, event: AnyEvent) -> Verdicts | None:
        assert self.final is not None
        if event.type != "close":
            raise Refused("the run is closed; `reset` begins a new one")
        if not event.retire or self.final.retired is not None:
            return None
        self.final, self._status = closed_runs.final_status(self.final.model_dump(), event), None
        return self._encoded(self.final.model_dump(), CLOSE, event.detail)

    def _next_run(self, event: AnyEvent, choose: Choose) -> Run:
        earlier = self.run.last_reading() if self.run else self.last_reading
        return self.run_type(choose(self.key, self.number + bool(self.seq), event.policy), earlier)

    def _admit(self, run: Run, event: AnyEvent, mark: int | None, position: float) -> int:
        triggers = 0
        if run is not self.run:
            self._begin(run, event)
            triggers = START
        if mark is not None and (event.tally is None or not self.ids.holds(mark)):
            self.ids.add(mark, position)
        if event.tests is not None and not event.count and not run.is_other_build(event.build):
            run.note_size(event.tests, self.sizes.add(event.part, event.tests))
        self._status = None
        return triggers

    def _begin(self, run: Run, event: AnyEvent) -> None:
        if self.seq:
            ended = self.final.model_dump() if self.final else self._status_fields(closed=False)
            run.earlier_runs = closed_runs.earlier_runs(ended, event)
            self.number += 1
            self.ids.begin_run(*closed_runs.builds_of(ended))
            self.tallies.begin_run()
        elif self.run is not None and event.type != "reset":
            run.weigh_refusal(self.run.assessment.refused)
        self.run, self.final, self.visible = run, None, True
        self.seq, self.hold_verdicts, self.held, self.told_of_release = 0, 0, False, False

    def _status_fields(self, closed: bool) -> dict[str, Any]:
        assert self.run is not None
        return status_fields(self.campaign, self.name, self.number, self.run, closed, self.tallies.work_calendar)

    def verdicts_for(self, run: Run, triggers: int, detail: dict[str, Any] | None) -> Verdicts:
        """After each event that the run has taken: those that its triggers call for, or a change of hold."""
        if triggers:
            self.held, self.told_of_release = run.held(), False
        elif not self.hold_stands() and run.held() is not self.held:
            self.held, self.told_of_release = not self.held, self.told_of_release or self.held
            triggers = HELD if self.held else RELEASED
        return self._encoded(self._status_fields(closed=False), triggers, detail) if triggers else []

    def _encoded(self, status: dict[str, Any], triggers: int, detail: dict[str, Any] | None) -> Verdicts:
        verdicts = encoded_verdicts(self.key, status, triggers, self.seq, self.hold_verdicts, detail)
        self.seq += len(verdicts)
        self.hold_verdicts += triggers in (HELD, RELEASED)
        return verdicts


def _terms(policy: Policy) -> dict[str, Any]:
    return policy.model_dump(exclude={"match"})
