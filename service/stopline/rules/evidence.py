"""The one interface between a test's arithmetic and the engine.

Evidence is in logarithms, and a side wins when its value reaches its threshold. The engine owns the decision, the
budgets and what happens after an accept. `t` is always the exposure that testing has reached.
"""

from copy import copy, deepcopy
from math import inf
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, Protocol

from msgspec import Struct

from stopline.stats.sequential.boundaries import Lines
from stopline.stats.sequential.lookahead import Lookahead, only
from stopline.stats.sequential.places import Places

if TYPE_CHECKING:
    from stopline.stats.models import Curve

MAX_BURST = 1e6


class Fits(Protocol):
    """The run's latest fit among those that may steer a test. None before the first, or if it has no estimate."""

    steering: "Curve | None"
    steering_fit: tuple[str, dict[str, float]] | None


class NoFits:
    steering: "Curve | None" = None
    steering_fit: tuple[str, dict[str, float]] | None = None


class Arms(NamedTuple):
    """One round of a comparison."""

    control_exposure: float
    candidate_exposure: float
    control_failures: int
    candidate_failures: int


class Evidence:
    """As it stands here, it never decides. A test overrides at least `State`, the values, `count` and `penalise`."""

    # The attributes that are stored. A field added later needs a default, which older states then take.
    State: ClassVar[type[Struct]] = Struct

    accept_threshold: float | None = None
    reject_threshold: float | None = None

    # If true, the accept side rises between failures, and `crossing` and `likely_crossing` say where it wins.
    # If false, the evidence is looked at once an event, after counting.
    continuous: ClassVar[bool] = False
    steered_by_fits = False

    # Every exposure and count is divided by this. If `measures_burst`, the engine sets it, stores it and restores it.
    burst = 1.0
    reject_burst = 1.0  # for the reject side, if that has bets of its own: a measured one leaves out a surge at the end
    measures_burst = False

    def __deepcopy__(self, memo: dict[int, Any]) -> "Evidence":
        """Spelled out, since a compiled class copies only the attributes that it declares itself."""
        other = memo[id(self)] = copy(self)
        for name, value in getattr(self, "__dict__", {}).items():
            setattr(other, name, deepcopy(value, memo))
        return other

    def take_burst(self, burst: float | str | None) -> None:
        """The policy's field."""
        self.measures_burst = burst == "auto"
        self.burst = self.reject_burst = 1.0 if burst is None or isinstance(burst, str) else burst

    def fold_again(self, earlier_burst: float, places: Places) -> None:
        """`burst` has changed. Evidence that is worked out from totals alone has nothing to do."""

    def rate_shown(self, t: float, places: Places, waiting: int) -> float | None:
        """The lowest rate ruled out at the accept threshold, with `waiting` failures charged. Even after a decision."""
        return None

    def accept_value(self, t: float) -> float | None:
        return None

    def reject_value(self, t: float) -> float | None:
        return None

    def accepts(self, t: float) -> bool:
        value = self.accept_value(t)
        return value is not None and self.accept_threshold is not None and value >= self.accept_threshold

    def rejects(self, t: float) -> bool:
        value = self.reject_value(t)
        return value is not None and self.reject_threshold is not None and value >= self.reject_threshold

    def count(self, t: float, failures: int) -> None:
        """Count failures, one at least, in the stretch that ends at t."""

    def look_ahead(self, times: list[float]) -> Lookahead:
        """Optional, for speed: `count` and `steer` for one failure at each time, up to one that might decide."""
        return only(0)

    def count_arms(self, arms: Arms) -> None:
        """For a test that compares arms: a round, or several clean ones. It comes before that stretch's `count`."""

    def penalise(self, t: float, failures: int, confirmed: bool) -> None:
        """Give failures of unknown place the harshest factor. Only confirmed ones count towards rejecting."""

    def steer(self, t: float, failures: int) -> None:
        """Choose how to weigh the next stretch, from all that is known at t. `failures` is the run's total."""

    def lines(self, t: float) -> Lines:
        """The accept and the reject line in failures, if the evidence depends on their number alone."""
        return None, None

    def obstacle(self, t: float) -> str | None:
        """Why it cannot decide for now: one of its rule's `obstacles`."""
        return None

    def crossing(self) -> float:
        """Where the accept side wins if nothing more fails; infinity if never."""
        return inf

    def likely_crossing(self, t: float, fitted: "Curve") -> float:
        """Where the accept side is expected to win if failures follow the fit."""
        return inf

    def ruled_out(self, t: float) -> float | None:
        """The expected count that an accept rules out. With one, the engine watches for a regression."""
        return None

    def each_ruled_out(self, times: list[float]) -> list[float]:
        """Empty if it has no such count."""
        return [u for u in map(self.ruled_out, times) if u is not None]

    def tested_share(self) -> float:
        """The part of the run's exposure that is of the thing under test."""
        return 1.0

    def regression_bet(self) -> float:
        """How many times faster than that a regression is looked for."""
        return 2.0

    def resume(self, crossing: float, t: float, skipped_failures: int, setback: float) -> None:
        """An accept at `crossing` is withdrawn. Carry its evidence, plus `setback`, to t, as if nothing lay between."""
        if skipped_failures:
            self.penalise(t, skipped_failures, confirmed=True)
