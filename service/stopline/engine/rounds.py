"""Rounds: what will be tested together is fixed before its outcomes are known.

1. When a report arrives and no round is closing, the filling round becomes the closing one.
2. The report is added to its stretch's round. A stretch that begins goes into the filling round.
3. When the closing round awaits nobody, it is tested. The filling round takes its place, if it holds any report.

A bare failure is not a report: it adds to its stretch's round and moves no round on. So no stretch's round depends on
its own outcome, and the risks hold however late anyone reports.
"""

from collections.abc import Iterator

from stopline.engine.totals import Round


class Rounds:
    __slots__ = ("closing", "filling", "last_length", "one_armed")

    def __init__(self) -> None:
        self.filling = Round(1)
        self.closing: Round | None = None
        self.one_armed: Round | None = None  # over, but waiting for the other arm to have exposure
        self.last_length = 0.0

    def numbered(self, number: int) -> Round:
        return self.closing if self.closing is not None and self.closing.number == number else self.filling

    def before_report(self) -> None:
        if self.closing is None:
            self._close_filling()

    def waiting_exposure(self) -> float:
        one_armed, closing = self.one_armed, self.closing
        return (
            (one_armed.exposure if one_armed else 0.0) + (closing.exposure if closing else 0.0) + self.filling.exposure
        )

    def ready(self, needs_both_arms: bool) -> Iterator[Round]:
        """The rounds to test now."""
        while (over := self.closing) is not None and not over.awaited:
            self.closing = None
            if self.filling.has_report:
                self._close_filling()
            if (earlier := self.one_armed) is not None:
                over.exposure += earlier.exposure
                over.control += earlier.control
                over.has_failures |= earlier.has_failures
            self.one_armed = over if needs_both_arms and not 0 < over.control < over.exposure else None
            if self.one_armed is None:
                self.last_length = over.exposure or self.last_length
                yield over

    def _close_filling(self) -> None:
        self.closing, self.filling = self.filling, Round(self.filling.number + 1)
