"""The restart mixture: one bet begun at 0 and another after each failure, so that a bad start is forgotten."""

from functools import lru_cache
from math import exp, inf, log, log1p
from typing import TYPE_CHECKING, Any

from stopline.stats.sequential.lookahead import Lookahead
from stopline.stats.sequential.places import Places

if TYPE_CHECKING:
    from stopline.stats.history import Floats

_HALF_LIFE = 20  # the bets begun after this many failures share half the weight
_TIES_WEIGHED = 64
_NO_WEIGHT = 1e-300  # of a place that begins no bet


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

    def __deepcopy__(self, _: Any) -> "RestartMixture":
        """Several times as quick as the default. Evidence is copied for each look while failures wait in a round."""
        other = RestartMixture(self.bet, self.anchor, self.burst)
        other.failures, other.log_running = self.failures, self.log_running
        return other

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

    def look_ahead(self, us: list[float], limit: float) -> Lookahead:
        """As `count` with one failure at each, for as long as `running` is below the limit just before it."""
        burst, slope, log_bet, bursts = self.burst, self.slope, self.log_bet, 1 / self.burst
        log_running, anchor, failures, share = self.log_running, self.anchor, self.failures, _HALF_LIFE * bursts
        for u in us:
            if (running := log_running + slope * (u - anchor)) >= limit:
                break
            running += log_bet
            before = _HALF_LIFE + 1 + failures / burst
            begun = log(share / (before * (before + bursts)))
            apart = running - begun
            log_running = running + log1p(exp(-apart)) if apart > 0.0 else begun + log1p(exp(apart))
            anchor, failures = u, failures + 1
        yield failures - self.failures
        self.log_running, self.anchor, self.failures = log_running, anchor, failures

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

    def fold_again(self, burst: float, origin: float, u: "Floats", failures: "Floats", fines: "Floats") -> None:
        """Become the mixture that these failures, at these expected counts, give under another burst."""
        import numpy as np

        self.burst = burst
        self.restored()
        since = self.anchor - np.minimum(u, self.anchor)
        since[0] = self.anchor - origin
        self.log_running = float(
            np.logaddexp.reduce(_Stakes(self.log_bet, burst, failures, fines).logs + self.slope * since)
        )


class _Stakes:
    """The first place is the origin, and holds no failure. Positions play no part."""

    def __init__(self, log_bet: float, burst: float, failures: "Floats", fines: "Floats") -> None:
        import numpy as np

        seen = failures.cumsum()
        left = (_HALF_LIFE * burst) / (seen + (_HALF_LIFE + 1) * burst)
        weights = -left
        weights[0] += 1
        weights[1:] += left[:-1]
        charged = seen + fines.cumsum() if np.count_nonzero(fines) else seen
        # For the bet from each place, its log weight plus the factors of all that failed since.
        self.logs: Floats = np.log(np.maximum(weights, _NO_WEIGHT)) + (charged[-1] - charged) * log_bet
        self.listed: list[float] = []  # the same, for those that are shared
        self.not_begun = float(left[-1])  # the weight left
        self.failures = float(seen[-1])


@lru_cache(maxsize=512)
def _shared_stakes(log_bet: float, burst: float, single_failures: int) -> _Stakes:
    places = Places([1.0] * single_failures)
    stakes = _Stakes(log_bet, burst, places.failures, places.fines)
    stakes.listed = stakes.logs.tolist()
    return stakes


class RatesRuledOut:
    """The restart mixture against any steady rate, at exposure t and with `waiting` more failures charged."""

    def __init__(self, bet: float, burst: float, t: float, places: Places, waiting: int) -> None:
        if places.listed is None:
            self._stakes = _Stakes(log(bet) / burst, burst, places.failures, places.fines)
        else:
            self._stakes = _shared_stakes(log(bet) / burst, burst, len(places.listed))
        self.failures = self._stakes.failures  # at its places
        self._charge = waiting * log(bet) / burst
        self._now, self._places = t * (1 + 1e-15), places  # past every place, so that the time since can divide
        self._slope = (1 - bet) / burst

    def lowest(self, evidence: float) -> float:
        """The rate against which it has this much evidence, which is above 1 and no logarithm."""
        shift = self._charge - log(evidence - self._stakes.not_begun)
        if (times := self._places.listed) is not None:
            return _gain_by_loops(self._stakes.listed, shift, self._now, [0.0, 0.0, *times]) / self._slope
        return _gain(self._stakes.logs + shift, self._now - self._places.at) / self._slope


def _gain(stakes: "Floats", since: "Floats") -> float:
    """Where the sum of e^(stake + gain·since) is 1."""
    import numpy as np

    ratios = stakes / since
    gain = -float(ratios[ratios.argmax()])
    # The logarithm of the sum is convex, so Newton's steps fall to the root from this bound above it.
    for _ in range(50):
        shares = np.exp(stakes + since * gain)
        total = float(np.add.reduce(shares))
        gain -= log(total) * total / float(shares.dot(since))
        if total < 1.001:
            break
    return gain


def _gain_by_loops(logs: list[float], shift: float, now: float, at: list[float]) -> float:
    gain = inf
    for place, stake in enumerate(logs):
        gain = min(gain, -(stake + shift) / (now - at[place]))
    for _ in range(50):
        total = slope = 0.0
        for place, stake in enumerate(logs):
            since = now - at[place]
            share = exp(stake + shift + since * gain)
            total += share
            slope += share * since
        gain -= log(total) * total / slope
        if total < 1.001:
            break
    return gain
