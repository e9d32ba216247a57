"""Deciding by `band`: once an event, after counting, and for good."""

from typing import ClassVar

from stopline.contract.policies import Policy
from stopline.engine.estimates import Estimates
from stopline.engine.trial import Trial
from stopline.stats.sequential.band import Band, Separation
from stopline.stats.sequential.boundaries import Lines, wald_thresholds


class BandTrial(Trial):
    SAVED: ClassVar[tuple[str, ...]] = (*Trial.SAVED, "failures", "unconfirmed")

    def __init__(self, policy: Policy, estimates: Estimates) -> None:
        super().__init__(policy, estimates)
        self.policy = policy
        self.thresholds = wald_thresholds(policy.alpha, policy.beta)
        self.accept_threshold = self.thresholds[0]
        self.failures = 0
        self.unconfirmed = 0
        self._given = policy.curve_params()
        self._centre: dict[str, float] | None = None
        self._band: Band | None = None

    def _separation(self, t: float) -> Separation | None:
        centre = self._given or self.estimates.steering_params()
        if centre != self._centre:
            self._centre, self._band = centre, None
            steps = self.policy.band_steps(centre) if centre else {}
            if centre and all(centre[name] > step for name, step in steps.items()):
                self._band = Band(self.policy.model, centre, steps)
        return self._band.separation(t) if self._band else None

    def quiet(self, start: float, t: float, total: int) -> None:
        self._test(min(t, self.max_exposure), total)

    def failure(self, start: float, t: float, total: int) -> None:
        self._test(t, total + 1)

    def counted(self, start: float, t: float, failures: int, total: int) -> None:
        self._test(t, total + failures)

    def late(self, position: float, t: float, failures: int, total: int) -> None:
        self._test(t, total + failures)

    def refused(self, t: float, claimed: int, total: int) -> None:
        if self.decision == "continue":
            self.unconfirmed += claimed

    def _test(self, t: float, total: int) -> None:
        if self.decision != "continue":
            return
        self.failures = total
        accept, reject = self.values(t)
        if reject is not None and reject >= self.thresholds[1]:
            self._decide("reject", "reject_boundary", t, total)
        elif accept is not None and accept >= self.thresholds[0] and self.min_exposure <= t <= self.max_exposure:
            self._decide("accept", "accept_boundary", t, total)
        elif t >= self.max_exposure:
            self._decide("reject", "budget_exhausted", t, total)

    def values(self, t: float) -> tuple[float | None, float | None]:
        if self.decision != "continue":
            return self.frozen
        if (apart := self._separation(t)) is None:
            return None, None
        log_likelihood_ratio = self.failures * apart.log_ratio - apart.difference
        return -log_likelihood_ratio - self.unconfirmed * apart.log_ratio, log_likelihood_ratio

    def reject_threshold(self) -> float:
        return self.thresholds[1]

    def lines(self, t: float) -> Lines:
        if (apart := self._separation(t)) is None:
            return None, None
        accept = (apart.difference - self.thresholds[0]) / apart.log_ratio - self.unconfirmed
        return accept, (apart.difference + self.thresholds[1]) / apart.log_ratio

    def reason_at(self, t: float) -> str:
        if self.decision != "continue":
            return self.reason
        accept, _ = self.values(t)
        if self._band is None:
            return "band_too_wide" if self._centre else "no_fit"
        held_back = accept is not None and accept >= self.thresholds[0] and t < self.min_exposure
        return "min_exposure" if held_back else self.reason
