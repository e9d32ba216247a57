"""Evidence that needs only the number of failures, wherever they lie."""

from msgspec import Struct

from stopline.rules.evidence import Evidence


class TotalsEvidence(Evidence):
    class State(Struct):
        failures: int
        unconfirmed: int

    def __init__(self) -> None:
        self.failures = 0
        self.unconfirmed = 0  # what refused events may have held, or what waits in a round

    def count(self, t: float, failures: int) -> None:
        self.failures += failures

    def penalise(self, t: float, failures: int, confirmed: bool) -> None:
        if confirmed:
            self.failures += failures
        else:
            self.unconfirmed += failures
