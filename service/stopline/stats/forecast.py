"""What a fit says about the present and the future, each answer with a 90% interval or the reason there is none.

A forecast assumes that failures go on along the fitted curve, so that testing and fixing go on as before. `objective`
and `mission` are positive, or None. The intervals come from `interval_curves`; with no fit they are exact Poisson
bounds on a constant rate. No verdict's risk rests on them.
"""

from collections.abc import Sequence
from math import exp, inf

from stopline.stats.fitted import Fitted
from stopline.stats.history import History
from stopline.stats.interval_curves import ScaledCurve, interval_curves, poisson_bounds
from stopline.stats.outlook import Interval, Outlook

# Beyond this, a figure says nothing but "unbounded".
_HUGE = 1e100

# A fit says nothing of use beyond this many times the exposure, or the failures, that it rests on.
FURTHEST = 20

_IF_NONE_FAILED = poisson_bounds(0)[1]

_FIELDS = ("rate", "mtbf", "faults_remaining", "reliability", "exposure_to_objective")
_NO_OBJECTIVE = "There is no objective to meet."
_NO_TOTAL = "The best-fitting curve never levels off, so it implies no total number of faults."
_TOO_MANY = "The curve has hardly begun to level off, so it is too soon to tell how many faults remain."
_UNBOUNDED = "Failures are coming too fast of late, or too unevenly, for any forecast."
_TOO_FAR = "The rate is falling too slowly to tell when it will meet the objective."
_NOT_FALLING = "The rate is not falling towards the objective, so more testing alone will not meet it."


def forecast(
    history: History, fits: list[Fitted], objective: float | None, mission: float | None, burst: float = 1.0
) -> Outlook:
    """The outlook under the first of `fits`, as `rank` orders them. Its rivals widen the intervals.

    Without a `mission`, reliability is over a tenth of the exposure so far.
    """
    curves, now, seen = interval_curves(history, fits, burst), history.end, history.failures
    if not curves:
        if _takes_constant_rate(fits[0]):
            return constant_rate_outlook(seen, now, objective, mission)
        return _no_outlook(fits[0].note or "The model has no fit.", mission)
    rates = [rate for rate, _, _ in curves]
    low, highest = _extremes(rates)
    if highest * now > FURTHEST * seen:
        return _no_outlook(_UNBOUNDED, mission)
    mission = mission or now / 10
    why_not = {}
    faults = until = None
    _, best, _ = curves[0]
    if best is not None and best.remaining(now) < _HUGE:
        faults = _interval(
            [scale * shape.remaining(now) if shape and shape.total else inf for _, shape, scale in curves]
        )
        if (faults := _within(faults, FURTHEST * seen)) is None:
            why_not["faults_remaining"] = _TOO_MANY
    else:
        why_not["faults_remaining"] = _NO_TOTAL
    if objective and (wait := _wait(curves[0], now, objective)) < _HUGE:
        until = _interval([wait, *[_wait(edge, now, objective) for edge in curves[1:]]])
        if (until := _within(until, FURTHEST * now)) is None:
            why_not["exposure_to_objective"] = _TOO_FAR
    else:
        why_not["exposure_to_objective"] = _NOT_FALLING if objective else _NO_OBJECTIVE
    failures = _failures_within(curves, now, mission)
    # No fit can show more than testing with no failure would have, nor measure a rate too low to have given one.
    # Such a rate is capped at one failure in all the testing, with no lower bound.
    spotless, measurable = _IF_NONE_FAILED / now, rates[0] * now >= 1 - 1e-9
    rate, high = rates[0] if measurable else 1 / now, max(highest, spotless)
    low = low if measurable and low * now * FURTHEST >= 1 else 0.0
    fewest, most = _extremes(failures)
    most = max(most, spotless * mission) if high == spotless else most
    return Outlook(
        Interval(_finite(rate), _finite(low), _finite(high)),
        Interval(_inverse(rate), _inverse(high), _inverse(low)),
        faults,
        mission,
        Interval(exp(-(failures[0] if measurable else min(rate * mission, most))), exp(-most), exp(-fewest)),
        until,
        why_not,
    )


def expected_failures(
    history: History, fits: list[Fitted], spans: Sequence[float], burst: float = 1.0
) -> list[Interval] | None:
    """The failures expected in each span from now, with the bounds behind `reliability`. None without an outlook."""
    curves, now, seen = interval_curves(history, fits, burst), history.end, history.failures
    if not curves:
        if not (_takes_constant_rate(fits[0]) and seen and now > 0):
            return None
        curves = [(count / now, None, 1.0) for count in (seen, *poisson_bounds(seen))]
    return [_interval(_failures_within(curves, now, span)) for span in spans]


def constant_rate_outlook(failures: int, exposure: float, objective: float | None, mission: float | None) -> Outlook:
    """Exact Poisson bounds on a rate taken as constant. With no failures there is a bound but no estimate."""
    if exposure <= 0:
        return _no_outlook("There is no exposure yet.", mission)
    mission = mission or exposure / 10
    fewest, most = poisson_bounds(failures)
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
        mission,
        Interval(exp(-rate * mission) if failures else None, exp(-high * mission), exp(-low * mission)),
        wait,
        why_not,
    )


def _takes_constant_rate(unfitted: Fitted) -> bool:
    return unfitted.limit is not None or unfitted.status in ("no_failures", "too_few_failures", "too_few_stretches")


def _no_outlook(reason: str, mission: float | None) -> Outlook:
    return Outlook(None, None, None, mission, None, None, dict.fromkeys(_FIELDS, reason))


def _failures_within(curves: list[ScaledCurve], now: float, span: float) -> list[float]:
    return [scale and scale * shape.expected(now, span) if shape else rate * span for rate, shape, scale in curves]


def _wait(scaled: ScaledCurve, now: float, objective: float) -> float:
    rate, shape, scale = scaled
    if shape is None or not scale:
        return 0.0 if rate <= objective else inf
    return shape.settles_at(objective / scale or 5e-324, now) - now


def _interval(values: list[float]) -> Interval:
    """The first value, between the least and the greatest."""
    least, greatest = _extremes(values)
    return Interval(_finite(values[0]), _finite(least), _finite(greatest))


def _extremes(values: list[float]) -> tuple[float, float]:
    least = greatest = values[0]
    for value in values:
        if value < least:
            least = value
        elif value > greatest:
            greatest = value
    return least, greatest


def _within(found: Interval, limit: float) -> Interval | None:
    """Without what lies beyond the limit."""
    if found.estimate is None or found.estimate > limit:
        return None
    return found if found.high is None or found.high <= limit else Interval(found.estimate, found.low, None)


def _finite(value: float) -> float | None:
    return value if value < _HUGE else None


def _inverse(value: float) -> float | None:
    return 1 / value if value * _HUGE > 1 else None
