"""One run: failures and exposure in; a decision, fits and alarms out."""

from math import inf, nextafter

from stopline.contract.policies import Policy
from stopline.engine.band_trial import BandTrial
from stopline.engine.boundary_trial import BoundaryTrial
from stopline.engine.estimates import Estimates
from stopline.engine.failure_log import FailureLog
from stopline.engine.monitors import Monitors
from stopline.engine.path import Path, Sample, sample
from stopline.engine.positions import Clock, Reading
from stopline.engine.trial import Trial

# What a step can set off, as bits in the order that their verdicts go out.
START, REFIT, ALARM, DECISION, CLOSE = 1, 2, 4, 8, 16


def _trial(policy: Policy, estimates: Estimates, matched: bool) -> Trial:
    if policy.test == "watch":
        return Trial(policy, estimates, "watching" if matched else "no_policy")
    return BandTrial(policy, estimates) if policy.test == "band" else BoundaryTrial(policy, estimates)


class Run:
    """Each step returns the bits of what it set off."""

    SAVED = (
        *("exposure", "failures", "untested", "late", "refused", "policy_ignored"),
        *("clock", "log", "estimates", "trial", "monitors", "path"),
    )

    def __init__(self, policy: Policy | None, earlier: Reading | None = None) -> None:
        self.matched = policy is not None
        self.policy = policy = policy or Policy(test="watch")
        self.policy_fields = policy.model_dump()
        self.exposure = 0.0
        self.failures = 0  # placed and tested
        self.untested = 0  # without a position, so waiting for the next stretch
        self.late = 0
        self.refused = 0
        self.policy_ignored = False
        self.clock = Clock(policy, earlier)
        self.log = FailureLog()
        self.estimates = Estimates(policy)
        self.trial = _trial(policy, self.estimates, self.matched)
        self.monitors = Monitors(policy, self.estimates)
        self.path = Path()

    def report(self, position: float | None, failures: int, exact: bool) -> int:
        """Testing reached a position: with one failure there if `exact`, else with that many since the last."""
        if position is None:
            self.untested += failures
            return 0
        if position < self.exposure:
            return self._late(max(position, 0.0), failures, exact) if failures else 0
        if self.untested and position > self.exposure:
            return self._counted(position, failures, exact)
        if exact:
            return self.failure(position)
        return self._counted(position, failures, exact) if failures else self.heartbeat(position)

    def heartbeat(self, t: float) -> int:
        """Testing reached t, at or beyond the exposure so far, and nothing failed."""
        trial, start = self.trial, self.exposure
        decision, self.exposure = trial.decision, t
        trial.quiet(start, t, self.failures)
        triggers = 0 if trial.decision == decision else self._decided()
        if t > start and t >= self.estimates.due_at_exposure:
            self.estimates.refit(self.log.history(t), self.failures, steers=False)
            triggers |= REFIT
        return triggers

    def failure(self, t: float) -> int:
        """One failure at t, at or beyond the exposure so far."""
        trial, start, total = self.trial, self.exposure, self.failures
        decision = trial.decision
        if t > trial.max_exposure:  # the budget ran out in the stretch before, so neither this nor a refit bears on it
            trial.quiet(start, t, total)
        self.path.wait -= 1
        before = None if self.path.wait > 0 else sample(trial, t, total)
        triggers = ALARM if self.monitors.failure(t) else 0
        self.log.add_time(t)
        self.exposure, self.failures = t, total + 1
        if total + 1 >= self.estimates.due_at_failures:
            triggers |= self._refit()
        trial.failure(start, t, total)
        if before is None and trial.decision == decision:
            return triggers
        return triggers | self._conclude(decision, before)

    def _counted(self, t: float, failures: int, exact: bool) -> int:
        trial, start, total = self.trial, self.exposure, self.failures
        decision, before = trial.decision, self._sample_if_due()
        if t > start:
            failures, self.untested = failures + self.untested, 0
        triggers = ALARM if self.monitors.counted(start, t, failures) else 0
        self.log.add_stretch(start, t, failures - exact)
        if exact:
            self.log.add_time(t)
        self.exposure, self.failures = t, total + failures
        triggers |= self._refit()
        trial.counted(start, t, failures, total)
        return triggers | self._conclude(decision, before)

    def _late(self, position: float, failures: int, exact: bool) -> int:
        trial, total = self.trial, self.failures
        decision, before = trial.decision, self._sample_if_due()
        if exact:
            self.log.add_time(position)
        else:
            # They may lie anywhere in their stretch, so take the place that could undo an accept.
            position = min(position, nextafter(self.log.add_late_count(position, failures), inf))
        self.failures += failures
        self.late += failures
        triggers = self._refit()
        trial.late(position, self.exposure, failures, total)
        return triggers | self._conclude(decision, before)

    def weigh_refusal(self, claimed: int) -> int:
        decision, before = self.trial.decision, self._sample_if_due()
        self.refused += claimed
        self.trial.refused(self.exposure, claimed, self.failures)
        return self._conclude(decision, before)

    def finish(self) -> int:
        """No further stretch will come, so failures still waiting for one are tested where the run stands."""
        failures, self.untested = self.untested, 0
        return self._counted(self.exposure, failures, exact=False) if failures else 0

    def _refit(self) -> int:
        if self.failures < self.estimates.due_at_failures:
            return 0
        self.estimates.refit(self.log.history(self.exposure), self.failures, steers=True)
        return REFIT

    def _sample_if_due(self) -> Sample | None:
        self.path.wait -= 1
        return None if self.path.wait > 0 else sample(self.trial, self.exposure, self.failures)

    def _conclude(self, earlier_decision: str, before: Sample | None) -> int:
        if self.trial.decision != earlier_decision:
            return self._decided(before)
        if before is not None:
            self.path.add(before, sample(self.trial, self.exposure, self.failures))
        return 0

    def _decided(self, before: Sample | None = None) -> int:
        at = sample(self.trial, *(self.trial.decided_at or (self.exposure, self.failures)))
        self.path.add(before if before is not None and before[:2] <= at[:2] and before[1] < at[1] else at, at)
        if self.trial.decision == "reject":
            self.path.end()
        return DECISION
