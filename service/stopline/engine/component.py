"""A component: its runs, one after another, and the events that begin, feed and end them.

Every event goes one way: drop it if it is a repeat, find its run, then take the step that its type names.

    Event               No run yet          Run is open                 Run is closed
    failure, progress   begin, then observe place it, then observe      refused
    start               begin               set the origin, if unset    refused
    reset               begin               begin the next run          begin the next run
    close               begin, then close   test what waits, then close a repeat

A step may refuse its event only before `_admit`, which makes the first change.
"""

from collections.abc import Callable
from math import inf, nextafter
from typing import Any, ClassVar

from stopline.contract.plain_events import AnyEvent
from stopline.contract.policies import Policy
from stopline.contract.record import RunRecord
from stopline.contract.status import Status
from stopline.engine.describe import after_late_arrival, run_record, status_fields
from stopline.engine.errors import Refused
from stopline.engine.gauges import Gauges, gauges
from stopline.engine.observation import Observation
from stopline.engine.positions import Reading
from stopline.engine.repeats import IdWindow, fingerprint
from stopline.engine.run import Run
from stopline.engine.table_rows import RowPlace, Tallies
from stopline.engine.triggers import CLOSE, START
from stopline.engine.verdicts import EncodedVerdict, encoded_verdicts

Choose = Callable[[str, int, Policy | None], Policy | None]
Verdicts = list[EncodedVerdict]


class Component:
    run_type = Run

    def __init__(self, key: str) -> None:
        self.key = key
        self.campaign, _, self.name = key.partition("/")
        self.number = 1
        self.seq = 0  # stays 0 until an event begins the run: refusals alone do not
        self.visible = True
        self.last_heard: float | None = None
        self.last_reading: Reading | None = None  # of a closed run
        self.ids = IdWindow()
        self.tallies = Tallies()
        self.run: Run | None = None
        self.final: Status | None = None  # all that is kept of a closed run
        self._status: Status | None = None

    @property
    def closed(self) -> bool:
        return self.final is not None

    def status(self) -> Status:
        if self._status is None:
            self._status = self.final or Status.model_validate(self._status_fields(closed=False))
        return self._status

    def record(self) -> RunRecord:
        return run_record(self.status(), self.run, self.last_heard)

    def gauges(self) -> Gauges:
        """Of a live component."""
        assert self.run is not None
        return gauges(self.run, self.number)

    def apply(self, event: AnyEvent, choose: Choose) -> Verdicts | None:
        """The verdicts that the event sets off, or None if it is a repeat. Raises Refused, having changed nothing."""
        mark = None if event.id is None else fingerprint(event, event.id)
        if mark in self.ids.seen and (event.tally is None or self.closed):
            return None
        kind = event.type
        run = self._next_run(event, choose) if kind == "reset" or not self.seq else self.run
        if run is None:
            if kind == "close":
                return None
            raise Refused("the run is closed; `reset` begins a new one")
        return self._STEPS[kind](self, run, event, mark)

    def refuse(self, claimed: int, reported_failures: bool, choose: Choose) -> Verdicts:
        """Weigh a refused event against accepting."""
        self._status = None
        if self.final is not None:
            self.final = after_late_arrival(self.final, claimed, reported_failures)
            return []
        if self.run is None:
            self.run = self.run_type(choose(self.key, self.number, None))
        return self._verdicts(self.run.weigh_refusal(claimed), None)

    def _report(self, run: Run, event: AnyEvent, mark: int | None) -> Verdicts | None:
        now, exact = run.assessment, event.type == "failure"
        if event.tally is not None:
            event = self.tallies.aligned(event)
        position, failures = run.positions.locate(event, now.exposure), 1 if exact else event.failures or 0
        if event.tally is not None and position is not None:
            place = RowPlace(position, None if run.positions.kind is None else now.exposure, now.failures, now.log)
            uncounted = self.tallies.uncounted(event, event.tally, place, mark, self.ids)
            if uncounted is None:
                return None
            # A backdated row must not make the window seem to reach back to it.
            failures, triggers = uncounted, self._admit(run, event, mark, max(position, now.exposure))
            self.tallies.add(event.tally, event.at or 0.0, failures)
            if not exact and position == now.exposure:  # a raised count lies within its row, and not at its end
                position = nextafter(position, 0.0)
        else:
            if mark is not None and position is not None and position < now.exposure:
                self.ids.refuse_if_forgotten(position)
            triggers = self._admit(run, event, mark, inf if position is None else position)
        if not run.positions.settled:
            run.positions.advance(event)
        triggers |= run.observe(Observation(event, position, failures, exact and failures == 1))
        return self._verdicts(triggers, event.detail) if triggers else []

    def _start(self, run: Run, event: AnyEvent, mark: int | None) -> Verdicts:
        run.positions.set_origin(event)
        triggers = self._admit(run, event, mark, inf)
        if event.policy is not None and _terms(event.policy) != _terms(run.policy):
            run.policy_ignored = True
        return self._verdicts(triggers, event.detail)

    def _close(self, run: Run, event: AnyEvent, mark: int | None) -> Verdicts:
        triggers = self._admit(run, event, mark, inf) | run.finish()
        verdicts = self._verdicts(triggers, event.detail) + self._verdicts(CLOSE, event.detail)
        self.final = Status.model_validate(self._status_fields(closed=True))
        self.last_reading, self.run = run.last_reading(), None
        self.ids.shrink()
        return verdicts

    _STEPS: ClassVar[dict[str, Callable[["Component", Run, AnyEvent, int | None], Verdicts | None]]] = {
        "failure": _report,
        "progress": _report,
        "start": _start,
        "reset": _start,
        "close": _close,
    }

    def _next_run(self, event: AnyEvent, choose: Choose) -> Run:
        earlier = self.run.last_reading() if self.run else self.last_reading
        return self.run_type(choose(self.key, self.number + bool(self.seq), event.policy), earlier)

    def _admit(self, run: Run, event: AnyEvent, mark: int | None, position: float) -> int:
        triggers = 0
        if run is not self.run:
            self._begin(run, event)
            triggers = START
        if mark is not None and mark not in self.ids.seen:
            self.ids.add(mark, position)
        self._status = None
        return triggers

    def _begin(self, run: Run, event: AnyEvent) -> None:
        if self.seq:
            self.number += 1
            self.ids.begin_run()
            self.tallies.begin_run()
        elif self.run is not None and event.type != "reset":
            run.weigh_refusal(self.run.assessment.refused)
        self.run, self.final, self.seq, self.visible = run, None, 0, True

    def _status_fields(self, closed: bool) -> dict[str, Any]:
        assert self.run is not None
        return status_fields(self.campaign, self.name, self.number, self.run, closed)

    def _verdicts(self, triggers: int, detail: dict[str, Any] | None) -> Verdicts:
        if not triggers:
            return []
        status = self._status_fields(closed=triggers == CLOSE)
        verdicts = list(encoded_verdicts(self.key, status, triggers, self.seq, detail))
        self.seq += len(verdicts)
        return verdicts


def _terms(policy: Policy) -> dict[str, Any]:
    return policy.model_dump(exclude={"match"})
