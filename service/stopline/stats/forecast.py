"""What a fit says about the present and the future, each answer with a 90% interval or the reason there is none."""

from collections.abc import Sequence
from functools import lru_cache
from math import exp, hypot, inf, log, sqrt
from typing import NamedTuple

from scipy.special import gammaincinv

from stopline.stats.fitted import Fitted, Z
from stopline.stats.fitting import fit, with_uncertainty
from stopline.stats.history import History
from stopline.stats.models import MODELS, Curve, curve
from stopline.stats.models.base import safe_exp

# A model whose AIC trails the best by this much is no longer in the running.
_REACH = 4.0
# Beyond this, a figure says nothing but "unbounded".
_HUGE = 1e100

_FIELDS = ("rate", "mtbf", "faults_remaining", "reliability", "exposure_to_objective")
_NO_OBJECTIVE = "There is no objective to meet."
_NO_TOTAL = "The best-fitting curve never levels off, so it implies no total number of faults."
_NOT_FALLING = "The rate is not falling towards the objective, so more testing alone will not meet it."


class Interval(NamedTuple):
    """An estimate between 90% bounds. None is a bound that does not exist, or an estimate the data cannot give."""

    estimate: float | None
    low: float | None
    high: float | None


class Outlook(NamedTuple):
    """`reliability` is the chance of no failure in the next `mission`; `exposure_to_objective` is counted from now."""

    rate: Interval | None
    mtbf: Interval | None
    faults_remaining: Interval | None
    reliability: Interval | None
    exposure_to_objective: Interval | None
    mission: float | None
    why_not: dict[str, str]


# One curve's rate now, faults remaining, failures in the mission, and further exposure to the objective.
_Answers = tuple[float, float, float, float]


def forecast(history: History, fits: Sequence[Fitted], objective: float | None, mission: float | None) -> Outlook:
    """The outlook under the first of `fits`, as `rank` orders them. Its rivals widen the intervals.

    Without a `mission`, reliability is over a tenth of the exposure so far.
    """
    now = float(history.end)
    usable = [fitted for fitted in fits if fitted.params is not None]
    if not usable:
        return _without_fit(history, fits[0] if fits else None, objective, mission)
    best = usable[0]
    assert best.params is not None
    mission = mission or now / 10
    estimate = _answers(curve(best.model, best.params), None, now, mission, objective)
    rows = [estimate]
    if best.estimator != "mle" or best.limit:
        # Only at the likelihood's maximum does its curvature measure the uncertainty.
        usable = _maxima(history, usable)
    # A constant background rate this low would most likely have left no trace, whichever model fits best.
    unseen = Z * Z / 2 / now if len(fits) > 1 else 0.0
    for fitted in usable:
        behind = (fitted.aic or 0.0) - (usable[0].aic or 0.0)
        if behind < _REACH:
            share = sqrt(1 - behind / _REACH)
            rows += _edges(with_uncertainty(history, fitted), share, unseen, now, mission, objective)
    return _outlook(estimate, rows, mission, objective)


def constant_rate_outlook(failures: int, exposure: float, objective: float | None, mission: float | None) -> Outlook:
    """Exact Poisson bounds on a rate taken as constant. With no failures there is a bound but no estimate."""
    if exposure <= 0:
        return _no_outlook("There is no exposure yet.", mission)
    mission = mission or exposure / 10
    fewest, most = _poisson_bounds(failures)
    rate, low, high = failures / exposure, fewest / exposure, most / exposure
    why_not = {"faults_remaining": "It takes a fitted growth curve to tell how many faults remain."}
    wait = None
    if objective is None:
        why_not["exposure_to_objective"] = _NO_OBJECTIVE
    elif high <= objective:
        wait = Interval(0.0, 0.0, 0.0)
    else:
        why_not["exposure_to_objective"] = "It takes a fitted growth curve to tell when the objective will be met."
    return Outlook(
        Interval(_finite(rate) if failures else None, _finite(low), _finite(high)),
        Interval(_inverse(rate), _inverse(high), _inverse(low)),
        None,
        Interval(exp(-rate * mission) if failures else None, exp(-high * mission), exp(-low * mission)),
        wait,
        mission,
        why_not,
    )


