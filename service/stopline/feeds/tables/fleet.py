"""Several systems, each with its own clock, pooled by age: a position is all their testing up to that age."""

from bisect import bisect_left
from collections import Counter
from decimal import Decimal
from itertools import accumulate

from stopline.feeds.tables.series import Point, with_ties_added


def pooled(systems: list[list[Point]], counted: bool) -> list[Point]:
    """Each system's points are by its own age, and its last is the end of its observation."""
    systems = [points for points in systems if points]
    ends = sorted(points[-1].at for points in systems)
    before = list(accumulate(ends, initial=Decimal(0)))

    def exposure(age: Decimal) -> Decimal:
        ended = bisect_left(ends, age)
        return before[ended] + age * (len(ends) - ended)

    points = sorted((point for points in systems for point in points), key=lambda point: point.at)
    if not counted:
        failures = [point._replace(at=exposure(point.at)) for point in points if point.failures is None]
        return failures + [Point(before[-1], 0)] * (before[-1] > (failures[-1].at if failures else 0))
    # A stretch may end only where every system's does, or one's clean time would run ahead of another's failures.
    reporting = Counter(point.at for point in points)
    cuts = [age for age, count in reporting.items() if count == len(ends) - bisect_left(ends, age)]
    return with_ties_added(point._replace(at=exposure(cuts[bisect_left(cuts, point.at)])) for point in points)
