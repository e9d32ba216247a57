"""The evidence of the `growth` test."""

from copy import copy, deepcopy
from math import exp, inf, log
from typing import TYPE_CHECKING, Any, ClassVar, Self

from msgspec import Struct

from stopline.rules.evidence import Evidence, Fits
from stopline.rules.states import GrowthState
from stopline.stats.sequential.horizon import horizon
from stopline.stats.sequential.lookahead import Lookahead, only, together
from stopline.stats.sequential.mixture import RatesRuledOut, RestartMixture, log_sum
from stopline.stats.sequential.places import Places

if TYPE_CHECKING:
    from stopline.rules.growth import Growth
    from stopline.stats.models import Curve

_LOG_2 = log(2)


class GrowthEvidence(Evidence):
    State: ClassVar[type[Struct]] = GrowthState
    continuous: ClassVar[bool] = True
    steered_by_fits = True

    def __init__(self, rule: "Growth", fits: Fits) -> None:
        self.fits = fits
        self.take_burst(rule.burst or "auto")
        self.objective = rule.objective
        self.ratio = rule.ratio
        self.rho = 1 / rule.ratio
        self.ceiling = rule.ceiling_count()
        self.accept_threshold = self._threshold = -log(rule.beta)
        self.reject_threshold = None if self.ceiling is None else -log(rule.alpha)
        self.bet = self.rho
        self.log_fitted = 0.0  # as of restarts.anchor
        self.restarts = RestartMixture(self.rho, burst=self.burst)
        self.over_ceiling = RestartMixture(rule.ratio, burst=self.burst)
        # Unless one of the two moving parts is this large, their sum cannot reach the threshold.
        self._within_reach = log((2 / rule.beta - 1) / 2)

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        """Only these change in place."""
        other = copy(self)
        other.fits = deepcopy(self.fits, memo)
        other.restarts, other.over_ceiling = deepcopy(self.restarts), deepcopy(self.over_ceiling)
        return other

    def ruled_out(self, t: float) -> float:
        return self.objective * t

    def each_ruled_out(self, times: list[float]) -> list[float]:
        objective = self.objective
        return [objective * t for t in times]

    def _fitted(self, u: float) -> float:
        return self.log_fitted + (1 - self.bet) * (u - self.restarts.anchor) / self.burst

    def accept_value(self, t: float) -> float:
        u = self.objective * t
        return log_sum(self._fitted(u), self.restarts.value(u)) - _LOG_2

    def reject_value(self, t: float) -> float | None:
        return None if self.ceiling is None else self.over_ceiling.value(self.ceiling(t))

    def regression_bet(self) -> float:
        return self.ratio

    def accepts(self, t: float) -> bool:
        restarts = self.restarts
        since = self.objective * t - restarts.anchor
        if (
            self.log_fitted + (1 - self.bet) * since / self.burst < self._within_reach
            and restarts.log_running + restarts.slope * since < self._within_reach
        ):
            return False
        return self.accept_value(t) >= self._threshold

    def crossing(self) -> float:
        restarts, fitted_slope = self.restarts, (1 - self.bet) / self.burst
        target = log(2 * exp(self._threshold) - restarts.waiting())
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

    def count(self, t: float, failures: int) -> None:
        u, bet = self.objective * t, self.bet
        if bet < 1:
            self.log_fitted += ((1 - bet) * (u - self.restarts.anchor) + failures * log(bet)) / self.burst
        self.restarts.count(u, failures)
        if self.ceiling is not None:
            self.over_ceiling.count(self.ceiling(t), failures)

    def look_ahead(self, times: list[float]) -> Lookahead:
        if self.ceiling is not None or (fitted := self.fits.steering) is None:
            return only(0)
        restarts = self.restarts.look_ahead(self.each_ruled_out(times), self._within_reach)
        # A rate has one peak, so between two that are above the objective no fitted bet is placed.
        if self.bet == 1 and min(fitted.intensity(times[0]), fitted.intensity(times[-1])) > self.objective * (1 + 1e-9):
            return restarts if self.log_fitted < self._within_reach else only(0)
        return together(self._look_ahead_fitted(times, fitted), restarts)

    def _look_ahead_fitted(self, times: list[float], fitted: "Curve") -> Lookahead:
        objective, burst, reach = self.objective, self.burst, self._within_reach
        log_fitted, bet, anchor, count = self.log_fitted, self.bet, self.restarts.anchor, 0
        for t in times:
            u, rate = objective * t, fitted.intensity(t)
            gain = (1 - bet) * (u - anchor)
            if log_fitted + gain / burst >= reach:
                break
            if bet < 1:
                log_fitted += (gain + log(bet)) / burst
            bet, anchor, count = self._bet_for(rate / objective) if rate < objective else 1.0, u, count + 1
        yield count
        self.log_fitted, self.bet = log_fitted, bet

    def penalise(self, t: float, failures: int, confirmed: bool) -> None:
        u = self.objective * t
        self.log_fitted = self._fitted(u) + 2 * failures * log(self.rho) / self.burst
        if confirmed:
            self.restarts.count_tied(u, failures)
        else:
            self.restarts.fine(u, failures)
        if confirmed and self.ceiling is not None:
            self.over_ceiling.count(self.ceiling(t), failures)

    def fold_again(self, earlier_burst: float, places: Places) -> None:
        self.log_fitted *= earlier_burst / self.burst
        self.restarts.fold_again(self.burst, 0.0, self.objective * places.at, places.failures, places.fines)
        if self.ceiling is not None:
            self.over_ceiling.fold_again(
                self.reject_burst, 0.0, places.expected(self.ceiling), places.failures, 0 * places.fines
            )

    def rate_shown(self, t: float, places: Places, waiting: int) -> float:
        """The fitted bet was placed against the objective, so it is evidence against that rate and higher ones only."""
        restarts, needed = RatesRuledOut(self.rho, self.burst, t, places, waiting), 2 * exp(self._threshold)
        if restarts.failures > self.restarts.failures:  # the fitted bet ends with the accept
            return restarts.lowest(needed)
        fitted = self._fitted(self.objective * t) + 2 * waiting * log(self.rho) / self.burst
        if fitted < log(needed - 1) and (with_fitted := restarts.lowest(needed - exp(fitted))) > self.objective:
            return with_fitted
        return min(restarts.lowest(needed), self.objective)

    def steer(self, t: float, failures: int) -> None:
        fitted = self.fits.steering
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

    def likely_crossing(self, t: float, fitted: "Curve") -> float:
        soonest = self.crossing()
        if soonest <= t:
            return soonest
        restarts, objective = self.restarts, self.objective
        ends = horizon(t, (soonest - t) / 2)
        # At a rate above this, even the best bet on offer loses evidence.
        if fitted.intensity(ends[-1]) * -restarts.log_bet >= restarts.slope * objective:
            return inf
        target = self._threshold + _LOG_2
        bet_part, restart_part = self._fitted(objective * t), restarts.running(objective * t)
        start, value = t, log_sum(bet_part, restart_part)
        so_far = expected = fitted.mean(t)
        for end in ends:
            u, failures = objective * (end - start), max(0.0, fitted.mean(end) - expected)
            if u <= 0:
                break
            expected += failures
            bet = self._bet_for(failures / u)
            bet_part += ((1 - bet) * u + failures * log(bet)) / self.burst
            restart_part += restarts.slope * u + failures * restarts.log_bet
            restart_part = log_sum(restart_part, restarts.newest_weight(expected - so_far))
            reached = log_sum(bet_part, restart_part)
            if reached >= target > value:
                return start + (end - start) * (target - value) / (reached - value)
            start, value = end, reached
        return inf
