"""A run's history and its fold, kept in step. An amendment folds the history again.

The fold is also kept as it stood before each of the log's two blocks, so folding again costs two blocks at most.
"""

from collections.abc import Callable, Mapping
from typing import NamedTuple

from stopline.engine.assessment import Assessment
from stopline.engine.dismissals import Amendment, InForce, Target, in_force
from stopline.engine.fold import Fold
from stopline.engine.step_log import FAILURES_KEPT, StepLog
from stopline.engine.steps import Clean, Labels, Report, RoundEnd, Step
from stopline.engine.totals import Weight
from stopline.rules.rule import Rule


class Weighed(NamedTuple):
    number: int  # among the run's reports with failures, from 1
    report: Report
    position: float
    weight: Weight


class History:
    """Each step returns the triggers that it set off."""

    def __init__(self, rule: Rule, assess: Callable[[Rule], Assessment] = Assessment) -> None:
        self._rule, self._assess = rule, assess
        self.log = StepLog()
        self.logged = 0.0  # the exposure that the log reaches. Clean testing since is written with the next step
        self.unplaced = False  # failures without a position wait for the next stretch
        self.in_runs = False
        self.amendments: list[Amendment] = []
        self.fold = self.new_part()
        self.base: Fold | None = None  # before the oldest step kept; None for the run's beginning
        self.middle: Fold | None = None  # before the current block, if there is an older one
        self.undismissed: Fold | None = None  # as if nothing were dismissed, while anything is

    def new_part(self, _: str = "fold") -> Fold:
        return Fold(self._rule, self._assess(self._rule))

    def restored(self) -> None:
        self.fold.counting.dismissed = in_force(self.amendments)

    def count_in_runs(self, in_runs: bool) -> None:
        self.in_runs = in_runs
        for fold in filter(None, (self.fold, self.undismissed)):
            fold.counting.in_runs = in_runs

    def report(self, position: float | None, failures: int, exact: bool, id: str | None, labels: Labels | None) -> int:
        """Testing reached a position: with one failure there if `exact`, else with that many since the last."""
        reached = self.fold.reached
        if position is None:
            if not failures:
                return 0
            self.unplaced |= labels is None or not labels.round
        elif not failures and not (self.unplaced and position > reached):
            return self.advance(position, 0.0) if position >= reached else 0
        elif position > reached:
            self.unplaced = False
        return self.add(Report(position, failures, exact, id, labels))

    def advance(self, end: float, control: float) -> int:
        if self.undismissed is not None:
            self.undismissed.advance(end, control)
        return self.fold.advance(end, control)

    def test_round(self, number: int, exposure: float, control: float, with_failures: bool) -> int:
        fold = self.fold
        start, end, control = fold.reached, fold.reached + exposure, fold.control + control
        budget = self._rule.max_exposure
        # The round that crosses the budget is tested whole. Void runs could make that any round up to this far on.
        could_be_void = fold.counting.counted + sum(fold.counting.left_out.values()) if self.in_runs else 0
        may_cross = budget is not None and end > budget and start < budget + could_be_void
        if with_failures or may_cross or (self.unplaced and exposure):
            self.unplaced &= not exposure
            return self.add(RoundEnd(number, end, control))
        return self.advance(end, control) if exposure else 0

    def add(self, step: Step) -> int:
        fold, log = self.fold, self.log
        if fold.reached != self.logged:
            log.add(Clean(fold.reached, fold.control))
        triggers = fold.take(step)
        self.logged = fold.reached
        if self.undismissed is not None:
            self.undismissed.take(step)
        if log.add(step):
            if log.older.count:
                self.base = self.middle
            log.begin_block()
            self.middle = fold.copy()
        return triggers

    def finish(self) -> int:
        if self.undismissed is not None:
            self.undismissed.assessment.finish()
        return self.fold.assessment.finish()

    def amend(self, amendment: Amendment) -> None:
        if self.undismissed is None:
            self.undismissed = self.fold
        self.amendments.append(amendment)
        dismissed = in_force(self.amendments)
        self.fold, self.middle = self._fold_again(dismissed)
        if not dismissed:  # that one has had every heartbeat, so even its fits and charts are as they were
            self.fold, self.undismissed = self.undismissed, None

    def change_rule(self, rule: Rule) -> None:
        """Put the history to another test. What came before the kept steps is known only by its log of failures."""
        self._rule = rule
        if (base := self.base) is not None:
            base.counting.follow(rule)
            base.assessment = self._assess(rule).take_over(base.assessment)
        if self.undismissed is not None:
            self.undismissed, _ = self._fold_again({})
        self.fold, self.middle = self._fold_again(in_force(self.amendments))

    def _from_base(self, dismissed: Mapping[Target, InForce]) -> Fold:
        fold = self.base.copy() if self.base else self.new_part()
        fold.counting.dismissed, fold.counting.in_runs = dismissed, self.in_runs
        return fold

    def _fold_again(self, dismissed: Mapping[Target, InForce]) -> tuple[Fold, Fold | None]:
        fold = self._from_base(dismissed)
        for step in self.log.older.steps():
            fold.take(step)
        middle = fold.copy() if self.log.older.count else None
        for step in self.log.current.steps():
            fold.take(step)
        if self.fold.reached != fold.reached:
            fold.advance(self.fold.reached, self.fold.control)
        return fold, middle

    def weighed(self) -> tuple[list[Weighed], list[Weighed]]:
        """The reports with failures that are in the log, as they count now: the older ones, and the latest 1,024."""
        counting = self.base.counting.copy() if self.base else self.new_part().counting
        counting.dismissed, reached = self.fold.counting.dismissed, self.base.reached if self.base else 0.0
        found: list[Weighed] = []
        unplaced: list[int] = []  # those that take the place of the next stretch's end
        for step in (*self.log.older.steps(), *self.log.current.steps()):
            if isinstance(step, Report):
                if step.position is not None and step.position > reached:
                    for each in unplaced:
                        found[each] = found[each]._replace(position=step.position)
                    unplaced = []
                elif step.position is None and not (step.labels and step.labels.round):
                    unplaced.append(len(found))
                reached = max(reached, step.position or 0.0)
                if step.failures:
                    weight = counting.weigh(step, reached)
                    place = reached if step.position is None else max(step.position, 0.0)
                    found.append(Weighed(counting.reports, step, place, weight))
            elif isinstance(step, Clean | RoundEnd):
                reached = step.end
                if isinstance(step, RoundEnd):
                    counting.end_round(step)
        return found[:-FAILURES_KEPT], found[-FAILURES_KEPT:]
