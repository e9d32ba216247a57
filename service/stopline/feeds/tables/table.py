"""From a table's cells to its events."""

from collections.abc import Iterable, Iterator
from datetime import date
from itertools import islice
from typing import TYPE_CHECKING, Any, Literal

from stopline.contract.events import Event
from stopline.contract.limits import MAX_EXPOSURE, MAX_FAILURES_IN_EVENT
from stopline.contract.parsing import parse_event
from stopline.feeds.errors import InputError, Warn
from stopline.feeds.options import ReadOptions
from stopline.feeds.pace import Pace
from stopline.feeds.tables.by_date import DatedRows
from stopline.feeds.tables.by_exposure import TimedRows
from stopline.feeds.tables.by_run import RunRows
from stopline.feeds.tables.components import rows_by_owner
from stopline.feeds.tables.effort import Schedule
from stopline.feeds.tables.finding import find_layout
from stopline.feeds.tables.grid import Grid
from stopline.feeds.tables.layout import Layout
from stopline.feeds.tables.series import SeriesEvents

if TYPE_CHECKING:
    from stopline.contract.plain_events import AnyEvent


class Table:
    """Each component's events in order of position. The same failures give the same events in any layout.

    The whole table is checked at once, but events are made only as they are asked for: they are far larger than rows.
    """

    def __init__(self, grid: Grid, options: ReadOptions, schedule: Schedule, warn: Warn) -> None:
        self.name = grid.name
        self._parts: list[tuple[dict[str, Any], Iterable[dict[str, Any]]]] = []
        self.paces: dict[str, Pace] = {}  # by key, for dated rows whose exposure is effort
        layout = find_layout(grid, options, warn)
        rows = _placing(layout, options, schedule, warn)
        if not layout.position.cells:
            warn(f"{grid.name}: there are no rows below the header")
        unit = "runs" if isinstance(rows, RunRows) else rows.unit
        in_effort = bool(layout.effort or (schedule.effort and isinstance(rows, DatedRows)))
        failures, exposures = 0, []
        for (campaign, component), offsets in rows_by_owner(layout, options, warn).items():
            offsets = self._without_repeated_keys(layout, offsets, warn)
            fields: Iterable[dict[str, Any]]
            if isinstance(rows, RunRows):
                fields = rows.fields(offsets)
                counts, exposure = [each["failures"] for each in fields], float(len(fields))
            else:
                fields = SeriesEvents(rows.series(component, offsets), layout, options.run_id, in_effort)
                counts = [1 if count is None else count for count in fields.failures]
                exposure = max(fields.positions, default=0.0)
                if isinstance(rows, DatedRows) and rows.pace and fields.positions:
                    self.paces[f"{campaign}/{component}"] = rows.pace
            self._parts.append((names := {"campaign": campaign, "component": component, "unit": unit}, fields))
            self._check(names, max(counts, default=0), exposure)
            failures += sum(counts)
            exposures.append(exposure)
        # Of an export of bugs, which is made afresh to have the latest. A log kept by hand is touched only to add one.
        self.last_day = max(rows.ends, default=None) if isinstance(rows, DatedRows) and layout.key else None
        amount = " to ".join(f"{each:,.10g}" for each in sorted({min(exposures), max(exposures)}))
        measure = "" if isinstance(rows, RunRows) else rows.measure
        units = (unit or "units").removesuffix("s" * (amount == "1"))
        total = f"{failures:,} failure{'s' * (failures != 1)} in {amount} {units} {measure}"
        self.how_read = f"{grid.name}: read as {total.strip()}{_how(layout, rows.ends, len(exposures))}."

    def __iter__(self) -> Iterator[Event]:
        return (event for names, fields in self._parts for event in _events(names, fields))

    def once(self) -> "Iterator[AnyEvent]":
        """For an engine that is sent nothing else. Past the first, events need no id or tally, and cost far less."""
        from stopline.contract.plain_events import PlainEvent

        for names, fields in self._parts:
            if not isinstance(fields, SeriesEvents) or not fields.only_counts:
                yield from _events(names, fields)
                continue
            yield from _events(names, ({**first, "tally": None} for first in islice(fields, 1)))
            campaign, component, unit = names["campaign"], names["component"], names["unit"]
            for at, failures in islice(zip(fields.positions, fields.failures, strict=True), 1, None):
                kind: Literal["failure", "progress"] = "failure" if failures is None else "progress"
                yield PlainEvent(campaign=campaign, component=component, type=kind, at=at, failures=failures, unit=unit)

    def _check(self, names: dict[str, Any], most_failures: int, exposure: float) -> None:
        """Nothing else can make one of its events invalid."""
        if most_failures > MAX_FAILURES_IN_EVENT:
            raise InputError(f"{self.name}: rows add up to more than the limit of {MAX_FAILURES_IN_EVENT:,} failures")
        if exposure > MAX_EXPOSURE:
            raise InputError(f"{self.name}: the exposure adds up to more than the limit of {MAX_EXPOSURE:g}")
        try:
            parse_event(names)
        except ValueError as error:
            raise InputError(f"{self.name}: {error}") from None

    def _without_repeated_keys(self, layout: Layout, offsets: list[int], warn: Warn) -> list[int]:
        """As when two exports are pasted together. A run may be listed once for each attempt."""
        if layout.key is None or layout.outcome:
            return offsets
        keys, places = layout.key.cells, layout.position.cells
        if len({keys[offset] for offset in offsets}) == len(offsets):
            return offsets
        first = {(keys[offset] or offset, places[offset]): offset for offset in reversed(offsets)}
        if repeats := len(offsets) - len(first):
            warn(f"{self.name}: {repeats} row(s) repeat another's {layout.key.title}, and count once; see --key-column")
        return sorted(first.values())


def _events(names: dict[str, Any], fields: Iterable[dict[str, Any]]) -> Iterator[Event]:
    return (Event.model_validate(names | each) for each in fields)


def _placing(layout: Layout, options: ReadOptions, schedule: Schedule, warn: Warn) -> DatedRows | TimedRows | RunRows:
    by_schedule = options.effort or options.workdays or options.holidays
    if layout.kind != "date":
        if by_schedule:
            warn(f"{layout.position.grid.name}: has no dates, so --effort, --workdays and --holidays do not apply")
        return TimedRows(layout, options, warn)
    if layout.outcome and not (layout.counted or layout.effort or by_schedule):
        return RunRows(layout, options, warn)
    return DatedRows(layout, options, schedule, warn)


def _how(layout: Layout, ends: list[Any], components: int) -> str:
    """Which columns were read, and from where to where."""
    placed = {"time": "positions", "gap": "gaps", "date": "dates"}[layout.kind]
    span = ""
    if ends:
        first, last = (str(end) if isinstance(end, date) else f"{float(end):,.10g}" for end in (min(ends), max(ends)))
        span = f" from {first} to {last}"
    parts = [f"{placed} in {layout.position.title}{span}"]
    columns = {
        "starts": layout.start,
        "counts": layout.count,
        "running totals": layout.total,
        "outcomes": layout.outcome,
        "systems": layout.source,
        "their ends": layout.until,
        "keys": layout.key,
        "signatures": layout.signature,
        "severities": layout.severity,
        "campaigns": layout.campaign,
        f"{components:,} component{'s' * (components != 1)}": next(iter(layout.components), None),
    }
    parts += ["one failure a row"] * (not layout.counted and not layout.outcome)
    parts += [f"{what} in {column.title}" for what, column in columns.items() if column]
    parts += [f"{layout.skipped:,} row(s) skipped"] * bool(layout.skipped)
    return ": " + ", ".join(parts)