@lru_cache(maxsize=2048)
def _poisson_bounds(count: float) -> tuple[float, float]:
    return float(gammaincinv(count, 0.05)) if count else 0.0, float(gammaincinv(count + 1, 0.95))


def _without_fit(history: History, best: Fitted | None, objective: float | None, mission: float | None) -> Outlook:
    if best is not None and best.limit not in (None, "homogeneous"):
        return forecast(history, [fit(history, str(best.limit))], objective, mission)
    if best is None or best.limit or best.status in ("no_failures", "too_few_failures", "too_few_stretches"):
        return constant_rate_outlook(history.failures, history.end, objective, mission)
    return _no_outlook(best.note or "The model has no fit.", mission)


def _no_outlook(reason: str, mission: float | None) -> Outlook:
    return Outlook(None, None, None, None, None, mission, dict.fromkeys(_FIELDS, reason))


def _maxima(history: History, fits: list[Fitted]) -> list[Fitted]:
    maxima = []
    for fitted in fits:
        maximum = fit(history, fitted.model, given=fitted.params)
        if maximum.params is None or maximum.limit:
            maximum = fit(history, maximum.limit or "homogeneous")
        if maximum.params is not None:
            maxima.append(maximum)
    return sorted(maxima, key=lambda maximum: maximum.aic or 0.0)


def _edges(
    fitted: Fitted, share: float, unseen: float, now: float, mission: float, objective: float | None
) -> list[_Answers]:
    """The answers of the curves at the edge of a fit's interval, of which it has only this share to spend."""
    assert fitted.params is not None
    kind, n = MODELS[fitted.model], fitted.failures
    rate = curve(fitted.model, fitted.params).intensity(now)
    fewest, most = _poisson_bounds(n)
    shape_error = Z * fitted.rate_error
    rows = []
    for side, shape in fitted.alternatives or ((1.0, None), (-1.0, None)):
        width = hypot(log((most if side > 0 else fewest) / n), shape_error)
        edge = rate * exp(min(side * share * width, 200.0))
        if side == 1.0 and edge < unseen:
            edge = unseen
        if shape is None:
            rows.append((edge, inf, edge * mission, 0.0 if objective and edge <= objective else inf))
        else:
            rows.append(_answers(kind(1.0, *shape), edge, now, mission, objective))
    return rows


def _answers(shape: Curve, rate: float | None, now: float, mission: float, objective: float | None) -> _Answers:
    """A curve's answers once it is scaled to have `rate` now, or as it stands."""
    own = shape.intensity(now)
    if rate is None:
        rate = own
    if not (0 < own < inf and rate > 0):
        return rate, 0.0 if shape.total else inf, rate * mission, 0.0 if objective and rate <= objective else inf
    scale = min(safe_exp(log(rate) - log(own)), 1e300)
    wait = shape.settles_at(max(objective / scale, 5e-324), now) - now if objective else inf
    return rate, scale * shape.remaining(now), scale * shape.expected(now, mission), wait


def _outlook(estimate: _Answers, rows: list[_Answers], mission: float, objective: float | None) -> Outlook:
    rate, remaining, failures, wait = estimate
    rates, remainders, missions, waits = zip(*rows, strict=True)
    low, high = min(rates), max(rates)
    why_not = {}
    faults = until = None
    if remaining < _HUGE:
        faults = Interval(remaining, min(remainders), _finite(max(remainders)))
    else:
        why_not["faults_remaining"] = _NO_TOTAL
    if wait < _HUGE:
        until = Interval(wait, min(waits), _finite(max(waits)))
    else:
        why_not["exposure_to_objective"] = _NOT_FALLING if objective else _NO_OBJECTIVE
    return Outlook(
        Interval(_finite(rate), _finite(low), _finite(high)),
        Interval(_inverse(rate), _inverse(high), _inverse(low)),
        faults,
        Interval(exp(-failures), exp(-max(missions)), exp(-min(missions))),
        until,
        mission,
        why_not,
    )


def _finite(value: float) -> float | None:
    return value if value < _HUGE else None


def _inverse(value: float) -> float | None:
    return 1 / value if value * _HUGE > 1 else None
