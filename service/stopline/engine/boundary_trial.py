"""Deciding by `growth`, `wald` or `baseline`: budgets, and what can happen after an accept."""

from math import inf, log
from typing import ClassVar

from stopline.contract.policies import PlannedCurve, Policy
from stopline.engine.estimates import Estimates
from stopline.engine.trial import Trial
from stopline.stats.models import Curve, curve
from stopline.stats.sequential.boundaries import BoundaryTest, Expected, Lines, bounded, constant
from stopline.stats.sequential.growth import GrowthTest
from stopline.stats.sequential.mixture import RestartMixture
from stopline.stats.sequential.wald import WaldTest


def boundary_test(policy: Policy) -> BoundaryTest:
    if policy.test == "wald":
        good, bad = policy.wald_rates()
        return WaldTest(constant(good), bad / good, policy.alpha, policy.beta)
    assert policy.ratio is not None
    if policy.test == "baseline":
        expected = bounded(curve(policy.model, policy.curve_params() or {}))
        return WaldTest(expected, policy.ratio, policy.alpha, policy.beta)
    assert policy.objective is not None
    return GrowthTest(policy.objective, policy.ratio, policy.alpha, policy.beta, _ceiling(policy.ceiling))


def _ceiling(ceiling: float | PlannedCurve | None) -> Expected | None:
    if isinstance(ceiling, PlannedCurve):
        return bounded(curve(ceiling.model, {str(name): value for name, value in ceiling.params.items()}))
    return None if ceiling is None else constant(ceiling)


class BoundaryTrial(Trial):
    SAVED: ClassVar[tuple[str, ...]] = (*Trial.SAVED, "test", "relapse", "last_counted")
    guaranteed = True

    def __init__(self, policy: Policy, estimates: Estimates) -> None:
        super().__init__(policy, estimates)
        self.test = boundary_test(policy)
        self.accept_threshold = self.test.accept_threshold
        self.last_counted = 0.0  # no accept can date from before the failures it took in
        self.relapse = RestartMixture(self.test.ratio)  # begun afresh at each accept
        self.relapse_threshold = -log(policy.alpha)
        self._relapse_within_reach = log(1 / policy.alpha - 1)  # the bets not yet begun hold less than 1

    def quiet(self, start: float, t: float, total: int) -> None:
        if self.decision == "continue":
            self._test_quiet_stretch(start, t, total)
            self._check_budget(start, t, total)

    def failure(self, start: float, t: float, total: int) -> None:
        if self.decision == "continue" and self.test.accepts(t):
            self._test_quiet_stretch(start, t, total)
        if self.decision == "continue":
            self._after_counting(self.test.count(t, 1), t, total + 1)
            if t >= self.max_exposure:
                self._check_budget(t, t, total + 1)
        elif self.decision == "accept":
            self._after_accept(t, t, 1, total)

    def counted(self, start: float, t: float, failures: int, total: int) -> None:
        if self.decision == "accept":
            self._after_accept(t, t, failures, total)
        elif self.decision == "continue":
            self._after_counting(self.test.count(t, failures), t, total + failures)
            may_accept = self.decision == "continue" and start < t and self.min_exposure <= t <= self.max_exposure
            if may_accept and self.test.accepts(t):
                self._accept(t, total + failures)
            self._check_budget(t, t, total + failures)

    def late(self, position: float, t: float, failures: int, total: int) -> None:
        if self.decision == "accept":
            self._after_accept(position, t, failures, total)
        elif self.decision == "continue":
            self._after_counting(self.test.penalise(t, failures, confirmed=True), t, total + failures)

    def refused(self, t: float, claimed: int, total: int) -> None:
        if self.decision == "accept":  # its position cannot be trusted, so it may lie before the accept
            self._withdraw(t)
        if self.decision == "continue":
            self.test.penalise(t, claimed, confirmed=False)
            self.last_counted = t

    def _test_quiet_stretch(self, start: float, t: float, total: int) -> None:
        end = t if t < self.max_exposure else self.max_exposure
        if start < end and end >= self.min_exposure and self.test.accepts(end):
            self._accept(min(max(self.test.crossing(), self.min_exposure, self.last_counted), end), total)

    def _after_counting(self, rejects: bool, t: float, total: int) -> None:
        self.last_counted = t
        if rejects:
            self._decide("reject", "reject_boundary", t, total)
        else:
            self.test.steer(t, total, self.estimates.steering)

    def _check_budget(self, start: float, t: float, total: int) -> None:
        if t >= self.max_exposure and self.decision == "continue":
            self._decide("reject", "budget_exhausted", max(start, self.max_exposure), total)

    def _accept(self, t: float, total: int) -> None:
        self._decide("accept", "accept_boundary", t, total)
        # The crossing is found to within rounding, which must not leave the evidence a hair short.
        self.frozen = (max(self.test.accept_value(t), self.test.accept_threshold), self.frozen[1])
        self.relapse = RestartMixture(self.test.ratio, self.test.ruled_out(t))

    def _after_accept(self, position: float, t: float, failures: int, total: int) -> None:
        assert self.decided_at is not None
        if position <= self.decided_at[0]:
            self._withdraw(t)
            self.late(position, t, failures, total)
            return
        relapse, u = self.relapse, self.test.ruled_out(t)
        relapse.count(u, failures)

        if relapse.log_running > self._relapse_within_reach and relapse.value(u) >= self.relapse_threshold:
            self._decide("reject", "regressed", t, total + failures)

    def _withdraw(self, t: float) -> None:
        """Go back to the evidence at the crossing. What happened since can count against the run, never for it."""
        assert self.decided_at is not None
        test, crossing, failures = self.test, self.decided_at[0], self.relapse.failures
        since = (1 - 1 / test.ratio) * (test.ruled_out(t) - test.ruled_out(crossing)) - failures * log(test.ratio)
        test.resume(crossing, t, failures, min(0.0, since))
        self.decision, self.reason = "continue", "late_failure"
        self.decided_at = self.accepted_at = None

    def values(self, t: float) -> tuple[float | None, float | None]:
        if self.decision == "continue":
            return self.test.accept_value(t), self.test.reject_value(t)
        if self.decision == "accept":
            return self.frozen[0], self.relapse.value(self.test.ruled_out(t))
        return self.frozen

    def reject_threshold(self) -> float | None:
        watching_for_relapse = self.decision == "accept" or self.reason == "regressed"
        return self.relapse_threshold if watching_for_relapse else self.test.reject_threshold

    def lines(self, t: float) -> Lines:
        return self.test.lines(t)

    def reason_at(self, t: float) -> str:
        held_back = self.reason == "undecided" and t < self.min_exposure and self.test.accepts(t)
        return "min_exposure" if held_back else self.reason

    def crossings(self, t: float, fitted: Curve | None) -> tuple[float, float]:
        soonest = max(self.test.crossing(), self.min_exposure, t)
        likely = inf if fitted is None else max(self.test.likely_crossing(t, fitted), soonest)
        return soonest, likely
