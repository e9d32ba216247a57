"""The true courses of failures that a plan tries a test against."""

from collections.abc import Callable
from math import inf
from typing import NamedTuple

from stopline.contract.policy_fields import PlannedCurve
from stopline.presentation.numbers import curve_name
from stopline.stats.models import curve
from stopline.stats.truths import Truth, along, steady


class Scenarios(NamedTuple):
    """`good` should be accepted and `bad` should not; `ceiling` is the most that should escape the reject line."""

    points: list[Truth]
    beyond: list[Truth]  # further along the operating curve
    good: Truth | None = None
    bad: Truth | None = None
    ceiling: Truth | None = None
    ratio: float | None = None  # bad over good, if a fixed-length test could ask the same question
    objective: float | None = None  # if an accept is too early while the true rate is still above it
    may_never_end: bool = False  # a bad component can run on without being rejected
    horizon: Callable[[Truth], float] | None = None  # how long to follow a truth, where `ratio` cannot say


def between_rates(low: float, high: float, low_name: str, high_name: str) -> Scenarios:
    good, bad, step = steady(low, low_name), steady(high, high_name), (high - low) / 4
    beyond = [steady(rate) for rate in (low / 2, low + step, high - step, 1.5 * high, 2 * high)]
    return Scenarios([good, steady((low + high) / 2), bad], beyond, good, bad, ratio=high / low if low else inf)


def at_rate(objective: float | None, rate: float, name: str = "") -> Truth:
    return steady(rate, name, None if objective is None else 0.0 if rate < objective else inf)


def on_curve(objective: float | None, planned: PlannedCurve, name: str = "") -> Truth:
    model, params = planned.model, planned.named_params()
    if model == "homogeneous":
        return at_rate(objective, params["a"], name)
    truth = along(model, params, name or curve_name(model, params))
    return truth if objective is None else truth._replace(good_from=_settles(model, params, objective))


def _settles(model: str, params: dict[str, float], objective: float) -> float:
    soon = 1e-9 / objective
    settled = curve(model, params).settles_at(objective, soon)
    return 0.0 if settled == soon else settled
