"""The growth test: is the rate now below the objective?

Accept evidence is the mean of two supermartingales: a bet steered by the latest fit, and a restart mixture. Each bet is
chosen before the stretch it covers, so a wrong fit can slow the test but cannot make it accept too often.
"""

from math import exp, inf, log
from typing import ClassVar

from stopline.stats.models import Curve
from stopline.stats.sequential.boundaries import Expected, Lines, horizon
from stopline.stats.sequential.mixture import RestartMixture, log_sum

_LOG_2 = log(2)


class GrowthTest:
    SAVED: ClassVar[tuple[str, ...]] = ("bet", "log_fitted", "restarts", "over_ceiling")

    def __init__(self, objective: float, ratio: float, alpha: float, beta: float, ceiling: Expected | None) -> None:
        self.objective = objective
        self.ratio = ratio
        self.rho = 1 / ratio
        self.ceiling = ceiling
        self.accept_threshold = -log(beta)
        self.reject_threshold = None if ceiling is None else -log(alpha)
        self.bet = self.rho
        self.log_fitted = 0.0  # as of restarts.anchor
        self.restarts = RestartMixture(self.rho)
        self.over_ceiling = RestartMixture(ratio)
        # Unless one of the two moving parts is this large, their sum cannot reach the threshold.
        self._within_reach = log((2 / beta - 1) / 2)

    def ruled_out(self, t: float) -> float:
        return self.objective * t

    def _fitted(self, u: float) -> float:
        return self.log_fitted + (1 - self.bet) * (u - self.restarts.anchor)

    def accept_value(self, t: float) -> float:
        u = self.objective * t
        return log_sum(self._fitted(u), self.restarts.value(u)) - _LOG_2

    def reject_value(self, t: float) -> float | None:
        return None if self.ceiling is None else self.over_ceiling.value(self.ceiling(t))

    def lines(self, t: float) -> Lines:
        """There are none: the evidence depends on when failures came, not only on how many."""
        return None, None

    def accepts(self, t: float) -> bool:
        restarts = self.restarts
        since = self.objective * t - restarts.anchor
        if (
            self.log_fitted + (1 - self.bet) * since < self._within_reach
            and restarts.log_running + restarts.slope * since < self._within_reach
        ):
            return False
        return self.accept_value(t) >= self.accept_threshold

    def crossing(self) -> float:
        restarts, fitted_slope = self.restarts, 1 - self.bet
        target = log(2 * exp(self.accept_threshold) - restarts.waiting())
        since = (target - restarts.log_running) / restarts.slope
        if fitted_slope > 0:
            since = min(since, (target - self.log_fitted) / fitted_slope)
        # The log of the sum is convex, so Newton's steps fall to the root from this bound above it.
        for _ in range(50):
            if since <= 0:
                break
            fitted = self.log_fitted + fitted_slope * since
            total = log_sum(fitted, restarts.log_running + restarts.slope * since)
            share = exp(fitted - total)
            slope = share * fitted_slope + (1 - share) * restarts.slope
            if total - target < 1e-13:
                break
            since = since - (total - target) / slope if slope > 0 else 0.0
        return (restarts.anchor + max(since, 0.0)) / self.objective

    def count(self, t: float, failures: int) -> bool:
        u, bet = self.objective * t, self.bet
        if bet < 1:
            self.log_fitted += (1 - bet) * (u - self.restarts.anchor) + failures * log(bet)
        self.restarts.count(u, failures)
        return self.ceiling is not None and self._rejects(self.ceiling(t), failures)

    def penalise(self, t: float, failures: int, confirmed: bool) -> bool:
        u = self.objective * t
        self.log_fitted = self._fitted(u) + 2 * failures * log(self.rho)
        if confirmed:
            self.restarts.count_tied(u, failures)
        else:
            self.restarts.fine(u, failures)
        return confirmed and self.ceiling is not None and self._rejects(self.ceiling(t), failures)

    def _rejects(self, allowed: float, failures: int) -> bool:
        assert self.reject_threshold is not None
        self.over_ceiling.count(allowed, failures)
        return self.over_ceiling.value(allowed) >= self.reject_threshold

    def steer(self, t: float, failures: int, fitted: Curve | None) -> None:
        rate = inf if t <= 0 else failures / t if fitted is None else fitted.intensity(t)
        self.bet = self._bet_for(rate / self.objective) if rate < self.objective else 1.0

    def _bet_for(self, relative_rate: float) -> float:
        rho = self.rho
        if not relative_rate < 1:
            return 1.0
        return rho if relative_rate > rho else max(relative_rate, rho * rho)

    def resume(self, crossing: float, t: float, skipped_failures: int, setback: float) -> None:
        u = self.objective * crossing
        self.log_fitted = self._fitted(u) + setback
        self.restarts.log_running = self.restarts.running(u) + setback
        self.restarts.anchor = self.objective * t
        if self.ceiling is not None:
            self.over_ceiling.log_running = self.over_ceiling.running(self.ceiling(crossing))
            self.over_ceiling.anchor = self.ceiling(t)

    def likely_crossing(self, t: float, fitted: Curve) -> float:
        soonest = self.crossing()
        if soonest <= t:
            return soonest
        restarts, objective = self.restarts, self.objective
        ends = horizon(t, (soonest - t) / 2)
        # At a rate above this, even the best bet on offer loses evidence.
        if fitted.intensity(ends[-1]) * -restarts.log_bet >= restarts.slope * objective:
            return inf
        target = self.accept_threshold + _LOG_2
        bet_part, restart_part = self._fitted(objective * t), restarts.running(objective * t)
        start, value = t, log_sum(bet_part, restart_part)
        so_far = expected = fitted.mean(t)
        for end in ends:
            u, failures = objective * (end - start), max(0.0, fitted.mean(end) - expected)
            if u <= 0:
                break
            expected += failures
            bet = self._bet_for(failures / u)
            bet_part += (1 - bet) * u + failures * log(bet)
            restart_part += restarts.slope * u + failures * restarts.log_bet
            restart_part = log_sum(restart_part, restarts.newest_weight(expected - so_far))
            reached = log_sum(bet_part, restart_part)
            if reached >= target > value:
                return start + (end - start) * (target - value) / (reached - value)
            start, value = end, reached
        return inf
