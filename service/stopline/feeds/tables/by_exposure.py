"""Tables placed by cumulative exposure, or by the gaps that add up to it."""

from collections import defaultdict
from dataclasses import replace
from decimal import Decimal
from itertools import accumulate, groupby, pairwise

from stopline.contract.limits import MAX_EXPOSURE
from stopline.feeds.errors import InputError, Warn, shown
from stopline.feeds.options import ReadOptions
from stopline.feeds.tables.beginning import check_first_interval, long_interval, tested_places, unwrapped
from stopline.feeds.tables.counts import Counts
from stopline.feeds.tables.dates import compact_date
from stopline.feeds.tables.effort import each_rows_own, read_amounts
from stopline.feeds.tables.fleet import pooled
from stopline.feeds.tables.grid import Column, Exact
from stopline.feeds.tables.layout import Layout
from stopline.feeds.tables.numbers import amounts, clock_seconds, decimal_mark, read_number
from stopline.feeds.tables.series import Point, Series, with_ties_added


class TimedRows:
    """Sums are decimal, so that gaps and times give the very same positions."""

    def __init__(self, layout: Layout, options: ReadOptions, warn: Warn) -> None:
        self._layout, self._warn, self._column = layout, warn, _in_seconds(layout.position)
        self.unit = (layout.unit or options.unit) if self._column is layout.position else "seconds"
        times, gaps = (None, self._column) if layout.kind == "gap" else (self._column, layout.gap)
        counted = [column for column in (layout.count, layout.total) if column]
        self._mark = options.decimal or decimal_mark(times, gaps, counted, warn)
        self._until = amounts(_in_seconds(layout.until), self._mark) if layout.until else None
        self._counts = Counts(layout, self._mark)
        if layout.until and not layout.counted:  # a system that never failed has only its end
            self._counts.outcomes = self._counts.outcomes or list(map(bool, self._column.cells))
            cells = [cell or end for cell, end in zip(self._column.cells, _in_seconds(layout.until).cells, strict=True)]
            self._column = replace(self._column)
            self._column.cells = cells
        self._values = amounts(self._column, self._mark)
        self._starts = amounts(_in_seconds(layout.start), self._mark) if layout.start else None
        self._start = _option_amount("--start", options.start, self._mark)
        self._end = _option_amount("--end", options.end, self._mark)
        if self._end is not None and self._end < (self._start or 0):
            raise InputError(f"--end {self._end} is before --start {self._start}")
        if self._end and compact_date(str(options.end)) and self._end > 1000 * max(self._values, default=self._end):
            raise InputError(
                f"--end: {options.end} looks like a date, and the table has none; give an amount of exposure"
            )
        self._efforts: list[Decimal] | None = None
        self._on_calendar = layout.period in ("day", "week", "month") and not layout.effort
        self.measure = "of calendar time" if self._on_calendar else ""
        if layout.effort:
            self._efforts, self.unit = read_amounts(layout.effort, options, warn)
            self.measure = f"of effort in {layout.effort.title}"
        self._may_move = bool(layout.source or layout.effort)
        self._labelled = bool(self._may_move or layout.key or layout.signature or layout.severity)
        self._earliest = min(self._values, default=None)
        self._clocks = len(set(layout.source.cells)) if layout.source else 1
        self.ends: list[object] = []  # where each clock begins and ends, as the table counts

    def series(self, component: str, offsets: list[int]) -> Series:
        tally = {"calendar": True} if self._on_calendar else {}
        if (source := self._layout.source) is None:
            return Series(*self._one_clock(offsets), self._place_of, self._may_move, tally)
        systems: dict[str, list[int]] = defaultdict(list)
        for offset in offsets:
            if not source.cells[offset]:
                raise source.error(offset, "the cell is empty")
            systems[_system(source, offset)].append(offset)
        points = pooled([self._one_clock(own)[0] for own in systems.values()], self._in_stretches)
        return Series(points, ("fleet", min(systems, default="")), self._place_of, self._may_move, tally)

    @property
    def _in_stretches(self) -> bool:
        return self._counts.given or self._efforts is not None

    def _place_of(self, offset: int) -> object:
        source = self._layout.source
        return float(self._values[offset]), source and _system(source, offset)

    def _one_clock(self, offsets: list[int]) -> tuple[list[Point], tuple[object, ...]]:
        """The points of one component or system, from its own 0, and what they are known by."""
        layout, end = self._layout, self._end
        if (outcomes := self._counts.outcomes) is not None:
            offsets = self._with_results(offsets, outcomes)
        places = self._summed(offsets) if layout.kind == "gap" else {row: self._values[row] for row in offsets}
        if layout.counted and not layout.start:
            places = unwrapped(layout, places, self._start)
        offsets = sorted(places, key=places.__getitem__)
        self._check_gaps(offsets)
        last = places[offsets[-1]] if offsets else Decimal(0)
        if layout.source and outcomes is not None and offsets and not all(outcomes[row] for row in offsets[-1:]):
            end = None  # it has an end of its own
        if self._until is not None and offsets:
            end = min(self._until[offset] for offset in offsets)
        if end is not None and last > end:
            raise self._column.error(
                offsets[-1], f"{last} is after {layout.until.title if layout.until else '--end'} {end}"
            )
        points = self._points(offsets, places)
        identity = ("at", float(points[0].at), points[0].failures) if points else ()
        origin, idle = self._start or Decimal(0), Decimal(0)
        if self._starts is not None and offsets:
            begun, tested = tested_places(layout, {offset: places[offset] for offset in offsets}, self._starts)
            moved = {places[offset]: at for offset, at in tested.items()}
            points = [point._replace(at=moved[point.at]) for point in points]
            origin, idle = max(origin, begun), last - moved[last]
        elif offsets and self._start is None and layout.kind == "time" and not (layout.effort or layout.gap):
            self._check_beginning(offsets[0], points)
        elif layout.period and points and points[0].failures and 1 < points[0].at == self._start:
            raise self._column.error(
                offsets[0],
                f"--start {self._start} is the end of that {layout.period}, and would leave out its failures; give "
                f"--start {self._start - 1} to count them, or --skip the row",
            )
        if layout.counted and not layout.effort and (late := long_interval([point.at for point in points])):
            self._warn(
                f"{self._column.grid.name}: the interval from {points[late - 1].at} to {points[late].at} is far longer "
                "than the rest, and all of it counts as tested"
            )
        self.ends += [origin, last if end is None else end]
        if origin:
            points = self._from(origin, points)
        if self._efforts is not None:
            assert layout.effort is not None
            own = each_rows_own(layout.effort, self._efforts, offsets, self._warn)
            spent = accumulate(sum(own[row] for row, _ in point.rows) + Decimal(0) for point in points)
            return with_ties_added(point._replace(at=at) for point, at in zip(points, spent, strict=True)), identity
        if end is not None and end - idle - origin > (points[-1].at if points else 0):
            points.append(Point(end - idle - origin, 0))
        return points, identity

    def _with_results(self, offsets: list[int], outcomes: list[bool | None]) -> list[int]:
        """Failures first, so that one at the very end of an observation comes before that end."""
        kept = [offset for offset in offsets if outcomes[offset] is not None]
        if len(kept) < len(offsets):
            self._warn(f"{self._column.grid.name}: {len(offsets) - len(kept)} row(s) have no result, and add nothing")
        return kept if self._layout.kind == "gap" else sorted(kept, key=lambda offset: not outcomes[offset])

    def _points(self, offsets: list[int], places: dict[int, Decimal]) -> list[Point]:
        counts = self._counts.of(offsets, places)
        if self._labelled:
            rows = zip(offsets, counts, strict=True)
            points = [Point(places[row], count, [(row, 1 if count is None else count)]) for row, count in rows]
        else:
            points = list(map(Point, map(places.__getitem__, offsets), counts))
        if self._in_stretches and len(points := with_ties_added(points)) < len(offsets) and self._counts.given:
            self._warn(f"{self._column.grid.name}: some intervals end at the same time, so their counts are added")
        return points

    def _check_beginning(self, first_row: int, points: list[Point]) -> None:
        places = [at for at, _ in groupby(point.at for point in points)]
        try:
            check_first_interval(self._layout, places, first_row, self._clocks)
        except InputError:
            layout = self._layout
            # Components may share a clock that began with another's first row. Systems never do.
            if layout.source or layout.counted or places[0] == self._earliest:
                raise
            cause = f"this component's first row is at {places[0]}, and all before it counts as tested"
            self._warn(str(self._column.error(first_row, cause)))

    def _from(self, origin: Decimal, points: list[Point]) -> list[Point]:
        # Only --start leaves a row out: an interval of no length may still hold failures.
        kept = (
            points
            if origin != self._start
            else [p for p in points if p.at > origin or (p.at, p.failures) == (origin, None)]
        )
        if len(kept) < len(points):
            self._warn(f"{self._column.grid.name}: {len(points) - len(kept)} row(s) before --start are left out")
        return [point._replace(at=point.at - origin) for point in kept]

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

    def _check_gaps(self, offsets: list[int]) -> None:
        """Where a table has both, a mistyped time shows as a step that its gap does not bear out."""
        column = self._layout.gap
        if column is None or len(offsets) < 2:
            return
        times, cells, mark = self._values, column.cells, self._mark
        if all(
            times[later] - times[earlier] == read_number(cells[later], mark) for earlier, later in pairwise(offsets)
        ):
            return
        gaps = {offset: gap for offset in offsets if (gap := read_number(cells[offset], mark)) is not None}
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


def _in_seconds(column: Column) -> Column:
    """The column itself, unless it holds durations written h:mm:ss."""
    if not column.cells or any(clock_seconds(cell) is None for cell in column.cells):
        return column
    converted = replace(column)
    converted.cells = [Exact(clock_seconds(cell)) for cell in column.cells]
    return converted


def _system(source: Column, offset: int) -> str:
    """A name typed in another letter case is not one more system, with all its exposure."""
    return " ".join(source.cells[offset].casefold().split()).rstrip(".")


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
