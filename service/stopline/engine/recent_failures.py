"""The check that holds a gate when failures come fast after an accept, long before a regression could be shown.

It is Page's cumulative sum for a rate eight times the one ruled out. With u the count expected at that rate, a stretch
with k failures takes the score W to max(0, W − 7·Δu + k·ln 8). The hold lasts from W ≥ 3 until W is 0 again.
"""

from math import log

from stopline.engine.decider import Decider
from stopline.stats.sequential.lookahead import Lookahead

_SLOPE = 7.0
_PER_FAILURE = log(8)
_LIMIT = 3.0


class RecentFailures:
    __slots__ = ("accept", "anchor", "score", "tripped")

    def __init__(self) -> None:
        self.accept: tuple[float, int] | None = None  # the one that the score has been kept since
        self.score = 0.0  # as of u = anchor, so that heartbeats change nothing
        self.anchor = 0.0
        self.tripped = False

    def add(self, decider: Decider, start: float, t: float, failures: int, total: int) -> None:
        """Failures between start and t, which the decider has just taken. `total` came before them."""
        accept = decider.decided_at
        if decider.decision != "accept" or accept is None or accept[1] > total:
            return
        if (u := decider.evidence.ruled_out(t)) is None:
            return
        from_u = u if start == t else decider.evidence.ruled_out(start) or 0.0
        before = self._score_at(decider, from_u)
        self.score = max(0.0, before - _SLOPE * (u - from_u) + decider.own_failures(failures) * _PER_FAILURE)
        self.tripped = self.score >= _LIMIT or (self.tripped and before > 0)
        self.accept, self.anchor = accept, u

    def look_ahead(self, decider: Decider, times: list[float], holds_tell: bool) -> Lookahead:
        """As `add` for each, in an accepted run. With `holds_tell`, a hold's beginning or end sets something off."""
        score, anchor, tripped, count = self.score, self.anchor, self.tripped, 0
        for u in decider.evidence.each_ruled_out(times) if self.accept == decider.decided_at else ():
            before = score - _SLOPE * (u - anchor)
            score = before + _PER_FAILURE if before > 0.0 else _PER_FAILURE
            if (score >= _LIMIT or (tripped and before > 0.0)) is not tripped:
                if holds_tell:
                    break
                tripped = not tripped
            anchor, count = u, count + 1
        yield count
        self.score, self.anchor, self.tripped = score, anchor, tripped

    def holds(self, decider: Decider, t: float, waiting_exposure: float = 0.0, last_round: float = 0.0) -> bool:
        """Failures that wait in a round may belong to exposure that waits too, or to the round just tested."""
        if decider.decision != "accept" or not (self.tripped or decider.waiting):
            return False
        if decider.awaits_reject():
            return True
        ruled_out = decider.evidence.ruled_out
        if (u := ruled_out(t)) is None:
            return False
        score = self._score_at(decider, u)
        if self.tripped and score > 0:
            return True
        credit = (ruled_out(t + waiting_exposure) or 0.0) - (ruled_out(max(t - last_round, 0.0)) or 0.0)
        return score + decider.waiting * _PER_FAILURE - _SLOPE * credit >= _LIMIT

    def _score_at(self, decider: Decider, u: float) -> float:
        return max(0.0, self.score - _SLOPE * (u - self.anchor)) if self.accept == decider.decided_at else 0.0
