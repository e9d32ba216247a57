"""From any test's evidence to a decision: thresholds, budgets, and what can happen after an accept.

    continue -> accept    the accept side wins, within min_exposure and max_exposure
    continue -> reject    the reject side wins, or max_exposure is reached
    accept   -> continue  a failure turns up that may lie before the accept
    accept   -> reject    failures since the accept outrun the rate that it ruled out

A reject is final, and so is the accept of a test that guarantees no risk.
"""

from bisect import bisect_left
from copy import deepcopy
from math import inf, log

from stopline.contract.status_parts import Decision
from stopline.rules.evidence import Evidence, Fits
from stopline.rules.fixed_build import runs_begun
from stopline.rules.own_watch import OwnWatch
from stopline.rules.rule import Rule
from stopline.stats.models import Curve
from stopline.stats.sequential.boundaries import Lines
from stopline.stats.sequential.lookahead import Lookahead, only, together
from stopline.stats.sequential.mixture import RestartMixture


class Decider:
    """Each step takes the exposure t that testing has reached, and `total`, the failures counted before the call."""

    def __init__(self, rule: Rule, fits: Fits) -> None:
        self.evidence = evidence = rule.evidence(fits)
        self.guaranteed = rule.guaranteed
        self.min_exposure = rule.min_exposure or 0.0
        self.max_exposure = (rule.decides and rule.max_exposure) or inf
        self.decision: Decision = "continue"
        self.reason = "undecided" if rule.decides else "watching"
        self.decided_at: tuple[float, int] | None = None
        self.accepted_at: tuple[float, int] | None = None  # outlasts a regression
        self.frozen: tuple[float | None, float | None] = (None, None)  # both sides' evidence at the decision
        self.last_counted = 0.0  # no accept can date from before the failures it took in
        self.regression = RestartMixture(evidence.regression_bet())  # begun afresh at each accept
        self._regression_threshold = -log(rule.alpha)
        self._regression_within_reach = log(1 / rule.alpha - 1)  # the bets not yet begun hold less than 1
        self.waiting = 0  # failures in rounds that are not yet tested
        self._fits = fits
        self._continuous = evidence.continuous
        self._run_by_run = rule.run_by_run()
        self._allows_no_failure = rule.allows_no_failure()
        self._budget_in_risks = rule.budget_in_risks()
        self._compares_arms = rule.compares_arms

    def quiet(self, start: float, t: float, total: int) -> None:
        """Nothing failed between start and t."""
        if self.decision != "continue":
            return
        if self._continuous:
            self._test_quiet_stretch(start, t, total)
            self._check_budget(start, t, total)
        else:
            self._look(min(t, self.max_exposure), total, may_accept=True)

    def failure(self, start: float, t: float, total: int) -> None:
        """One failure at t, and none since start."""
        if self.decision == "continue" and self._continuous and self.evidence.accepts(t):
            # The run that failed is no part of the clean stretch before it.
            self._test_quiet_stretch(start, runs_begun(t) - 1 if self._run_by_run else t, total)
        if self.decision == "continue":
            self.evidence.count(t, 1)
            self._look(t, total + 1, not self._continuous or (self._run_by_run and start < t))
        elif self.decision == "accept":
            self._after_accept(t, t, 1, total)

    def look_ahead(self, times: list[float]) -> Lookahead:
        """As `failure` for each."""
        if self.decision == "reject":
            return only(len(times))
        if self.waiting or self._run_by_run or isinstance(self.evidence, OwnWatch) or not self.guaranteed:
            return only(0)
        if self.decided_at is None:
            return together(self.evidence.look_ahead(times), self._look_ahead_budget(times))
        if times[0] <= self.decided_at[0] or self._regression_within_reach <= 1:
            return only(0)
        # Counting a failure adds a bet of weight under 1, so less than 1 to a logarithm that is not below 0.
        limit = self._regression_within_reach - 1 - self.regression.log_bet
        return self.regression.look_ahead(self.evidence.each_ruled_out(times), limit)

    def _look_ahead_budget(self, times: list[float]) -> Lookahead:
        yield bisect_left(times, self.max_exposure)
        self.last_counted = times[-1]

    def counted(self, start: float, t: float, failures: int, total: int) -> None:
        """Failures somewhere between start and t."""
        if self.decision == "continue":
            if self._budget_in_risks and start < self.max_exposure < t:
                t = self.max_exposure  # it may well accept there, and no more failures than these came before
            self.evidence.count(t, failures)
            self._look(t, total + failures, start < t or not self._continuous)
        elif self.decision == "accept":
            self._after_accept(t, t, failures, total)

    def late(self, position: float, t: float, failures: int, total: int) -> None:
        """Failures at or before a position that testing has passed."""
        if self.decision == "continue":
            self.evidence.penalise(t, failures, confirmed=True)
            self._look(t, total + failures, not self._continuous, check_budget=not self._continuous)
        elif self.decision == "accept":
            self._after_accept(position, t, failures, total)

    def refused(self, t: float, claimed: int) -> None:
        """An event could not be used, and may have held that many failures."""
        if self.decision == "accept" and self.guaranteed:  # its position cannot be trusted, so it may lie before
            self._withdraw(t)
        if self.decision == "continue":
            self.evidence.penalise(t, claimed, confirmed=False)
            self.last_counted = t

    def set_waiting(self, t: float, failures: int) -> None:
        """These are charged against an accept, but begin no bet and cannot reject."""
        if failures != self.waiting:
            self.waiting, self.last_counted = failures, t

    def _charged(self) -> Evidence:
        """The evidence, less the most that the waiting failures can cost. For the accept side only."""
        if not self.waiting:
            return self.evidence
        charged = deepcopy(self.evidence, {id(self._fits): self._fits})
        charged.penalise(self.last_counted, self.waiting, confirmed=False)
        return charged

    def _accepts(self, t: float) -> bool:
        return self.evidence.accepts(t) and (not self.waiting or self._charged().accepts(t))

    def _test_quiet_stretch(self, start: float, t: float, total: int) -> None:
        end = t if t < self.max_exposure else self.max_exposure
        if start < end and end >= self.min_exposure and self._accepts(end):
            self._accept(min(max(self._charged().crossing(), self.min_exposure, self.last_counted), end), total)

    def _look(self, t: float, total: int, may_accept: bool, check_budget: bool = True) -> None:
        """Decide on the evidence at t, which has every failure so far in it."""
        evidence, self.last_counted = self.evidence, t
        if evidence.reject_threshold is not None and evidence.rejects(t):
            self._decide("reject", "reject_boundary", t, total)
            return
        evidence.steer(t, total)
        if may_accept and self.min_exposure <= t <= self.max_exposure and self._accepts(t):
            self._accept(t, total)
        elif t >= self.max_exposure and check_budget:
            self._check_budget(t, t, total)

    def _check_budget(self, start: float, t: float, total: int) -> None:
        if t >= self.max_exposure and self.decision == "continue":
            self._decide("reject", "budget_exhausted", max(start, self.max_exposure), total)

    def _decide(self, decision: Decision, reason: str, t: float, total: int) -> None:
        self.frozen = self.values(t)
        self.decision, self.reason, self.decided_at = decision, reason, (t, total)

    def _accept(self, t: float, total: int) -> None:
        self._decide("accept", "accept_boundary", t, total)
        evidence, self.accepted_at = self.evidence, self.decided_at
        # The crossing is found to within rounding, which must not leave the evidence a hair short.
        self.frozen = (max(self.frozen[0] or 0.0, evidence.accept_threshold or 0.0), self.frozen[1])
        self.regression = RestartMixture(evidence.regression_bet(), evidence.ruled_out(t) or 0.0, evidence.reject_burst)
        if isinstance(evidence, OwnWatch):
            evidence.begin_watch()

    def _after_accept(self, position: float, t: float, failures: int, total: int) -> None:
        assert self.decided_at is not None
        if not self.guaranteed:
            return
        if position <= self.decided_at[0]:
            self._withdraw(t)
            self.late(position, t, failures, total)
            return
        if isinstance(self.evidence, OwnWatch):
            self.evidence.watch(failures)
            if self.evidence.regression_value() >= self._regression_threshold:
                self._decide("reject", "regressed", t, total + failures)
            return
        regression, u = self.regression, self.evidence.ruled_out(t)
        regression.count(u or 0.0, failures)
        within_reach = u is not None and regression.log_running > self._regression_within_reach
        if within_reach and regression.value(u or 0.0) >= self._regression_threshold:
            self._decide("reject", "regressed", t, total + failures)

    def _withdraw(self, t: float) -> None:
        """Go back to the evidence at the crossing. What happened since can count against the run, never for it."""
        assert self.decided_at is not None
        evidence, crossing, failures = self.evidence, self.decided_at[0], self.regression.failures
        ratio, expected = evidence.regression_bet(), (evidence.ruled_out(t) or 0) - (evidence.ruled_out(crossing) or 0)
        setback = min(0.0, (1 - 1 / ratio) * expected - failures * log(ratio)) / evidence.burst
        evidence.resume(crossing, t, failures, setback)
        self.decision, self.reason = "continue", "late_failure"
        self.decided_at = self.accepted_at = None

    def values(self, t: float) -> tuple[float | None, float | None]:
        """The accept and the reject evidence. After an accept, the second is the watch for a regression."""
        if self.decision == "continue":
            return self._charged().accept_value(t), self.evidence.reject_value(t)
        if self.decision == "accept" and isinstance(self.evidence, OwnWatch):
            return self.frozen[0], self.evidence.regression_value()
        if self.decision == "accept" and (u := self.evidence.ruled_out(t)) is not None:
            return self.frozen[0], self.regression.value(u)
        return self.frozen

    def own_failures(self, failures: int) -> int:
        """Of those just taken after an accept, how many speak against the component, as a control's do not."""
        return self.evidence.own_failures(failures) if isinstance(self.evidence, OwnWatch) else failures

    def awaits_reject(self) -> bool:
        """Whether failures that wait in a round will reject the run, whatever else the round brings."""
        return self._allows_no_failure and self.waiting > 0

    def lines(self, t: float) -> Lines:
        return self.evidence.lines(t)

    def reject_threshold(self) -> float | None:
        watching = self.accepted_at is not None and self.evidence.ruled_out(0.0) is not None
        return self._regression_threshold if watching else self.evidence.reject_threshold

    def reason_at(self, t: float) -> str:
        if self.reason not in ("undecided", "late_failure"):
            return self.reason
        held_back = self.reason == "undecided" and t < self.min_exposure and self._accepts(t)
        return self.evidence.obstacle(t) or ("min_exposure" if held_back else self.reason)

    def crossings(self, t: float, fitted: Curve | None) -> tuple[float, float] | None:
        """Where the run would be accepted if nothing fails, and if failures follow the fit. None if it cannot say."""
        if not self._continuous or self._compares_arms:
            return None
        evidence = self._charged()
        soonest = max(evidence.crossing(), self.min_exposure, t)
        return soonest, inf if fitted is None else max(evidence.likely_crossing(t, fitted), soonest)
