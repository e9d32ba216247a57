"""The live control chart and the check for clustering. Both look at the gaps between failures."""

from operator import sub

from stopline.engine.estimates import Estimates
from stopline.rules.rule import Rule
from stopline.stats.chart import judge_count, judge_gap, leading_in_control, paper_total
from stopline.stats.clustering import ClusterWatch
from stopline.stats.sequential.lookahead import Lookahead


class Monitors:
    """Each method returns whether to raise an alarm. A point is judged by the fit made before it."""

    def __init__(self, rule: Rule, estimates: Estimates) -> None:
        self.estimates = estimates
        self.paper_limits = rule.limits == "paper"
        self.last_failure = 0.0
        self.alarms = 0
        self.alarm_at: float | None = None
        self.improvement_at: float | None = None
        self.clusters = ClusterWatch()

    def failure(self, t: float) -> bool:
        previous, self.last_failure = self.last_failure, t
        clusters, alarm = self.clusters, False
        if not clusters.fired:
            clusters.failure(t - previous)
            alarm = clusters.fired
        fitted = self.estimates.steering
        if fitted is not None and t > previous:
            state = judge_gap(
                fitted.expected(previous, t - previous), self._paper_total() if self.paper_limits else None
            )
            if state:
                return self._note(state, t) or alarm
        return alarm

    def surely_in_control(self, times: list[float]) -> int:
        """How many of these next failures, from the first on, the chart will pass."""
        if self.paper_limits or (fitted := self.estimates.steering) is None:
            return 0
        return leading_in_control(fitted, [self.last_failure, *times])

    def look_ahead(self, times: list[float]) -> Lookahead:
        """As `failure` for each. They are in control."""
        clusters = self.clusters.look_ahead(list(map(sub, times, [self.last_failure, *times])))
        yield next(clusters)
        next(clusters, None)
        self.last_failure = times[-1]

    def counted(self, start: float, t: float, failures: int) -> bool:
        previous, self.last_failure = self.last_failure, t
        clusters, alarm = self.clusters, False
        if not clusters.fired:
            clusters.stretch(t - previous, failures, t - start)
            alarm = clusters.fired
        fitted = self.estimates.steering
        if fitted is not None and t > start:
            return self._note(judge_count(fitted.expected(start, t - start), failures), t) or alarm
        return alarm

    def _paper_total(self) -> float | None:
        assert self.estimates.steering_fit is not None
        return paper_total(*self.estimates.steering_fit)

    def _note(self, state: int, t: float) -> bool:
        if state < 0:
            self.alarms += 1
            self.alarm_at = t
        elif state > 0:
            self.improvement_at = t
        return state < 0
