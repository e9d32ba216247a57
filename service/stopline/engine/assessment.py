"""What a run's failures and exposure amount to: a decision, fits and alarms."""

from math import inf, nextafter
from typing import Self

from stopline.engine.bursts import Bursts
from stopline.engine.decider import Decider
from stopline.engine.estimates import Estimates
from stopline.engine.failure_log import FailureLog
from stopline.engine.fault_log import log_fault
from stopline.engine.monitors import Monitors
from stopline.engine.path import Path, Sample, sample
from stopline.engine.recent_failures import RecentFailures
from stopline.engine.triggers import ALARM, DECISION, REFIT
from stopline.rules.evidence import Arms, Evidence
from stopline.rules.rule import Rule
from stopline.stats.history import History
from stopline.stats.sequential.lookahead import together


class Assessment:
    """It knows positions and counts, and nothing of events. Each step returns the triggers that it set off."""

    def __init__(self, rule: Rule) -> None:
        self.exposure = 0.0
        self.failures = 0  # placed and tested
        self.untested = 0  # without a position, so waiting for the next stretch
        self.late = 0
        self.refused = 0
        self.log = FailureLog()
        self.estimates = Estimates(rule)
        self.decider = Decider(rule, self.estimates)
        self.monitors = Monitors(rule, self.estimates)
        self.path = Path()
        self.recent = RecentFailures()
        self.bursts = Bursts()
        self.estimates.burst = self.decider.evidence.burst

    def restored(self) -> None:
        self.bursts.hand_to(self.decider)
        self.estimates.burst = self.decider.evidence.burst
        if self.refused and not self.log.fines:  # the first release kept no place for them
            self.log.add_fine(self.exposure, self.refused)

    @property
    def all_failures(self) -> int:
        """With those that wait to be tested."""
        return self.failures + self.untested + self.decider.waiting

    def guaranteed(self) -> bool:
        """Whether the stated risks hold, as far as the failures themselves can tell."""
        ignores_failures = self.untested > 0 and self.decider.decision == "accept"
        return self.decider.guaranteed and not (ignores_failures or self.clusters_uncovered())

    def clusters_uncovered(self) -> bool:
        """Whether failures come in clusters that the burst in force may not make up for."""
        if not self.monitors.clusters.fired:
            return False
        decider, enough_from = self.decider, self.bursts.enough_from
        if not decider.evidence.measures_burst:
            return decider.evidence.burst == 1 or self.bursts.understated
        if decider.accepted_at is None:
            return enough_from is None
        if enough_from is not None and enough_from <= decider.accepted_at[0]:
            return False
        # The accept came before the measure, so it must be earned again under it.
        shown = self.rate_shown()
        return shown is None or shown * self.bursts.margin(self.failures) > (self.estimates.objective or 0.0)

    def rate_shown(self) -> float | None:
        """The lowest rate that the evidence as it now stands rules out, whatever the decision."""
        if self.exposure <= 0:
            return None
        return self.decider.evidence.rate_shown(self.exposure, self.log.places(), self.untested + self.decider.waiting)

    def shows_rates(self) -> bool:
        return type(self.decider.evidence).rate_shown is not Evidence.rate_shown

    def take_over(self, other: "Assessment") -> Self:
        """Go through what another one has kept of its failures, under this one's test."""
        log = other.log
        if other.refused:
            self.weigh_refusal(other.refused)
        self.decider.set_waiting(0.0, other.decider.waiting)
        stretches = [(0.0, 0.0, log.at_zero), *zip(log.starts, log.ends, log.counts, strict=True)]
        places = [(t, t, 1, True) for t in log.times] + [(end, start, int(k), False) for start, end, k in stretches]
        for end, start, failures, exact in sorted(places):
            if not exact and start > self.exposure:
                self.heartbeat(start)
            self.report(end, failures, exact)
        self.report(other.exposure, 0, False)
        self.untested = other.untested
        return self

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

    def round(self, t: float, failures: int, arms: Arms | None, whole: bool = True) -> int:
        """A round that ends at t. If `whole`, it is tested to its end even where that lies past max_exposure."""
        decider, budget = self.decider, self.decider.max_exposure
        if whole and self.exposure < budget < t:
            decider.max_exposure = t
        if arms is not None:
            decider.evidence.count_arms(arms)
        triggers = self.report(t, failures, exact=False)
        decider.max_exposure = budget
        return triggers

    def heartbeat(self, t: float) -> int:
        """Testing reached t, at or beyond the exposure so far, and nothing failed."""
        decider, start = self.decider, self.exposure
        decision, self.exposure = decider.decision, t
        decider.quiet(start, t, self.failures)
        triggers = 0 if decider.decision == decision else self._decided()
        if t > start and t >= self.estimates.due_at_exposure:
            self.estimates.refit(self.log.history(t), self.failures, steers=False)
            triggers |= REFIT
        return triggers

    def failure(self, t: float) -> int:
        """One failure at t, at or beyond the exposure so far."""
        decider, start, total = self.decider, self.exposure, self.failures
        decision = decider.decision
        if t > decider.max_exposure:  # the budget ran out before it, so neither this nor a refit bears on that
            decider.quiet(start, t, total)
        self.path.wait -= 1
        before = None if self.path.wait > 0 else sample(decider, t, total)
        triggers = ALARM if self.monitors.failure(t) else 0
        self.log.add_time(t)
        self.exposure, self.failures = t, total + 1
        fitted_to = self._refit()
        decider.failure(start, t, total)
        if decider.decision == "accept":
            self.recent.add(decider, t, t, 1, total)
        triggers |= self._after_refit(fitted_to)
        if before is None and decider.decision == decision:
            return triggers
        return triggers | self._conclude(decision, before)

    def room(self) -> int:
        """How many more failures call for no refit and no merging in the log."""
        until_due = self.estimates.due_at_failures - self.failures - 1
        return 0 if self.untested else max(min(until_due, self.log.max_times - len(self.log.times)), 0)

    def take_uneventful(self, times: list[float], holds_tell: bool) -> None:
        """As `failure` for each, up to one that might set something off. They rise, are in control and have room."""
        path, done = self.path, 0
        while done < len(times):
            if path.wait > 1:
                some, before = times[done : done + path.wait - 1], None
            else:
                some, before = [times[done]], sample(self.decider, times[done], self.failures)
            if self._take_leading(some, holds_tell) < len(some):
                return
            if before is not None:
                path.add(before, sample(self.decider, self.exposure, self.failures))
            done += len(some)

    def _take_leading(self, times: list[float], holds_tell: bool) -> int:
        """How many it took."""
        try:
            parts = [self.decider.look_ahead(times), self.monitors.look_ahead(times)]
            if self.decider.decision == "accept":
                parts.append(self.recent.look_ahead(self.decider, times, holds_tell))
            count = next(ahead := together(*parts))
        except Exception as error:  # nothing has changed, and `failure` meets the fault if it is not this way's own
            log_fault("The engine failed on many failures at once, and takes them one by one", error)
            return 0
        if count < len(times):
            return count and self._take_leading(times[:count], holds_tell)
        next(ahead, None)
        self.log.times.fromlist(times)
        self.path.wait -= count
        self.exposure, self.failures = times[-1], self.failures + count
        return count

    def _counted(self, t: float, failures: int, exact: bool) -> int:
        decider, start, total = self.decider, self.exposure, self.failures
        decision, before = decider.decision, self._sample_if_due()
        if t > start:
            failures, self.untested = failures + self.untested, 0
        triggers = ALARM if self.monitors.counted(start, t, failures) else 0
        self.log.add_stretch(start, t, failures - exact)
        if exact:
            self.log.add_time(t)
        self.exposure, self.failures = t, total + failures
        fitted_to = self._refit()
        decider.counted(start, t, failures, total)
        self.recent.add(decider, start, t, failures, total)
        return triggers | self._after_refit(fitted_to) | self._conclude(decision, before)

    def _late(self, position: float, failures: int, exact: bool) -> int:
        decider, total = self.decider, self.failures
        decision, before = decider.decision, self._sample_if_due()
        if exact:
            self.log.add_time(position)
        else:
            # They may lie anywhere in their stretch, so take the place that could undo an accept.
            position = min(position, nextafter(self.log.add_late_count(position, failures), inf))
        self.failures += failures
        self.late += failures
        fitted_to = self._refit()
        decider.late(position, self.exposure, failures, total)
        self.recent.add(decider, self.exposure, self.exposure, failures, total)
        return self._after_refit(fitted_to) | self._conclude(decision, before)

    def weigh_refusal(self, claimed: int) -> int:
        decision, before = self.decider.decision, self._sample_if_due()
        self.refused += claimed
        self.log.add_fine(self.exposure, claimed)
        self.decider.refused(self.exposure, claimed)
        return self._conclude(decision, before)

    def finish(self) -> int:
        """No further stretch will come, so failures still waiting for one are tested where the run stands."""
        failures, self.untested = self.untested, 0
        return self._counted(self.exposure, failures, exact=False) if failures else 0

    def _refit(self) -> History | None:
        """What it fitted, if a refit was due."""
        if self.failures < self.estimates.due_at_failures:
            return None
        self.estimates.refit(history := self.log.history(self.exposure), self.failures, steers=True)
        return history

    def _after_refit(self, fitted_to: History | None) -> int:
        """Only after the failures are tested: the clean testing before them must be judged as a heartbeat would be."""
        if fitted_to is None:
            return 0
        self.bursts.measure(self.decider, self.log, fitted_to, self.estimates.steering, self.monitors.clusters.fired)
        self.estimates.burst = self.decider.evidence.burst
        return REFIT

    def _sample_if_due(self) -> Sample | None:
        self.path.wait -= 1
        return None if self.path.wait > 0 else sample(self.decider, self.exposure, self.failures)

    def _conclude(self, earlier_decision: str, before: Sample | None) -> int:
        if self.decider.decision != earlier_decision:
            return self._decided(before)
        if before is not None:
            self.path.add(before, sample(self.decider, self.exposure, self.failures))
        return 0

    def _decided(self, before: Sample | None = None) -> int:
        at = sample(self.decider, *(self.decider.decided_at or (self.exposure, self.failures)))
        self.path.add(before if before is not None and before[:2] <= at[:2] and before[1] < at[1] else at, at)
        if self.decider.decision == "reject":
            self.path.end()
        return DECISION
