"""One run: its policy, where its events lie, its sources and builds, and the history that its evidence comes from."""

from typing import Any, ClassVar

from stopline.contract.plain_events import AnyEvent
from stopline.contract.policies import Policy
from stopline.contract.units import conversion
from stopline.engine.assessment import Assessment
from stopline.engine.builds import Builds
from stopline.engine.errors import Refused
from stopline.engine.history import History
from stopline.engine.observation import Observation, labels_of
from stopline.engine.positions import Positions, Reading
from stopline.engine.reuse_notes import ReuseNotes
from stopline.engine.source import Move
from stopline.engine.source_events import SourceEvent, arm_of, opens_nothing, take_without_source
from stopline.engine.sources import Sources
from stopline.engine.steps import RefusedEvent
from stopline.engine.table_failures import TableFailures
from stopline.engine.terms import fields_and_rule
from stopline.engine.triggers import DECISION, REFIT


class Run:
    """Each step returns the triggers that it set off."""

    assess: ClassVar[type[Assessment]] = Assessment

    def __init__(self, policy: Policy | None, earlier: Reading | None = None) -> None:
        self._take_policy(policy)
        self.policy_ignored = False
        self.may_adopt = True  # a policy, if it has none
        self.positions = Positions(self.policy, earlier)
        self.history = History(self.rule, self.assess)
        self.sources = Sources()
        self.builds = Builds()
        self.table_failures: TableFailures | None = None  # kept from its first row of a table
        self.skipped = 0.0  # the exposure of events without a source that were set aside
        self.calendar_time = False
        self.ends_at_failures = False
        self.small_runs: tuple[int, int, int] | None = None  # how many, and the latest one's size and the usual
        self.earlier_runs: list[dict[str, Any]] = []
        self.reuse: ReuseNotes | None = None
        self.note_unit()

    def _take_policy(self, policy: Policy | None) -> None:
        self.matched = policy is not None
        self.policy = policy or Policy(test="watch")
        self.policy_fields, self.rule = fields_and_rule(self.policy)

    def new_part(self, _: str) -> TableFailures:
        return TableFailures()

    def restored(self) -> None:
        self.note_unit()

    @property
    def assessment(self) -> Assessment:
        return self.history.fold.assessment

    def note_unit(self) -> None:
        self.history.count_in_runs(conversion(self.positions.unit, "runs") is not None)

    def observe(self, seen: Observation) -> int:
        """An event without a source."""
        event, position, start = seen.event, seen.position, self.positions.reached
        exposure = 0.0
        if position is not None and position > start:
            self.positions.reached, exposure = position, position - start
        if self.table_failures is not None:
            self.table_failures.add(start, position, seen.failures, seen.exact)
        labels = None
        if event.labelled or self.builds.latest is not None:
            if self._sets_aside(event, event.arm):
                self.skipped += exposure
                return 0
            if event.arm != "control":
                self.note_build(event.build, exposure)
            labels = labels_of(event, self.builds.latest) if seen.failures else None
        if self.sources.active or self.rule.compares_arms:
            fixed_length = not seen.exact or (self.history.in_runs and exposure <= 1)
            self.ends_at_failures |= self.rule.compares_arms and exposure > 0 and not fixed_length
            return take_without_source(self, seen, exposure)
        if self.skipped and position is not None:
            position = self.history.fold.reached + exposure if position >= start else position - self.skipped
        return self.history.report(position, seen.failures, seen.exact, event.id, labels)

    def observe_source(self, event: AnyEvent, move: Move, heard: float | None) -> int:
        self._sets_aside(event, arm_of(self, event))
        if opens_nothing(self, event, move):
            return 0
        if self.positions.unit_open:
            self.positions.adopt_unit(event, settle=move.kind == "timestamp")
            self.note_unit()
        return SourceEvent(self, event, heard).take(move)

    def check_arm(self, arm: str | None, event: AnyEvent) -> None:
        """For a test that compares arms."""
        if arm is None:
            raise Refused(f"the {self.rule.name} test needs field 'arm': control or candidate")
        if event.source is None and event.elapsed is None and (event.at or event.timestamp):
            raise Refused("the two arms cannot share a counter or a clock; give 'elapsed', or each arm a 'source'")

    def is_other_build(self, build: str | None, arm: str | None = None) -> bool:
        """A pin is the candidate's: the control of a comparison is meant to be another build."""
        is_control = arm == "control" and self.rule.compares_arms
        return build is not None and self.builds.pinned not in (None, build) and not is_control

    def _sets_aside(self, event: AnyEvent, arm: str | None) -> bool:
        aside = self.is_other_build(event.build, arm) or (arm == "control" and not self.rule.compares_arms)
        self.builds.set_aside += aside
        return aside

    def note_build(self, build: str | None, exposure: float) -> None:
        if build is not None and not self.is_other_build(build):
            self.builds.add(build, exposure, self.assessment.exposure)

    def note_size(self, tests: int, far_below: int | None) -> None:
        if far_below is not None:
            self.small_runs = (self.small_runs[0] + 1 if self.small_runs else 1, tests, far_below)

    def weigh_refusal(self, claimed: int) -> int:
        return self.history.add(RefusedEvent(claimed))

    def can_adopt(self, policy: Policy) -> bool:
        """What is already counted must mean the same under it."""
        counted = self.history.fold.reached or self.sources.ever or self.positions.kind
        if not counted:
            return True
        same_unit = self.positions.unit_open or conversion(self.positions.unit, policy.unit or self.positions.unit) == 1
        return same_unit and not policy.rule().compares_arms

    def adopt(self, policy: Policy) -> int:
        self._take_policy(policy)
        self.policy_ignored = False
        self.positions.follow(policy)
        self.note_unit()
        self.history.change_rule(self.rule)
        return REFIT if self.assessment.decider.decision == "continue" else DECISION

    def last_reading(self) -> Reading | None:
        return self.positions.last_reading()

    def reason(self, closed: bool = False, of: Assessment | None = None) -> str:
        now = of or self.assessment
        if not self.matched:
            return "no_policy"
        if closed and now.decider.decision == "continue" and self.rule.decides:
            return "closed"
        return now.decider.reason_at(now.exposure)

    def held(self) -> bool:
        """Whether recent failures hold the gate."""
        now, rounds = self.history.fold.assessment, self.sources.rounds
        if not (now.recent.tripped or now.decider.waiting):
            return False
        return now.recent.holds(now.decider, now.exposure, rounds.waiting_exposure(), rounds.last_length)

    def ids_in_doubt(self) -> bool:
        """Whether a failure that was dropped as an earlier run's may lie in testing that counts for this one."""
        if (notes := self.reuse) is None:
            return False
        if notes.on_sources or any(not name or self.sources.find(name) for name in notes.unplaced):
            return True
        return self.positions.kind == "at" and notes.any_within(self.positions.origin, self.positions.reached)

    def guaranteed(self) -> bool:
        """Whether the stated risks hold, as far as can be told."""
        doubts = self.positions.doubtful or self.ends_at_failures or self.history.fold.counting.incident_reused
        return self.assessment.guaranteed() and not (doubts or self.ids_in_doubt() or self.held())
