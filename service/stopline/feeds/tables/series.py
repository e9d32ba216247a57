"""One component's failures in order, as events that are safe to send again."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any, NamedTuple

from stopline.contract.tally import MAX_KEYS_IN_ROW
from stopline.feeds.names import TABLE_PREFIX, as_severity, digest, printable, signatures
from stopline.feeds.objective_unit import EffortTally
from stopline.feeds.tables.grid import MANY
from stopline.feeds.tables.layout import Layout

# What rows with no key of their own are known by. Not by their severity, which may be changed later.
UNKEYED = ("position", "position and signature", "position and severity", "position, signature and severity")


class Point(NamedTuple):
    at: Decimal
    failures: int | None  # since the point before, or None for one failure exactly here
    rows: Sequence[tuple[int, int]] = ()  # the offsets of the rows that those come from, each with how many


@dataclass
class Series:
    points: list[Point]  # in order
    # What tells this table from another of the same component. It must outlast new rows, layouts and file names.
    identity: tuple[object, ...]
    # What a row says of its place. Unlike its position, this stays the same when the table is sent again.
    place_of: Callable[[int], object] = str
    may_move: bool = False  # whether a later edition may give a row another position
    tally: dict[str, Any] = field(default_factory=dict)


def with_ties_added(points: Iterable[Point]) -> list[Point]:
    """Points in order, as one counted stretch for each position."""
    merged: list[Point] = []
    for point in points:
        failures = 1 if point.failures is None else point.failures
        if merged and merged[-1].at == point.at:
            rows = merged[-1].rows
            assert isinstance(rows, list)
            rows += point.rows
            merged[-1] = Point(point.at, (merged[-1].failures or 0) + failures, rows)
        else:
            merged.append(Point(point.at, failures, list(point.rows)))
    return merged


class Labelled(NamedTuple):
    """What an event says of its failures beyond their number."""

    keys: list[str] | None
    signature: str | list[str] | None
    severity: str | None


class SeriesEvents:
    """The fields of each event but for its names. It keeps none of the table's cells."""

    def __init__(self, series: Series, layout: Layout, run_id: str | None, in_effort: bool) -> None:
        source = TABLE_PREFIX + digest(run_id or "", *series.identity)[:12]
        self._in_effort = in_effort
        self._tally = {"source": source} | series.tally
        self._labels: list[Labelled] | None = None
        points = series.points
        if layout.key or layout.signature or layout.severity or series.may_move:
            self._tally["key_column"] = (
                (layout.key.key[:100] or "key")
                if layout.key
                else UNKEYED[bool(layout.signature) + 2 * bool(layout.severity)]
            )
            # A system's name is enough to tell a fleet's rows from another's.
            scope = (run_id or "") if layout.key or layout.source else source
            pairs = list(_labelled(series, layout, scope))
            points, self._labels = [point for point, _ in pairs], [labels for _, labels in pairs]
        self.only_counts = self._labels is None and not series.tally
        self.positions = [float(point.at) for point in points]
        self.failures = [point.failures for point in points]

    def __iter__(self) -> Iterator[dict[str, Any]]:
        """The running total lets the engine count only what it has not seen."""
        source, total, previous, ties = self._tally["source"], 0, None, 0
        for index, (at, failures) in enumerate(zip(self.positions, self.failures, strict=True)):
            total += 1 if failures is None else failures
            tally = self._tally | {"total": total}
            fields: dict[str, Any] = {"at": at, "tally": tally}
            if failures is not None:
                fields["type"], fields["failures"] = "progress", failures
            if self._labels is not None:
                tally["keys"], signature, severity = self._labels[index]
                if signature or severity:
                    fields["signature"], fields["severity"] = signature, severity
            if failures is not None and "signature" in fields:
                # By its labels: a number would pass to another failure when the stretch gains one.
                fields["id"] = f"{source}:{at!r}:{digest(fields['signature'], fields['severity'])[:8]}"
            else:
                ties, previous = ties + 1 if at == previous else 1, at
                fields["id"] = f"{source}:{at!r}:{ties}"
            if self._in_effort:
                fields["tally"] = EffortTally.model_validate(tally)
            yield fields


def _labelled(series: Series, layout: Layout, scope: str) -> Iterator[tuple[Point, Labelled]]:
    """An event has one signature and severity, so a stretch has one for each kind of failure, all at its end.

    The engine keeps those waiting for the last, which has no labels, and then tests the stretch as one count.
    """
    numbered = Counter[tuple[object, str]]()
    for point in series.points:
        kinds: dict[tuple[str, str], list[tuple[int, int]]] = defaultdict(list)
        for offset, count in point.rows:
            if count:
                what, how_bad = (each.cells[offset] if each else "" for each in (layout.signature, layout.severity))
                kinds[what, how_bad].append((offset, count))
        unlabelled, unlabelled_keys = 1 if point.failures is None else point.failures, []
        for (what, how_bad), rows in sorted(kinds.items()):
            own, keys = sum(count for _, count in rows), []
            for offset, count in rows if own <= MAX_KEYS_IN_ROW else ():
                place = series.place_of(offset)
                if layout.key and layout.key.cells[offset]:
                    keys.append(digest(scope, place, layout.key.cells[offset].casefold())[:16])
                    continue
                kind = f"{what}\0{how_bad.casefold()}" if how_bad else what
                before = numbered[place, kind]
                numbered[place, kind] += count
                keys += [digest(scope, place, kind, number)[:16] for number in range(before, before + count)]
            failed = sorted(filter(None, map(printable, what.split(MANY))))
            labels = Labelled(sorted(keys) or None, signatures(failed), as_severity(how_bad))
            if labels.signature or labels.severity:
                unlabelled -= own
                yield Point(point.at, None if point.failures is None else own), labels
            else:
                unlabelled_keys += keys
        if point.failures is not None or unlabelled:
            keyed = not unlabelled or 0 < len(unlabelled_keys) <= MAX_KEYS_IN_ROW
            rest = Labelled(sorted(unlabelled_keys) if keyed else None, None, None)
            yield Point(point.at, None if point.failures is None else unlabelled), rest
