"""Newton's method for a maximum in two coordinates, with derivatives from one vectorised call a step.

The function must be smooth and on the scale of a log-likelihood, which the tolerances assume. The search stops once
|p| + |q| passes 250, and a maximum that no point of the starting grid leads to is missed.
"""

from collections.abc import Callable
from math import atan2, cos, inf, isfinite, sin, sqrt
from typing import NamedTuple

import numpy as np

from stopline.stats.history import Floats

# Values at columns of first and second coordinates.
Function = Callable[[Floats, Floats], Floats]

_STENCIL_P: Floats = np.array([[0.0], [1], [-1], [0], [0], [1], [-1]])
_STENCIL_Q: Floats = np.array([[0.0], [0], [0], [1], [-1], [1], [-1]])
_LONGEST_STEP = 2.0
_FARTHEST = 250.0
# Less curvature than this leaves a coordinate free over hundreds of e-folds: the top of a slope, not a peak.
_PLATEAU = 1e-5


class Axis(NamedTuple):
    """A principal direction at a point, with the slope along it and the curvature (positive at a peak)."""

    p: float
    q: float
    slope: float
    curvature: float


class Maximum(NamedTuple):
    """Where a search ended. Unless `is_interior`, the function rises or stays level without end."""

    p: float
    q: float
    value: float
    is_interior: bool = False
    axes: tuple[Axis, ...] = ()


def in_blocks(function: Callable[..., Floats], width: int, *columns: Floats) -> Floats:
    """`function(*columns)`, a few rows at a time if each row spreads over so many observations that memory matters."""
    rows = max(1, 250_000 // width)
    if len(columns[0]) <= rows:
        return function(*columns)
    starts = range(0, len(columns[0]), rows)
    return np.concatenate([function(*(column[start : start + rows] for column in columns)) for start in starts])


def grid_maximum(function: Function, ps: Floats, qs: Floats, size: float, limit: float = -inf) -> Maximum:
    """Search from the best three local maxima of the grid `ps` × `qs`, and return the greatest result.

    `size` is the number of observations. A search ends early once it is only closing in on the known value `limit`.
    """
    grid = function(ps.repeat(len(qs))[:, None], np.tile(qs, len(ps))[:, None]).reshape(len(ps), len(qs))
    grid[~np.isfinite(grid)] = -inf
    columns = grid.argmax(axis=1).tolist()
    ridge = [-inf, *grid.max(axis=1).tolist(), -inf]
    rows = [row for row in range(len(ps)) if ridge[row] < ridge[row + 1] >= ridge[row + 2]]
    rows.sort(key=lambda row: -ridge[row + 1])
    best = Maximum(0.0, 0.0, -inf)
    for row in rows[:3]:
        if best.is_interior and best.value > limit and ridge[row + 1] < best.value - 3 - size / 10:
            break
        maximum = local_maximum(function, float(ps[row]), float(qs[columns[row]]), size, limit)
        if maximum.value > best.value:
            best = maximum
    return best


def local_maximum(function: Function, p: float, q: float, size: float, limit: float = -inf) -> Maximum:
    """The maximum that ascent from (p, q) reaches."""
    tolerance = 1e-9 + 1e-14 * size
    best = Maximum(p, q, -inf)
    dp = dq = 0.0
    hp = hq = 1e-3
    reach = _LONGEST_STEP
    for _ in range(150):
        p, q = best.p + dp, best.q + dq
        values = function(p + hp * _STENCIL_P, q + hq * _STENCIL_Q).tolist()
        if not (isfinite(sum(values)) and values[0] >= best.value):
            dp, dq, reach = dp / 3, dq / 3, (abs(dp) + abs(dq)) / 3
            if reach < 1e-9:
                break
            continue
        axes, bend_p, bend_q = _derivatives(values, hp, hq)
        hp, hq = min(1e-3, 3e-3 * sqrt(size / bend_p)), min(1e-3, 3e-3 * sqrt(size / bend_q))
        best = Maximum(p, q, values[0], False, axes)
        dp = dq = gain = 0.0
        for axis in axes:
            step = max(-reach, min(axis.slope / max(axis.curvature, 1e-300), reach))
            dp, dq, gain = dp + step * axis.p, dq + step * axis.q, gain + step * axis.slope
        if gain < tolerance or abs(p) + abs(q) > _FARTHEST:
            break
        if 0 <= limit - best.value < 1e-4 and abs(limit - best.value - gain) < gain / 4:
            return best
        reach = min(2 * reach, _LONGEST_STEP)
    settled = all(axis.curvature > _PLATEAU and axis.slope**2 < 1e5 * tolerance * axis.curvature for axis in best.axes)
    return best._replace(is_interior=settled and bool(best.axes))


def _derivatives(values: list[float], hp: float, hq: float) -> tuple[tuple[Axis, Axis], float, float]:
    """The principal axes, and the size of the curvature along each coordinate."""
    centre, p_up, p_down, q_up, q_down, both_up, both_down = values
    slope_p, slope_q = (p_up - p_down) / (2 * hp), (q_up - q_down) / (2 * hq)
    sag_p, sag_q = 2 * centre - p_up - p_down, 2 * centre - q_up - q_down
    pp, qq = sag_p / (hp * hp), sag_q / (hq * hq)
    pq = (2 * centre - both_up - both_down - sag_p - sag_q) / (2 * hp * hq)
    angle = atan2(2 * pq, pp - qq) / 2
    c, s = cos(angle), sin(angle)
    steep = Axis(c, s, c * slope_p + s * slope_q, pp * c * c + 2 * pq * c * s + qq * s * s)
    gentle = Axis(-s, c, c * slope_q - s * slope_p, pp * s * s - 2 * pq * c * s + qq * c * c)
    return (steep, gentle), abs(pp) + 1e-300, abs(qq) + 1e-300
