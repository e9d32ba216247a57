"""How many failures each row stands for."""

from collections.abc import Mapping, Sequence

from stopline.feeds.tables.layout import Layout
from stopline.feeds.tables.numbers import counts
from stopline.feeds.tables.outcomes import read_outcomes


class Counts:
    """From a column of counts, of running totals, or of both, which must then agree. A row that passed has none."""

    def __init__(self, layout: Layout, mark: str) -> None:
        count, total = layout.count, layout.total
        if count and total:  # formulas that were never calculated leave one of them blank
            count, total = (count if any(count.cells) else None), (total if any(total.cells) else None)
            count = count if total else layout.count
        self._count, self._total = count, total
        self._counts = counts(count, mark) if count else None
        self._totals = counts(total, mark) if total else None
        self.outcomes = read_outcomes(layout.outcome, by_age=layout.kind == "time") if layout.outcome else None
        self.given = bool(count or total)

    def of(self, offsets: list[int], places: Mapping[int, object] | Sequence[object]) -> Sequence[int | None]:
        """For one clock's rows in order of position. None is a row that is one failure."""
        found = self._in_rows(offsets, places)
        if (failed := self.outcomes) is None:
            return found
        return [count if failed[offset] else 0 for offset, count in zip(offsets, found, strict=True)]

    def _in_rows(self, offsets: list[int], places: Mapping[int, object] | Sequence[object]) -> Sequence[int | None]:
        if self._total is None or self._totals is None:
            return [self._counts[offset] if self._counts else None for offset in offsets]
        totals, steps, reached = self._totals, {}, 0
        rank = {place: index for index, place in enumerate(places[offset] for offset in offsets)}
        for offset in sorted(offsets, key=lambda offset: (rank[places[offset]], totals[offset])):
            steps[offset] = totals[offset] - reached
            if self._count and self._counts and self._counts[offset] != steps[offset]:
                raise self._total.error(
                    offset,
                    f"{totals[offset]} disagrees with {self._count.title}, which adds up to "
                    f"{reached + self._counts[offset]}; mend it, or choose with --count-column or --total-column",
                )
            if steps[offset] < 0:
                cause = f"the running total falls from {reached} to {totals[offset]} in order of position"
                raise self._total.error(offset, f"{cause}; a total or a position near here is mistyped")
            reached = totals[offset]
        return [steps[offset] for offset in offsets]
