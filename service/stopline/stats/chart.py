"""The control chart: each gap between failures in expected failures, and each count against its expectation.

The hypothesis is that failures are a Poisson process with the given curve. A gap is then a unit exponential and a count
is Poisson, and the `exact` limits leave at most 0.135% on each side. The `paper` limits are shares of the curve's total
A, and alarm falsely with probability 1 − e^(−0.00135·A), so they suit only a small A.

Source of the chart and the `paper` limits:
Satya Prasad, Sreenivasa Rao and Kantham, "Monitoring Software Reliability using Statistical Process Control: An MMLE
Approach", 2011, section 3.
"""

from array import array
from collections.abc import Mapping
from math import ceil, inf, log1p, sqrt
from typing import NamedTuple

import numpy as np
from scipy.special import pdtr, pdtrc

from stopline.stats.history import History
from stopline.stats.models import Curve, curve

ALARM, IN_CONTROL, IMPROVEMENT = -1, 0, 1
STREAK = -2  # within the limits by itself, but one of several in a row that together are not

# The chance that a normal value lies three standard deviations out on one side.
TAIL = 0.00135
_LOWER = -log1p(-TAIL)
_CENTRE = -log1p(-0.5)
_UPPER = -log1p(TAIL - 1)
_LONGEST_STREAK = 8
_STREAK_TAIL = TAIL / 50  # each point lies in many streaks, and one streak marks several points


class ChartPoint(NamedTuple):
    """A difference m(next failure) − m(failure `number`), or, if `counted`, the count of stretch `number`.

    A difference alarms below `lower`; a count alarms above `upper`.
    """

    number: int
    exposure: float
    value: float
    lower: float
    upper: float
    state: int
    counted: bool = False


def limits(total: float | None) -> tuple[float, float, float]:
    """The lower limit, centre line and upper limit: the papers' shares of `total`, or the exact ones for None."""
    return (_LOWER, _CENTRE, _UPPER) if total is None else (TAIL * total, 0.5 * total, (1 - TAIL) * total)


# `chart` has an argument of that name.
_limits_for = limits


def paper_total(model: str, params: Mapping[str, float]) -> float | None:
    """What `paper` limits are shares of: the curve's total, or else its `a`.

    None where `a` is not a number of failures, so that exact limits apply.
    """
    return None if model in ("homogeneous", "power_law") else curve(model, params).total or params["a"]


def judge_gap(difference: float, total: float | None) -> int:
    """The state of one gap, measured in expected failures. A gap of zero is a coarse clock, not an alarm."""
    if total is None:
        lower, upper = _LOWER, _UPPER
    else:
        lower, upper = TAIL * total, (1 - TAIL) * total
    if difference < lower:
        return ALARM if difference > 0 else IN_CONTROL
    return IMPROVEMENT if difference > upper else IN_CONTROL


def leading_in_control(fitted: Curve, times: list[float]) -> int:
    """How many gaps between these rising times, from the first on, are surely within the exact limits."""
    with np.errstate(all="ignore"):
        means = fitted.a * fitted.shape(np.frombuffer(array("d", times)), fitted.b, fitted.c)
        gaps, doubt = means[1:] - means[:-1], 1e-6 + 1e-9 * means[-1]  # far more than rounding
        within = (gaps > _LOWER + doubt) & (gaps < _UPPER - doubt)
    first_out = int(within.argmin())
    return len(within) if within[first_out] else first_out


def judge_count(expected: float, count: int) -> int:
    """The state of one count against the Poisson quantiles.

    A stretch of no length is a tie, and a lone failure had to fall in some stretch: neither is an alarm.
    """
    excess = count - expected
    if not 0 < expected < inf or excess * excess < 4 * expected:
        return IN_CONTROL
    if excess > 0:
        return ALARM if count > 1 and pdtrc(count - 1, expected) < TAIL else IN_CONTROL
    return IMPROVEMENT if pdtr(count, expected) < TAIL else IN_CONTROL


def count_limits(expected: float) -> tuple[int, int]:
    """The least and the greatest count that are in control."""
    reach = 3 * sqrt(expected)
    lower, upper = max(int(expected - reach) - 1, 0), ceil(expected + reach) + 3
    for _ in range(8):
        lower += judge_count(expected, lower) == IMPROVEMENT
        upper -= judge_count(expected, upper) == ALARM
    return lower, upper


def chart(history: History, model: str, params: Mapping[str, float], limits: str = "exact") -> list[ChartPoint]:
    """Every point of a history under one curve, in order of exposure. `limits` is "exact" or "paper"."""
    fitted = curve(model, params)
    total = paper_total(model, params) if limits == "paper" else None
    lower, _, upper = _limits_for(total)
    stretches = list(zip(history.starts.tolist(), history.ends.tolist(), history.counts.tolist(), strict=True))
    points = []
    for number, (start, end, count) in enumerate(stretches, 1):
        expected = fitted.expected(start, end - start) if end > start else 0.0
        if 0 < expected < 1e18:
            # Exact failures inside a stretch are part of what it was expected to hold.
            held = round(count) + int(
                history.times.searchsorted(end, "right") - history.times.searchsorted(start, "right")
            )
            points.append(ChartPoint(number, end, held, *count_limits(expected), judge_count(expected, held), True))
    times = history.times.tolist()
    busy = history.counts > 0
    starts, ends = history.starts[busy], history.ends[busy]
    starts.sort()
    ends.sort()
    # A gap with counted failures somewhere in it is not the gap between two successive failures.
    interrupted = (starts.searchsorted(history.times[1:]) > ends.searchsorted(history.times[:-1], "right")).tolist()
    for number, skipped in enumerate(interrupted, 1):
        before, after = times[number - 1], times[number]
        difference = fitted.expected(before, after - before) if after > before else 0.0
        if not skipped and difference < inf:
            points.append(ChartPoint(number, after, difference, lower, upper, judge_gap(difference, total)))
    return sorted(points, key=lambda point: point.exposure)


def with_streaks(
    points: list[ChartPoint], history: History, model: str, params: Mapping[str, float]
) -> list[ChartPoint]:
    """Where a failure a stretch is the most there can be, as in runs, no single point can show a surge."""
    fitted, busy = curve(model, params), history.counts > 0
    ends = np.concatenate([history.times, history.ends[busy]])
    order = ends.argsort(kind="stable")
    ends, starts = ends[order], np.concatenate([history.times, history.starts[busy]])[order]
    seen = np.append(0.0, np.concatenate([np.ones(len(history.times)), history.counts[busy]])[order].cumsum())
    by_start, by_end = [np.array([fitted.mean(t) for t in each.tolist()]) for each in (starts, ends)]
    marked, alarms = set[float](), {each.exposure for each in points if each.state == ALARM and each.counted}
    for length in range(3, min(_LONGEST_STREAK, len(ends)) + 1):
        with np.errstate(invalid="ignore"):
            expected = by_end[length - 1 :] - by_start[: 1 - length]
        further = seen[length:] - seen[:-length] - 1  # the first had to fall somewhere
        for first in np.flatnonzero((expected > 0) & (pdtrc(further - 1, expected) < _STREAK_TAIL)).tolist():
            # A streak that holds an alarming count is explained by it.
            within = ends[first : first + length].tolist()
            if alarms.isdisjoint(within):
                marked.update(within)
    return [
        each._replace(state=STREAK) if each.state == IN_CONTROL and each.exposure in marked else each for each in points
    ]
