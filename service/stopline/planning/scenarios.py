"""The true courses of failures that a plan tries a policy against, and how long it follows each."""

from math import inf
from typing import NamedTuple

from stopline.contract.limits import MAX_EXPOSURE
from stopline.contract.policies import MODEL_PARAMETERS, PlannedCurve, Policy
from stopline.planning.fixed_length import fixed_length
from stopline.stats.models import curve
from stopline.stats.truths import Truth, along, steady

_FIXED_LENGTHS = 10
_BAND_FAILURES = 400


class Scenarios(NamedTuple):
    """`good` should be accepted and `bad` should not; `ceiling` is the most that should escape the reject line."""

    points: list[Truth]
    beyond: list[Truth]  # further along the operating curve
    good: Truth | None = None
    bad: Truth | None = None
    ceiling: Truth | None = None


def curve_name(model: str, params: dict[str, float]) -> str:
    return f"{model}:" + ",".join(f"{name}={value:.4g}" for name, value in sorted(params.items()))


def at_rate(policy: Policy, rate: float, name: str = "") -> Truth:
    objective = policy.objective
    return steady(rate, name, None if objective is None else 0.0 if rate < objective else inf)


def on_curve(policy: Policy, planned: PlannedCurve, name: str = "") -> Truth:
    model, params = planned.model, {str(key): value for key, value in planned.params.items()}
    if model == "homogeneous":
        return at_rate(policy, params["a"], name)
    truth = along(model, params, name or curve_name(model, params))
    if policy.objective is None:
        return truth
    return truth._replace(good_from=_settles(model, params, policy.objective))


def _settles(model: str, params: dict[str, float], objective: float) -> float:
    soon = 1e-9 / objective
    settled = curve(model, params).settles_at(objective, soon)
    return 0.0 if settled == soon else settled


def scenarios(policy: Policy) -> Scenarios:
    return {"wald": _wald, "growth": _growth, "baseline": _baseline, "band": _band}[policy.test](policy)


def _wald(policy: Policy) -> Scenarios:
    low, high = policy.wald_rates()
    good, bad, step = steady(low, "good_rate"), steady(high, "bad_rate"), (high - low) / 4
    beyond = [steady(rate) for rate in (low / 2, low + step, high - step, 1.5 * high, 2 * high)]
    return Scenarios([good, steady((low + high) / 2), bad], beyond, good, bad)


def _growth(policy: Policy) -> Scenarios:
    assert policy.objective is not None and policy.ratio is not None
    objective, ratio = policy.objective, policy.ratio
    good, bad = at_rate(policy, objective / ratio, "objective / ratio"), at_rate(policy, objective, "objective")
    beyond = [at_rate(policy, objective / ratio / 2)]
    ceiling = None
    if isinstance(policy.ceiling, PlannedCurve):
        ceiling = on_curve(policy, policy.ceiling, "ceiling")
        params = policy.ceiling.params
        worse = policy.ceiling.model_copy(update={"params": {**params, "a": ratio * params["a"]}})
        beyond += [ceiling, on_curve(policy, worse, "ceiling × ratio")]
    elif policy.ceiling is not None:
        ceiling = bad if policy.ceiling == objective else at_rate(policy, policy.ceiling, "ceiling")
        beyond += [ceiling, at_rate(policy, ratio * policy.ceiling, "ceiling × ratio")]
    if not isinstance(policy.ceiling, PlannedCurve):
        # Fifty faults, found at first at ten times the objective.
        falling = PlannedCurve.model_construct(model="goel_okumoto", params={"a": 50.0, "b": objective / 5})
        beyond.append(on_curve(policy, falling))
    return Scenarios([good, at_rate(policy, (objective / ratio + objective) / 2), bad], beyond, good, bad, ceiling)


def _baseline(policy: Policy) -> Scenarios:
    assert policy.ratio is not None

    def times(multiple: float) -> Truth:
        name = "baseline" if multiple == 1 else f"baseline × {multiple:.4g}"
        return along(policy.model, policy.curve_params() or {}, name, multiple)

    good, bad = times(1), times(policy.ratio)
    return Scenarios([good, times((1 + policy.ratio) / 2), bad], [times(0.5), times(2 * policy.ratio)], good, bad)


def _band(policy: Policy) -> Scenarios:
    model, centre = policy.model, policy.curve_params()
    if centre is None:
        # The policy names no curve, so try one that delta fits inside, at sizes a hundredfold apart.
        steps = policy.band_steps({"b": 0.01, "c": 1.0}) if policy.delta else {}
        shape = {"b": 2 * steps.get("b", 0.5 if model in ("burr3", "power_law") else 0.005)}
        if "c" in MODEL_PARAMETERS[model]:
            imperfection = (policy.given_params() or {"c": 0.05})["c"]
            shape["c"] = imperfection if model == "imperfect_debugging" else 2 * steps.get("c", 0.5)
        sizes = [{"a": size, **shape} for size in (10.0, 100.0, 1000.0)]
        return Scenarios([along(model, params, curve_name(model, params)) for params in sizes], [])
    steps = policy.band_steps(centre)
    moved = [{name: value + side * steps.get(name, 0.0) for name, value in centre.items()} for side in (-1, 0, 1)]
    names = [f"{', '.join(steps)} {moves}" for moves in ("− delta", "as given", "+ delta")]
    truths = [along(model, params, name) for params, name in zip(moved, names, strict=True)]
    if model == "burr3":  # its edges may cross, so neither is the good one throughout
        return Scenarios(truths, [])
    good, bad = sorted((truths[0], truths[2]), key=lambda truth: -truth.reaches(centre["a"] / 100))
    return Scenarios(truths, [], good, bad)


def usual_horizon(policy: Policy, tried: Scenarios, truth: Truth) -> float:
    """Long enough that going on would change little: ten fixed-length tests, well after the truth has become good."""
    least, budget = policy.min_exposure or 0.0, policy.max_exposure or inf
    if policy.test == "band":
        return min(budget, _rounded(1.1 * least + _played_out(truth)))
    assert tried.bad is not None
    enough = tried.bad.reaches(_FIXED_LENGTHS * fixed_length(ratio_of(policy), policy.alpha, policy.beta).expected)
    enough += max(1.1 * least, 0.0 if truth.good_from in (None, inf) else 3 * (truth.good_from or 0.0))
    # A budget not far beyond is worth following to its end. Tests that end by themselves need no horizon short of it.
    return budget if budget < inf and (budget <= 4 * enough or policy.test != "growth") else _rounded(enough)


def ratio_of(policy: Policy) -> float:
    good, bad = policy.wald_rates() if policy.test == "wald" else (1.0, policy.ratio or 2.0)
    return bad / good


def _played_out(truth: Truth) -> float:
    """Where a curve has had most of its failures, or very many."""
    count = min(_BAND_FAILURES, 0.99 * truth.by(MAX_EXPOSURE))
    return min(truth.reaches(count), MAX_EXPOSURE) if count else MAX_EXPOSURE


def _rounded(exposure: float) -> float:
    return float(f"{min(exposure, 1e60):.2g}")
