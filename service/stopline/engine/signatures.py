"""How often each kind of failure has been seen in a run."""

from msgspec import Struct

from stopline.contract.events import MADE_UP

SIGNATURES_KEPT = 4096


class Seen(Struct, frozen=True, array_like=True, gc=False):
    failures: int
    first: float
    last: float


class Signatures:
    """The first SIGNATURES_KEPT are remembered. Any later one is new every time."""

    __slots__ = ("doubletons", "kinds", "occurrences", "seen", "singletons", "unlisted")

    def __init__(self) -> None:
        self.seen: dict[str, Seen] = {}
        # For estimating how many kinds are unseen. Made-up signatures name no kind, and are left out.
        self.occurrences = 0
        self.kinds = self.singletons = self.doubletons = 0
        self.unlisted = 0  # occurrences of those not remembered

    def add(self, signature: str, failures: int, position: float) -> bool:
        """Whether it is new."""
        earlier = self.seen.get(signature)
        before = earlier.failures if earlier else 0
        listed = earlier is not None or len(self.seen) < SIGNATURES_KEPT
        if listed:
            first, last = (earlier.first, earlier.last) if earlier else (position, position)
            self.seen[signature] = Seen(
                before + failures, position if position < first else first, position if position > last else last
            )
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
