"""Tables placed by cumulative exposure, or by the gaps that add up to it."""

from collections import Counter
from dataclasses import replace
from decimal import Decimal
from itertools import pairwise

from stopline.contract.limits import MAX_EXPOSURE
from stopline.feeds.errors import InputError, Warn, shown
from stopline.feeds.options import ReadOptions
from stopline.feeds.tables.counts import Counts
from stopline.feeds.tables.grid import Exact
from stopline.feeds.tables.layout import Layout
from stopline.feeds.tables.numbers import amounts, clock_seconds, decimal_mark, read_number
from stopline.feeds.tables.series import Point, Series


class TimedRows:
    """Sums are decimal, so that gaps and times give the very same positions."""

    def __init__(self, layout: Layout, options: ReadOptions, warn: Warn) -> None:
        self._layout, self._warn, self._column = layout, warn, replace(layout.position)
        self.unit = layout.unit or options.unit
        if self._column.cells and None not in (seconds := list(map(clock_seconds, self._column.cells))):
            self._column.cells, self.unit = list(map(Exact, seconds)), "seconds"
        times, gaps = (None, self._column) if layout.kind == "gap" else (self._column, layout.gap)
        counted = [column for column in (layout.count, layout.total) if column]
        self._mark = options.decimal or decimal_mark(times, gaps, counted, warn)
        self._values = amounts(self._column, self._mark)
        self._counts = Counts(layout, self._mark)
        self._start = _option_amount("--start", options.start, self._mark) or Decimal(0)
        self._end = _option_amount("--end", options.end, self._mark)
        if self._end is not None and self._end < self._start:
            raise InputError(f"--end {self._end} is before --start {self._start}")

    def series(self, offsets: list[int]) -> Series:
        places = self._summed(offsets) if self._layout.kind == "gap" else {row: self._values[row] for row in offsets}
        offsets = sorted(places, key=places.__getitem__)
        self._check_gaps(offsets)
        if offsets and self._end is not None and places[offsets[-1]] > self._end:
            raise self._column.error(offsets[-1], f"{places[offsets[-1]]} is after --end {self._end}")
        points = list(map(Point, map(places.__getitem__, offsets), self._counts.of(offsets, places)))
        if self._counts.given:
            points = self._with_ties_added(points)
        identity = ("at", float(points[0].at), points[0].failures) if points else ()
        if self._start:
            kept = [p for p in points if p.at > self._start or (p.at == self._start and p.failures is None)]
            if len(kept) < len(points):
                self._warn(f"{self._column.grid.name}: {len(points) - len(kept)} row(s) before --start are left out")
            points = [Point(point.at - self._start, point.failures) for point in kept]
        if self._end is not None and self._end - self._start > (points[-1].at if points else 0):
            points.append(Point(self._end - self._start, 0))
        return Series(points, identity)

    def _summed(self, offsets: list[int]) -> dict[int, Decimal]:
        """Gaps add up in the order of the failures' numbers if they have any, and else in the file's."""
        if numbered := self._layout.number:
            numbers = {read_number(numbered.cells[offset], self._mark): offset for offset in offsets}
            if None not in numbers and len(numbers) == len(offsets):
                offsets = [numbers[number] for number in sorted(numbers, key=lambda number: number or 0)]
        places, reached = {}, Decimal(0)
        for offset in offsets:
            places[offset] = reached = reached + self._values[offset]
            if reached > MAX_EXPOSURE:
                raise self._column.error(offset, f"the gaps add up to more than the limit of {MAX_EXPOSURE:g}")
        return places

    def _with_ties_added(self, points: list[Point]) -> list[Point]:
        failures: Counter[Decimal] = Counter()
        for point in points:
            failures[point.at] += point.failures or 0
        if len(failures) < len(points):
            self._warn(f"{self._column.grid.name}: some intervals end at the same time, so their counts are added")
        return [Point(at, count) for at, count in failures.items()]

    def _check_gaps(self, offsets: list[int]) -> None:
        """Where a table has both, a mistyped time shows as a step that its gap does not bear out."""
        column = self._layout.gap
        if column is None or len(offsets) < 2:
            return
        written = {offset: read_number(column.cells[offset], self._mark) for offset in offsets}
        gaps = {offset: gap for offset, gap in written.items() if gap is not None}
        times = self._values
        offsets = sorted(offsets, key=lambda offset: (times[offset], -gaps.get(offset, 0)))
        steps = {later: times[later] - times[earlier] for earlier, later in pairwise(offsets)}
        # The two may be in different units.
        ratios = sorted(step / gaps[offset] for offset, step in steps.items() if step and gaps.get(offset))
        scale = ratios[len(ratios) // 2] if len(ratios) > 4 else 1
        for offset, step in steps.items():
            if offset in gaps:
                rounding = 2 * _last_place(times[offset]) + scale * _last_place(gaps[offset])
                if abs(step - scale * gaps[offset]) > rounding + step / 100:
                    raise column.error(
                        offset,
                        f"{gaps[offset]} disagrees with {self._column.title}, which goes up by {step}; mend it, or "
                        f"choose with --time-column {self._column.title} or --gap-column {column.title}",
                    )


def _last_place(value: Decimal) -> Decimal:
    return Decimal(1).scaleb(min(int(value.as_tuple().exponent), 0))


def _option_amount(option: str, given: str | float | None, mark: str) -> Decimal | None:
    if given is None:
        return None
    text = str(given).strip()
    # A point is a decimal point on the command line, whatever the table uses.
    amount = read_number(text, mark if "," in text else ".") if ":" not in text else clock_seconds(text)
    if amount is None or not 0 <= amount <= MAX_EXPOSURE:
        raise InputError(f"{option}: the table has no dates, so give an amount of exposure, not {shown(given)}")
    return amount
