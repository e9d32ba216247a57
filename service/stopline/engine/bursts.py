"""The burst in force: given by the policy, or measured at each refit that steers."""

from stopline.engine.decider import Decider
from stopline.engine.failure_log import FailureLog
from stopline.rules.evidence import MAX_BURST
from stopline.stats.dispersion import Dispersion, dispersion
from stopline.stats.history import History
from stopline.stats.models import Curve

# With fewer failures the measure is too often low, and bursts at the objective pass: `benchmarks.risks bursts`.
ENOUGH_FAILURES = 50
_MARGIN = 3  # until then, the rate shown must be this many times below the objective


class Bursts:
    """A surge at the end of the history may be a burst or a rise in the rate, and each side assumes the worse.

    So the accept side divides by `measured`, and the reject side by `settled`, which leaves the latest blocks out.
    """

    __slots__ = ("enough_from", "measured", "settled", "understated")

    def __init__(self) -> None:
        self.measured: float | None = None  # both are None until failures are first seen to come in bursts
        self.settled: float | None = None
        self.enough_from: float | None = None  # the exposure at which `measured` first rested on enough failures
        self.understated = False  # the policy's burst is clearly too low

    def measure(
        self, decider: Decider, log: FailureLog, history: History, trend: Curve | None, clustered: bool
    ) -> None:
        """The decider has taken all that is in the log, which `history` is of."""
        evidence = decider.evidence
        if decider.decision == "reject" or not (evidence.measures_burst or (clustered and evidence.burst > 1)):
            return
        whole, earlier = dispersion(history, trend)
        if not evidence.measures_burst:
            self.understated = whole is not None and whole.exceeds(evidence.burst)
            return
        # After an accept a surge is for the hold and the watch for a regression to answer.
        most = min(history.failures, MAX_BURST)  # nothing shows a burst larger than all the failures together
        self.measured = _next(self.measured, whole if decider.decision == "continue" else earlier, clustered, most)
        self.settled = _next(self.settled, earlier, clustered, most)
        if self.measured is not None and self.enough_from is None and history.failures >= ENOUGH_FAILURES:
            self.enough_from = history.end
        if self.measured is not None or self.settled is not None:
            self._fold_again(decider, log)

    def _fold_again(self, decider: Decider, log: FailureLog) -> None:
        evidence, places, earlier = decider.evidence, log.places(), decider.evidence.burst
        self.hand_to(decider)
        if decider.decided_at is not None:  # the evidence stays at the accept, where a withdrawal would take it up
            places, since = places.split(decider.decided_at[1])
            if (origin := evidence.ruled_out(decider.decided_at[0])) is not None:
                u = since.expected(lambda t: evidence.ruled_out(t) or 0.0)
                decider.regression.fold_again(evidence.reject_burst, origin, u, since.failures, since.fines)
        evidence.fold_again(earlier, places)

    def margin(self, failures: int) -> float:
        """How many times below the objective the rate must be shown to be, for clusters not to matter."""
        return 1.0 if self.enough_from is not None else _MARGIN if self.measured is not None else failures

    def hand_to(self, decider: Decider) -> None:
        if decider.evidence.measures_burst:
            decider.evidence.burst, decider.evidence.reject_burst = self.measured or 1.0, self.settled or 1.0


def _next(burst: float | None, found: Dispersion | None, clustered: bool, most: float) -> float | None:
    if found is None or (burst is None and not (clustered or found.exceeds(1.0))):
        return burst
    return min(found.burst(), float(most))
