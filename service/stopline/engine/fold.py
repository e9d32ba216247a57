"""What a run's steps add up to: each is passed through the counting, and what counts goes to the assessment."""

from copy import copy, deepcopy
from typing import Self

from stopline.engine.assessment import Assessment
from stopline.engine.counting import Counting
from stopline.engine.steps import Clean, RefusedEvent, Report, RoundEnd, Step
from stopline.engine.totals import InRound, Weight
from stopline.rules.evidence import Arms
from stopline.rules.rule import Rule


class Fold:
    """Each step returns the triggers that it set off."""

    def __init__(self, rule: Rule, assessment: Assessment) -> None:
        self.counting = Counting(rule)
        self.assessment = assessment
        self.compares_arms = rule.compares_arms
        self.reached = 0.0  # the exposure tested, void runs included
        self.control = 0.0  # the control arm's part of it
        self.void = 0.0
        self.unplaced_voidable = 0  # left-out failures that had no position: they void runs of the next stretch
        self.weight = Weight(0)  # of the last report that had labels, or met a dismissal

    def copy(self) -> Self:
        self.assessment.estimates.examine()
        other = copy(self)
        other.counting, other.assessment = self.counting.copy(), deepcopy(self.assessment)
        return other

    def take(self, step: Step) -> int:
        if type(step) is Report:
            return self.report(step)
        if isinstance(step, Clean):
            return self.advance(step.end, step.control)
        if isinstance(step, RoundEnd):
            return self._test_round(step.end, step.control, self.counting.end_round(step), whole=True)
        if isinstance(step, RefusedEvent):
            return self.assessment.weigh_refusal(step.claimed)
        assert not isinstance(step, Report)
        self.counting.end_stretch(step)
        return 0

    def advance(self, end: float, control: float) -> int:
        """Clean testing. Taking it in one step or in many gives the same evidence and decision."""
        if self.compares_arms:
            return self._test_round(end, control, InRound(), whole=False)
        self.reached, now = end, self.assessment
        return now.heartbeat(max(end - self.void, now.exposure) if self.void else end)

    def report(self, step: Report) -> int:
        counting, position, start = self.counting, step.position, self.reached
        if position is not None and position > start:
            self.reached = position
        if step.labels is None and not (counting.dismissed or self.void or self.unplaced_voidable):
            counting.reports += step.failures > 0
            counting.counted += step.failures
            return self.assessment.report(position, step.failures, step.exact)
        self.weight = weight = counting.weigh(step, self.reached) if step.failures else Weight(0)
        now, counted, voidable = self.assessment, weight.counted, weight.voidable
        if step.labels is not None and step.labels.round:
            now.decider.set_waiting(now.exposure, counting.waiting)
            return 0
        if position is None:
            self.unplaced_voidable += voidable
            return now.report(None, counted, False)
        if position > start:
            build = step.labels.build if step.labels else None
            voidable, self.unplaced_voidable = voidable + self.unplaced_voidable, 0
            self.void += counting.void(position - start, counted + now.untested, voidable, build)
        place = position - self.void if position < start else max(position - self.void, now.exposure)
        return now.report(place, counted, step.exact and counted == 1)

    def _test_round(self, end: float, control: float, tested: InRound, whole: bool) -> int:
        now, arms = self.assessment, None
        if self.compares_arms:
            of_control = max(control - self.control - tested.control_void, 0.0)
            of_candidate = max(end - self.reached - tested.void - of_control, 0.0)
            arms = Arms(of_control, of_candidate, tested.control_counted, tested.counted - tested.control_counted)
        self.reached, self.control, self.void = end, control, self.void + tested.void
        now.decider.set_waiting(now.exposure, self.counting.waiting)
        return now.round(max(end - self.void, now.exposure), tested.counted, arms, whole)
