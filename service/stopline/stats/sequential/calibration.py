"""The test between two rates that holds both true risks within a budget, for the least mean testing.

Put a price on each error. Backward induction over a grid of exposures then gives the stops with the least mean testing
(averaged over the two rates) plus the price of their errors. The prices are searched until the exact risks are just
within the stated ones. A stored run keeps its prices, so the way from prices to stops must never change.

No count is accepted at the end that a fixed test of that length would not accept, so β also holds for a component that
reports only once. That makes the shortest budget the fixed test's.
"""

from functools import lru_cache
from math import ceil, exp, floor, inf, log, log1p
from typing import NamedTuple

import numpy as np

from stopline.stats.sequential.stops import FixedStop, Stops, fixed_stops, shortest_fixed
from stopline.stats.sequential.walk import chances, walk

MOST_FAILURES = 500  # that the fixed test may allow

_STEPS = 256
_LONGEST = 2.5  # fixed tests. A budget beyond that would save next to nothing
_SCALES, _TILTS, _SEARCHED = 11, 9, 8.0
_TOLERANCE = 1 + 1e-6  # for prices that another machine found

Prices = tuple[float, ...]  # the logarithms of the two, over their usual sizes. None at all stands for the fixed test


class Question(NamedTuple):
    good: float
    bad: float
    alpha: float
    beta: float
    per_run: bool
    least: float
    budget: float


@lru_cache(maxsize=1024)
def shortest(asked: Question) -> FixedStop | None:
    """None if it needs MOST_FAILURES."""

    def at_most(failures: int, exposure: float, rate: float) -> float:
        return float(chances(failures + 1, exposure, rate, asked.per_run).sum())

    if asked.bad * asked.least > 2 * MOST_FAILURES:
        return None
    return shortest_fixed(at_most, asked[:2], asked[2:4], asked.per_run, asked.least, MOST_FAILURES)


@lru_cache(maxsize=1024)
def calibrate(asked: Question) -> Prices:
    """The budget must be `shortest` at least. At most 99 sets of prices are tried."""
    best: tuple[float, Prices] = _outcomes(asked, ())[2], ()
    low, high, tilt = -_SEARCHED, _SEARCHED, 0.0
    for _ in range(_SCALES):
        # Raising both prices lowers both risks. Tilting them trades one risk for the other.
        scale, stride, last_way, turned = (low + high) / 2, min((high - low) / 8, 0.5), 0, False
        for _ in range(_TILTS):
            prices = round(scale + tilt, 4), round(scale - tilt, 4)
            alpha, beta, mean = _outcomes(asked, prices)
            way = (alpha > asked.alpha) - (beta > asked.beta)
            if not way:
                break
            turned |= way == -last_way
            stride *= 0.5 if turned else 2.0 if last_way else 1.0
            tilt, last_way = max(-_SEARCHED, min(tilt + way * stride, _SEARCHED)), way
        if alpha <= asked.alpha and beta <= asked.beta:
            best, high = min(best, (mean, prices)), scale
        else:
            low = scale
    return best[1]


@lru_cache(maxsize=1024)
def holds_risks(asked: Question, prices: Prices) -> bool:
    alpha, beta, _ = _outcomes(asked, prices)
    return alpha <= asked.alpha * _TOLERANCE and beta <= asked.beta * _TOLERANCE


@lru_cache(maxsize=1024)
def stops_at(asked: Question, prices: Prices) -> Stops:
    return _stops(asked, prices)


def _outcomes(asked: Question, prices: Prices) -> tuple[float, float, float]:
    """The true α and β, and the mean testing."""
    stops = _stops(asked, prices)
    good, bad = (walk(stops, rate, asked.per_run) for rate in asked[:2])
    return 1 - good.accepted, bad.accepted, (good.mean_exposure + bad.mean_exposure) / 2


def _stops(asked: Question, prices: Prices) -> Stops:
    fixed = shortest(asked)
    assert fixed is not None
    if not prices:
        return fixed_stops(fixed)
    good, bad, alpha, beta, per_run, least, budget = asked
    end = min(budget, _LONGEST * fixed.exposure)
    grid = np.linspace(0.0, floor(end) if per_run else end, _STEPS + 1)
    grid = np.unique(np.ceil(grid)) if per_run else grid
    size = int((chances(ceil(bad * end) + 30, grid[-1], bad, per_run).cumsum() <= beta).sum())
    size = max(size, fixed.most_failures + 1)

    # Costs are in fixed tests, and for each unit of the chance of being there at the good rate.
    per_unit = log1p((bad - good) / (1 - bad)) if per_run else bad - good
    per_failure = log(bad / good) + per_unit * per_run
    likelier_bad = np.exp(np.minimum(np.arange(size) * per_failure - grid[:, None] * per_unit, 200.0))
    rejecting, accepting = exp(prices[0]) / alpha, exp(prices[1]) / beta * likelier_bad
    accepting[grid < least] = inf
    lengths = np.diff(grid)
    going_on = np.append(lengths / fixed.exposure, inf)[:, None] * (1 + likelier_bad) / 2
    stopping = np.minimum(accepting, rejecting)
    most = int(good * lengths.max() + 9 * (good * lengths.max()) ** 0.5 + 12)
    more = {length: chances(most, length, good, per_run) for length in set(lengths.tolist())}
    cost = np.append(stopping[-1], np.full(most - 1, rejecting))
    for step in range(len(lengths) - 1, -1, -1):
        going_on[step] += np.correlate(cost, more[lengths[step]])
        np.minimum(going_on[step], stopping[step], out=cost[:size])

    accepts = accepting <= np.minimum(going_on, rejecting)
    rejects = ~accepts & (rejecting <= going_on)
    size = max(int(accepts[-1].sum()), 1)
    accept_at = np.maximum.accumulate(np.maximum(grid[accepts.argmax(axis=0)], max(grid[1], least)))[:size].tolist()
    reject_until = np.maximum.accumulate(np.where(rejects, grid[:, None], -inf).max(axis=0))[:size].tolist()
    reject_until[0] = -inf
    return Stops(
        lambda failures: accept_at[failures] if failures < size else inf,
        lambda failures: reject_until[failures] if failures < size else inf,
    )
