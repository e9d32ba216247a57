"""A run's decision and how it is reached. The base class is `watch`, which never decides."""

from math import inf
from typing import ClassVar

from stopline.contract.policies import Policy
from stopline.contract.status import Decision
from stopline.engine.estimates import Estimates
from stopline.stats.models import Curve
from stopline.stats.sequential.boundaries import Lines


class Trial:
    """Each method takes the exposure t that testing has reached, and `total`, the failures counted before the call."""

    SAVED: ClassVar[tuple[str, ...]] = ("decision", "reason", "decided_at", "accepted_at", "frozen")
    guaranteed = False
    accept_threshold: float | None = None

    def __init__(self, policy: Policy, estimates: Estimates, reason: str = "undecided") -> None:
        self.estimates = estimates
        self.min_exposure = policy.min_exposure or 0.0
        self.max_exposure = policy.max_exposure or inf
        self.decision: Decision = "continue"
        self.reason = reason
        self.decided_at: tuple[float, int] | None = None
        self.accepted_at: tuple[float, int] | None = None  # outlasts a regression
        self.frozen: tuple[float | None, float | None] = (None, None)  # both sides' evidence at the decision

    def quiet(self, start: float, t: float, total: int) -> None:
        """Nothing failed between start and t."""

    def failure(self, start: float, t: float, total: int) -> None:
        """One failure at t, and none since start."""

    def counted(self, start: float, t: float, failures: int, total: int) -> None:
        """Failures somewhere between start and t."""

    def late(self, position: float, t: float, failures: int, total: int) -> None:
        """Failures at or before a position that testing has passed."""

    def refused(self, t: float, claimed: int, total: int) -> None:
        """An event could not be used, and may have held that many failures."""

    def values(self, t: float) -> tuple[float | None, float | None]:
        """The accept and the reject evidence."""
        return self.frozen

    def reject_threshold(self) -> float | None:
        return None

    def lines(self, t: float) -> Lines:
        return None, None

    def reason_at(self, t: float) -> str:
        return self.reason

    def crossings(self, t: float, fitted: Curve | None) -> tuple[float, float] | None:
        """Where the run would be accepted if nothing fails, and if failures follow the fit. None if it cannot say."""
        return None

    def _decide(self, decision: Decision, reason: str, t: float, total: int) -> None:
        self.frozen = self.values(t)
        self.decision, self.reason, self.decided_at = decision, reason, (t, total)
        if decision == "accept":
            self.accepted_at = self.decided_at
