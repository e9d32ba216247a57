"""One component's failures in order, as events that are safe to send again."""

from collections.abc import Iterator
from decimal import Decimal
from typing import Any, NamedTuple

from stopline.feeds.names import digest


class Point(NamedTuple):
    at: Decimal
    failures: int | None  # since the point before, or None for one failure exactly here


class Series(NamedTuple):
    points: list[Point]  # in order
    # What tells this table from another of the same component. It must outlast new rows, layouts and file names.
    identity: tuple[object, ...]


def event_fields(series: Series, run_id: str | None) -> Iterator[dict[str, Any]]:
    """Each event but for its names. The running total lets the engine count only what it has not seen."""
    source = "table-" + digest(run_id or "", *series.identity)[:12]
    total, previous, ties = 0, None, 0
    for point in series.points:
        at = float(point.at)
        total += 1 if point.failures is None else point.failures
        ties, previous = ties + 1 if at == previous else 1, at
        fields = {"at": at, "id": f"{source}:{at!r}:{ties}", "tally": {"source": source, "total": total}}
        yield fields if point.failures is None else fields | {"type": "progress", "failures": point.failures}
