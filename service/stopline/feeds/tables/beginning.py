"""Where a table's clock begins. Counting from 0 when testing began later would invent the exposure before it."""

import math
from collections.abc import Sequence
from decimal import Decimal
from itertools import pairwise

from stopline.feeds.tables.layout import Layout

# The numbers that the last period of a year or month may have.
_LAST = {"week": (52, 53), "month": (12,), "day": (28, 29, 30, 31, 365, 366)}


def unwrapped(layout: Layout, places: dict[int, Decimal], start: Decimal | None) -> dict[int, Decimal]:
    """Numbers of periods that begin again, as at New Year, counted on instead. Raises InputError if in doubt."""
    if (last := _LAST.get(layout.period or "")) is None or len(places) < 2:
        return places
    for offsets in (list(places), list(places)[::-1]):
        if (carried := _carried(offsets, places, last)) is not None:
            return carried
    # A pivot table sorts January before December.
    values = sorted(set(places.values()))
    before, after = max(pairwise(values), key=lambda pair: pair[1] - pair[0], default=(0, 0))
    if layout.period == "day" or not last[0] * 0.9 <= values[-1] <= last[-1] or after - before < last[0] / 3:
        return places
    if start is None:
        raise layout.position.error(
            next(offset for offset, place in places.items() if place == after),
            f"no {layout.period} lies between {before} and {after}; give --start {after - 1} if testing began then and "
            f"ran into the next year, or --start {values[0] - 1} if those between had no failure",
        )
    if start < before:
        return places
    return {offset: place + values[-1] * (place <= before) for offset, place in places.items()}


def _carried(offsets: list[int], places: dict[int, Decimal], last: Sequence[int]) -> dict[int, Decimal] | None:
    """If the numbers only ever fall from the end of a year or month to its beginning: what they then come to."""
    carried, added = {offsets[0]: places[offsets[0]]}, Decimal(0)
    for earlier, later in pairwise(offsets):
        if places[later] < places[earlier]:
            if not any(end * 0.9 <= places[earlier] <= end for end in last) or places[later] > 1 + last[0] / 10:
                return None
            added += places[earlier]
        carried[later] = places[later] + added
    return carried if added else None


def check_first_interval(layout: Layout, places: Sequence[Decimal], first_row: int, clocks: int = 1) -> None:
    """For the distinct positions of one of the clocks of a table with no --start.

    Raises InputError if the first is far from 0.
    """
    first = places[0]
    if layout.period and first > 100_000:
        raise layout.position.error(
            first_row,
            f"{first} may be a year with its {layout.period}; write it as 2025-W10, 2025-03 or 2025-03-14, or give "
            "--start 0 if it counts from the beginning of testing",
        )
    if layout.counted:
        steps = [later - earlier for earlier, later in pairwise(places)]
        # Periods are numbered evenly, where other intervals vary.
        times = 1 if layout.period else 2 if len(steps) > 2 and len(set(steps)) == 1 else 3 if len(steps) > 1 else 8
        usual = min(steps, default=Decimal(1)) if layout.period else max(steps, default=first)
        if layout.period == "day" and steps and first <= max(steps):  # days without a failure are often left out
            return
        doubtful, start = first > times * usual, first - (steps[0] if steps and not layout.period else usual)
    else:
        doubtful, start = begins_late(first, places[-1] - first, len(places) - 1, clocks), first
    if doubtful:
        raise layout.position.error(
            first_row,
            f"counting from 0 to {first} would make the first interval far longer than the rest; give --start with "
            f"where testing began, such as --start {start}, or --start 0 if it did begin at 0",
        )


def begins_late(first: Decimal, rest: Decimal, gaps: int, clocks: int = 1) -> bool:
    """At a steady rate, the first gap is k times the n others together with a chance of (1 + k)^-n."""
    return 0 < rest < first and gaps * math.log10(1 + first / rest) > (3 if gaps > 2 else 7) + math.log10(clocks)


def long_interval(places: Sequence[Decimal]) -> int | None:
    """Of the ends of counted intervals: which closes one far longer than all the rest, as a slip of the pen would."""
    steps = [later - earlier for earlier, later in pairwise(places)]
    longest = max(steps, default=Decimal(0))
    return steps.index(longest) + 1 if len(steps) > 2 and longest > 5 * (sum(steps) - longest) > 0 else None


def tested_places(
    layout: Layout, ends: dict[int, Decimal], starts: Sequence[Decimal]
) -> tuple[Decimal, dict[int, Decimal]]:
    """For intervals in order of their ends: where the first begins, and each end less the idle time before it."""
    assert layout.start is not None
    spans = list(dict.fromkeys((starts[offset], end) for offset, end in ends.items()))
    # Days 1 to 7 and 8 to 14 leave nothing out.
    inclusive = all(later[0] - earlier[1] == 1 for earlier, later in pairwise(spans))
    inclusive &= len(spans) > 1 and all(start == int(start) for start, _ in spans) and spans[0][0] > 0
    origin = reached = spans[0][0] - inclusive
    places, idle, previous = {}, Decimal(0), None
    for offset, end in ends.items():
        if (span := (starts[offset] - inclusive, end)) != previous:
            if not reached <= span[0] <= end or (span[0] > reached and not (layout.counted or layout.outcome)):
                raise layout.start.error(
                    offset,
                    f"{starts[offset]} to {end} does not follow on from {reached}; mend it, give --source-column if "
                    "several systems have their own clocks, or --start-column none if it is not where testing began",
                )
            idle, reached, previous = idle + span[0] - reached, end, span
        places[offset] = end - idle
    return origin, places
