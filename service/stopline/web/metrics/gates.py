"""This worker's share of each campaign's gate, over all its components: closed ones, and those past the limit.

Prometheus adds up the workers' shares. tests/deploy/test_gates.py holds the sum to `contract.gate.judge`.
"""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterator
from heapq import nlargest

from stopline.contract.status import Status
from stopline.web.metrics import catalogue
from stopline.web.metrics.text import Sample, escaped

CAMPAIGNS_KEPT = 1000  # of those that pass; of the others, the component limit if that is higher
_CLEAR = {"accepted", "untested"}


def gate_reason(decision: str, in_gate: bool, guaranteed: bool, signals: Collection[str]) -> str:
    """The gate's reason, were this component alone in its campaign."""
    if not in_gate:
        return "untested"
    if decision == "reject":
        return "rejected"
    if "recent_failures" in signals:
        return "recent_failures"
    if "silent_source" in signals:
        return "silent_source"
    return "undecided" if decision != "accept" else "accepted" if guaranteed else "unguaranteed"


def gate_reason_of(status: Status) -> str:
    return gate_reason(status.decision, status.in_gate, status.guaranteed, [each.code for each in status.signals])


class GateShares:
    def __init__(self, max_components: int) -> None:
        self._most_blocked = max(max_components, CAMPAIGNS_KEPT)
        self._reasons: defaultdict[str, Counter[str]] = defaultdict(Counter)
        self._last_heard: defaultdict[str, float] = defaultdict(float)

    def add(self, campaign: str, reason: str, heard: float | None) -> None:
        self._reasons[campaign][reason] += 1
        self._last_heard[campaign] = max(self._last_heard[campaign], heard or 0.0)

    def latest(self) -> tuple[list[str], int]:
        """The campaigns to export, and how many that fail or hold are not among them.

        Leaving out a share that is clear can never make a gate seem to pass. Leaving out any other can.
        """
        clear, blocked = [], []
        for campaign, reasons in self._reasons.items():
            if reasons.keys() <= _CLEAR:
                clear.append(campaign)
            else:
                blocked.append(campaign)
        heard = self._last_heard.__getitem__
        kept = nlargest(self._most_blocked, blocked, heard) + nlargest(CAMPAIGNS_KEPT, clear, heard)
        return kept, max(0, len(blocked) - self._most_blocked)

    def samples(self, campaign: str) -> tuple[str, list[Sample]]:
        return f'campaign="{escaped(campaign)}"', list(self._samples(campaign))

    def _samples(self, campaign: str) -> Iterator[Sample]:
        for reason, count in self._reasons[campaign].items():
            yield catalogue.GATE, f',reason="{reason}"', count
        yield catalogue.CAMPAIGN_EVENT, "", self._last_heard[campaign] or None
