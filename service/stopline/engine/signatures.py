"""How often each kind of failure has been seen in a run."""

from copy import copy

from stopline.contract.events import MADE_UP
from stopline.engine.totals import Seen

SIGNATURES_KEPT = 4096


class Signatures:
    """The first SIGNATURES_KEPT are remembered. Any later one is new every time."""

    __slots__ = ("doubletons", "kinds", "occurrences", "seen", "singletons", "unlisted")

    def __init__(self) -> None:
        self.seen: dict[str, Seen] = {}
        # For estimating how many kinds are unseen. Made-up signatures name no kind, and are left out.
        self.occurrences = 0
        self.kinds = self.singletons = self.doubletons = 0
        self.unlisted = 0  # occurrences of those not remembered

    def copy(self) -> "Signatures":
        other = copy(self)
        other.seen = {signature: Seen(each.failures, each.first, each.last) for signature, each in self.seen.items()}
        return other

    def add(self, signature: str, failures: int, position: float) -> bool:
        """Whether it is new."""
        if (seen := self.seen.get(signature)) is not None:
            before, listed = seen.failures, True
            seen.failures = before + failures
            if position > seen.last:
                seen.last = position
            elif position < seen.first:
                seen.first = position
        else:
            before, listed = 0, len(self.seen) < SIGNATURES_KEPT
            if listed:
                self.seen[signature] = Seen(failures, position, position)
        if signature.startswith(MADE_UP):
            return True
        self.occurrences += failures
        if not listed:
            self.unlisted += failures
        elif before <= 2:
            self.kinds += not before
            self.singletons += (before + failures == 1) - (before == 1)
            self.doubletons += (before + failures == 2) - (before == 2)
        return not before
