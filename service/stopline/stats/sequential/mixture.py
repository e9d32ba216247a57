"""The restart mixture: one bet begun at 0 and another after each failure, so that a bad start is forgotten."""

from math import exp, log, log1p
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from stopline.stats.history import Floats
    from stopline.stats.sequential.places import Places

_HALF_LIFE = 20  # the bets begun after this many failures share half the weight
_TIES_WEIGHED = 64


def log_sum(x: float, y: float) -> float:
    """ln(e^x + e^y), without overflow."""
    return x + log1p(exp(y - x)) if x > y else y + log1p(exp(x - y))


class RestartMixture:
    """Evidence that failures come at `bet` times an expected count u, against their coming as expected.

    Every stretch of u and every count is divided by `burst`, in the bets and in their weights.
    """

    __slots__ = ("anchor", "bet", "burst", "failures", "log_bet", "log_running", "slope")

    def __init__(self, bet: float, origin: float = 0.0, burst: float = 1.0) -> None:
        self.bet = bet
        self.burst = burst
        self.anchor = origin
        self.failures = 0
        self.log_running = -log(_HALF_LIFE + 1)
        self.restored()

    def restored(self) -> None:
        self.slope = (1 - self.bet) / self.burst
        self.log_bet = log(self.bet) / self.burst

    def running(self, u: float) -> float:
        """The part held by the bets that have begun."""
        return self.log_running + self.slope * (u - self.anchor)

    def waiting(self) -> float:
        """The weight of the bets that have not; not a logarithm."""
        return _HALF_LIFE / (_HALF_LIFE + 1 + self.failures / self.burst)

    def value(self, u: float) -> float:
        return log_sum(self.running(u), log(self.waiting()))

    def newest_weight(self, more_failures: float) -> float:
        """The log weight of the bet that would begin after that many more failures."""
        before = _HALF_LIFE + self.failures / self.burst + more_failures / self.burst
        return log(_HALF_LIFE / (before * (before + 1)))

    def count(self, u: float, failures: int) -> None:
        """Count failures somewhere in the stretch up to u. Their bets begin at its end."""
        before, bursts = _HALF_LIFE + 1 + self.failures / self.burst, failures / self.burst
        running = self.log_running + self.slope * (u - self.anchor) + failures * self.log_bet
        begun = log(_HALF_LIFE * bursts / (before * (before + bursts)))
        # log_sum, spelled out: this runs for every failure.
        apart = running - begun
        self.log_running = running + log1p(exp(-apart)) if apart > 0 else begun + log1p(exp(apart))
        self.failures += failures
        self.anchor = u

    def count_tied(self, u: float, failures: int) -> None:
        """Count failures one after another at u. Of very many, the earlier ones forfeit their own bets."""
        forfeited = max(0, failures - _TIES_WEIGHED)
        self.log_running += forfeited * self.log_bet
        self.failures += forfeited
        for _ in range(failures - forfeited):
            self.count(u, 1)

    def fine(self, u: float, failures: int) -> None:
        """Charge for failures that may lie on either side of u. They begin no bet, which would escape the charge."""
        self.log_running = self.running(u) + failures * self.log_bet
        self.anchor = u

    def fold_again(self, burst: float, origin: float, u: "Floats", failures: "Floats", fines: "Floats | float") -> None:
        """Become the mixture that these failures, at these expected counts, give under another burst."""
        import numpy as np

        self.burst = burst
        self.restored()
        begins, stakes = self.bets(origin, np.minimum(u, self.anchor), failures, fines)
        self.log_running = float(np.logaddexp.reduce(stakes + self.slope * (self.anchor - begins)))

    def bets(
        self, origin: float, u: "Floats", failures: "Floats", fines: "Floats | float"
    ) -> tuple["Floats", "Floats"]:
        """Where each bet begins, and the logarithm of its weight times the factors of all that failed since."""
        import numpy as np

        seen, charged, begun = failures.cumsum(), (failures + fines).cumsum(), failures > 0
        total = charged[-1] if len(charged) else 0.0
        after, bursts = _HALF_LIFE + 1 + seen[begun] / self.burst, failures[begun] / self.burst
        stakes = np.log(_HALF_LIFE * bursts / ((after - bursts) * after)) + (total - charged[begun]) * self.log_bet
        return np.concatenate([[origin], u[begun]]), np.concatenate(
            [[total * self.log_bet - log(_HALF_LIFE + 1)], stakes]
        )


class RatesRuledOut:
    """The restart mixture against any steady rate, at exposure t and with `waiting` more failures charged."""

    def __init__(self, bet: float, burst: float, t: float, places: "Places", waiting: int) -> None:
        mixture = RestartMixture(bet, burst=burst)
        mixture.failures = round(places.failures.sum())
        begins, stakes = mixture.bets(0.0, *places)
        self._stakes, self._slopes = stakes + waiting * mixture.log_bet, mixture.slope * (1 - begins / t)
        self._not_begun, self._t = mixture.waiting(), t

    def lowest(self, evidence: float) -> float:
        """The rate against which it has this much evidence, which is above 1 and no logarithm."""
        import numpy as np

        stakes, slopes = self._stakes - log(evidence - self._not_begun), self._slopes
        u = float((-stakes[slopes > 0] / slopes[slopes > 0]).min())
        # The logarithm of the sum is convex, so Newton's steps fall to the root from this bound above it.
        for _ in range(50):
            shares = np.exp(stakes + slopes * u)
            total = float(shares.sum())
            if total < 1 + 1e-9:
                break
            u -= log(total) * total / float(shares @ slopes)
        return u / self._t
