"""A component: its runs, one after another, and the events that begin, feed and end them."""

from collections.abc import Callable, Sequence
from math import inf, nextafter
from typing import Any

from stopline.contract.dead_letters import Refusal
from stopline.contract.plain_events import AnyEvent, PlainEvent
from stopline.contract.policies import Policy
from stopline.contract.record import RunRecord
from stopline.contract.status import Status
from stopline.engine.describe import after_late_arrival, run_record, status_fields
from stopline.engine.errors import Refused
from stopline.engine.gauges import Gauges, gauges
from stopline.engine.positions import SMALLEST, Reading
from stopline.engine.repeats import IdWindow, failure_fingerprint, fingerprint
from stopline.engine.run import CLOSE, START, Run
from stopline.engine.table_rows import RowPlace, Tallies
from stopline.engine.verdicts import EncodedVerdict, encoded_verdicts

Choose = Callable[[str, int, Policy | None], Policy | None]


class Component:
    SAVED = ("number", "seq", "visible", "last_heard", "last_reading", "ids", "tallies")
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

    def apply(self, event: AnyEvent, choose: Choose) -> list[EncodedVerdict] | None:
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
        if kind == "failure" or kind == "progress":
            return self._report(run, event, mark)
        if kind != "close":
            run.clock.set_origin(event)
        triggers = self._admit(run, event, mark, inf)
        if kind == "close":
            return self._close(run, triggers, event.detail)
        if event.policy is not None and _terms(event.policy) != _terms(run.policy):
            run.policy_ignored = True
        return self._verdicts(triggers, event.detail)

    def apply_onward(self, items: Sequence[AnyEvent | Refusal], first: int) -> tuple[int, list[EncodedVerdict]]:
        """`apply`, with every choice already made, for new failures of this component that carry on along `at`.

        It stops before an item of any other kind, or after one with verdicts. Returns the next item's index, and those.
        """
        run, ids, index = self.run, self.ids, first
        if run is None or run.clock.kind != "at" or run.untested:
            return index, []
        while index < len(items):
            event = items[index]
            if type(event) is not PlainEvent or event.at is None or event.unit or event.type != "failure":
                break
            t = event.at - run.clock.origin
            if t < run.exposure or t < SMALLEST or event.component != self.name or event.campaign != self.campaign:
                break
            if event.id is not None:
                mark = failure_fingerprint(event.at, event.id)
                if mark in ids.seen:
                    break
                ids.add(mark, t)
            self._status = None
            index += 1
            if triggers := run.failure(t):
                return index, self._verdicts(triggers, None)
        return index, []

    def _report(self, run: Run, event: AnyEvent, mark: int | None) -> list[EncodedVerdict] | None:
        exact = event.type == "failure"
        position, failures = run.clock.locate(event, run.exposure), 1 if exact else event.failures or 0
        if event.tally is not None and position is not None:
            place = RowPlace(position, None if run.clock.kind is None else run.exposure, run.failures, run.log)
            uncounted = self.tallies.uncounted(event, event.tally, place, mark, self.ids)
            if uncounted is None:
                return None
            # A backdated row must not make the window seem to reach back to it.
            failures, triggers = uncounted, self._admit(run, event, mark, max(position, run.exposure))
            self.tallies.add(event.tally, event.at or 0.0, failures)
            if not exact and position == run.exposure:  # a raised count lies within its row, and not at its end
                position = nextafter(position, 0.0)
        else:
            if mark is not None and position is not None and position < run.exposure:
                self.ids.refuse_if_forgotten(position)
            triggers = self._admit(run, event, mark, inf if position is None else position)
        if not run.clock.settled:
            run.clock.advance(event)
        triggers |= run.report(position, failures, exact and failures == 1)
        return self._verdicts(triggers, event.detail) if triggers else []

    def _admit(self, run: Run, event: AnyEvent, mark: int | None, position: float) -> int:
        """The first change that an event makes: nothing can refuse it after this."""
        triggers = 0
        if run is not self.run:
            self._begin(run, event)
            triggers = START
        if mark is not None and mark not in self.ids.seen:
            self.ids.add(mark, position)
        self._status = None
        return triggers

    def refuse(self, claimed: int, reported_failures: bool, choose: Choose) -> list[EncodedVerdict]:
        """Weigh a refused event against accepting."""
        self._status = None
        if self.final is not None:
            self.final = after_late_arrival(self.final, claimed, reported_failures)
            return []
        if self.run is None:
            self.run = self.run_type(choose(self.key, self.number, None))
        return self._verdicts(self.run.weigh_refusal(claimed), None)

    def _next_run(self, event: AnyEvent, choose: Choose) -> Run:
        earlier = self.run.clock.last_reading(self.run.exposure) if self.run else self.last_reading
        return self.run_type(choose(self.key, self.number + bool(self.seq), event.policy), earlier)

    def _begin(self, run: Run, event: AnyEvent) -> None:
        if self.seq:
            self.number += 1
            self.ids.begin_run()
            self.tallies.begin_run()
        elif self.run is not None and event.type != "reset":
            run.weigh_refusal(self.run.refused)
        self.run, self.final, self.seq, self.visible = run, None, 0, True

    def _close(self, run: Run, triggers: int, detail: dict[str, Any] | None) -> list[EncodedVerdict]:
        verdicts = self._verdicts(triggers | run.finish(), detail) + self._verdicts(CLOSE, detail)
        self.final = Status.model_validate(self._status_fields(closed=True))
        self.last_reading, self.run = run.clock.last_reading(run.exposure), None
        self.ids.shrink()
        return verdicts

    def _status_fields(self, closed: bool) -> dict[str, Any]:
        assert self.run is not None
        return status_fields(self.campaign, self.name, self.number, self.run, closed)

    def _verdicts(self, triggers: int, detail: dict[str, Any] | None) -> list[EncodedVerdict]:
        if not triggers:
            return []
        verdicts = list(
            encoded_verdicts(self.key, self._status_fields(closed=triggers == CLOSE), triggers, self.seq, detail)
        )
        self.seq += len(verdicts)
        return verdicts


def _terms(policy: Policy) -> dict[str, Any]:
    return policy.model_dump(exclude={"match"})
