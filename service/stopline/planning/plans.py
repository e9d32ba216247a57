"""A policy's plan: its true risks and the testing it needs, beside the fixed-length test."""

from collections.abc import Callable, Sequence
from functools import partial
from math import inf
from typing import Literal, NamedTuple

from stopline.contract.policies import Policy
from stopline.contract.policy_fields import PlannedCurve
from stopline.planning.exact_wald import WaldPlan
from stopline.planning.fixed_length import fixed_length
from stopline.planning.outcomes import Outcomes, OutOfReach, share_error
from stopline.planning.simulation import HEARTBEATS, simulate
from stopline.rules.scenarios import Scenarios, at_rate, on_curve
from stopline.stats.truths import Truth

_FIXED_LENGTHS = 10
_MOST_FAILURES = 20_000  # a simulated run is left off before it expects this many


class Request(NamedTuple):
    """`rates` and `curves` are truths to try, in place of the usual ones."""

    rates: Sequence[float] = ()
    curves: Sequence[PlannedCurve] = ()
    runs: int | None = None
    horizon: float | None = None
    seed: int = 0


class Point(NamedTuple):
    truth: Truth
    outcomes: Outcomes


class Risk(NamedTuple):
    """The chance of the wrong decision under `truth`, and its standard error if it was simulated."""

    value: float
    error: float | None
    truth: Truth


class FixedTest(NamedTuple):
    exposure: float | None  # None if the curve never expects enough failures
    most_failures: int
    alpha: float
    beta: float


class Plan(NamedTuple):
    """`curve` holds the `points`, those that the risks were read from, and more either side."""

    policy: Policy
    method: Literal["exact", "simulation"] | None = None
    why_not: str | None = None
    points: Sequence[Point] = ()
    curve: Sequence[Point] = ()
    alpha: Risk | None = None
    beta: Risk | None = None
    soonest_accept: float | None = None  # with no failure at all; infinity if even that is never accepted
    fixed: FixedTest | None = None
    fixed_at_true_risks: FixedTest | None = None
    can_reject: bool = True
    beta_is_a_bound: bool = False  # the true risk cannot exceed it
    heartbeats: int | None = None  # in each simulated run, if their number bears on its outcome


def plan(policy: Policy, request: Request, progress: Callable[[float], None] = lambda done: None) -> Plan:
    """A policy that cannot be planned gives a plan with `why_not`. `progress` hears the share that is done."""
    if not (rule := policy.rule()).decides:
        return Plan(policy, why_not=f"{rule.name} decides nothing, so there is nothing to plan")
    tried = rule.scenarios()
    named = [at_rate(tried.objective, rate) for rate in request.rates] + [
        on_curve(tried.objective, each) for each in request.curves
    ]
    evidence = rule.untried_evidence()
    known = Plan(
        policy,
        soonest_accept=_soonest_accept(policy),
        fixed=_fixed(tried, policy.alpha, policy.beta),
        can_reject=evidence.reject_threshold is not None or policy.max_exposure is not None,
        beta_is_a_bound=tried.objective is not None,
        heartbeats=None if evidence.continuous else HEARTBEATS,
    )
    at_risk = [truth for truth in (tried.good, tried.bad, tried.ceiling) if truth]
    truths = _distinct([*at_risk, *(named or tried.points + tried.beyond)])
    try:
        solve = _solver(known, request, tried)
        found = {}
        for done, truth in enumerate(truths):
            found[_identity(truth)] = Point(truth, solve(truth, partial(_report, progress, done, len(truths))))
            progress((done + 1) / len(truths))
    except OutOfReach as error:
        return known._replace(why_not=str(error))
    alpha, beta = _risks(tried, lambda truth: found[_identity(truth)].outcomes)
    exact = tried.exact_rates is not None
    if exact and alpha and beta and min(alpha.value, beta.value, 1 - alpha.value - beta.value) > 1e-9:
        known = known._replace(fixed_at_true_risks=_fixed(tried, alpha.value, beta.value))
    return known._replace(
        method="exact" if exact else "simulation",
        points=[found[_identity(truth)] for truth in named or tried.points],
        curve=sorted(found.values(), key=lambda point: _better_first(point.truth)),
        alpha=alpha,
        beta=beta,
    )


def _report(progress: Callable[[float], None], done: int, truths: int, share: float) -> None:
    progress((done + share) / truths)


def _identity(truth: Truth) -> object:
    return truth.mean if truth.rate is None else truth.rate


def _distinct(truths: list[Truth]) -> list[Truth]:
    firsts: dict[object, Truth] = {}
    for truth in truths:
        firsts.setdefault(_identity(truth), truth)
    return list(firsts.values())


def _better_first(truth: Truth) -> tuple[bool, float]:
    """Constant rates, then curves; the better first."""
    return (True, -truth.reaches(1e-3)) if truth.rate is None else (False, truth.rate)


def _solver(known: Plan, request: Request, tried: Scenarios) -> Callable[[Truth, Callable[[float], None]], Outcomes]:
    policy = known.policy
    least, budget = policy.min_exposure or 0.0, policy.max_exposure or inf
    exact = tried.exact_rates and WaldPlan(*tried.exact_rates, policy.alpha, policy.beta, least, budget)
    needed = min(max(least, (known.fixed and known.fixed.exposure) or 0.0), budget, request.horizon or inf)

    def solve(truth: Truth, progress: Callable[[float], None]) -> Outcomes:
        if exact and truth.rate is not None:
            return exact.at(truth.rate)
        if tried.bad and tried.bad.reaches(_MOST_FAILURES / 2) < needed:
            raise OutOfReach(
                f"a run takes over {_MOST_FAILURES // 2:,} failures, too many to simulate; "
                "raise the ratio or lower min_exposure"
            )
        horizon = request.horizon or _usual_horizon(policy, tried, truth)
        horizon = min(horizon, budget, _short_of(truth.reaches(_MOST_FAILURES)))
        if truth.by(horizon) > _MOST_FAILURES:
            raise OutOfReach(f"{truth.name} has over {_MOST_FAILURES:,} failures at once, too many to simulate")
        at_risk = truth in (tried.bad, tried.ceiling) or (truth == tried.good and not tried.may_never_end)
        return simulate(policy, truth, horizon, request.runs, request.seed, progress, thorough=at_risk)

    return solve


def _usual_horizon(policy: Policy, tried: Scenarios, truth: Truth) -> float:
    """Long enough that going on would change little: ten fixed-length tests, well after the truth has become good."""
    least, budget = policy.min_exposure or 0.0, policy.max_exposure or inf
    if tried.horizon is not None:
        return min(budget, _rounded(1.1 * least + tried.horizon(truth)))
    assert tried.bad is not None and tried.ratio is not None
    enough = tried.bad.reaches(_FIXED_LENGTHS * fixed_length(tried.ratio, policy.alpha, policy.beta).expected)
    enough += max(1.1 * least, 0.0 if truth.good_from in (None, inf) else 3 * (truth.good_from or 0.0))
    # A budget not far beyond is worth following to its end. Tests that end by themselves need no horizon short of it.
    return budget if budget < inf and (budget <= 4 * enough or not tried.may_never_end) else _rounded(enough)


def _rounded(exposure: float) -> float:
    return float(f"{min(exposure, 1e60):.2g}")


def _short_of(exposure: float) -> float:
    """A round figure strictly under it, since a curve may leap there."""
    return float(f"{0.94 * exposure:.2g}")


def _soonest_accept(policy: Policy) -> float | None:
    evidence = policy.rule().untried_evidence()
    if not evidence.continuous:
        return None
    soonest = max(evidence.crossing(), policy.min_exposure or 0.0)
    return soonest if soonest <= (policy.max_exposure or inf) else inf


def _fixed(tried: Scenarios, alpha: float, beta: float) -> FixedTest | None:
    if tried.ratio is None or tried.bad is None:
        return None
    test = fixed_length(tried.ratio, alpha, beta)
    exposure = tried.bad.reaches(test.expected)
    return FixedTest(exposure if exposure < inf else None, test.most_failures, alpha, beta)


def _risks(tried: Scenarios, under: Callable[[Truth], Outcomes]) -> tuple[Risk | None, Risk | None]:
    if tried.good is None or tried.bad is None:
        return None, None
    good, bad = under(tried.good), under(tried.bad)
    alpha = Risk(good.reject_probability, good.reject_probability_error, tried.good)
    if tried.ceiling is not None:
        # A component at its ceiling may rightly run out of budget, so only the reject line counts against it.
        ceiling = under(tried.ceiling)
        wronged = ceiling.reject_probability - ceiling.budget_probability
        if wronged >= alpha.value and ceiling.runs:
            alpha = Risk(wronged, share_error(wronged, ceiling.runs), tried.ceiling)
    return alpha, Risk(bad.accept_probability, bad.accept_probability_error, tried.bad)


def cautions(policy: Policy) -> list[str]:
    """What is valid in a policy, but is unlikely to be meant."""
    never = "nothing can ever be accepted: even with no failure, max_exposure or the curve runs out first"
    return [never] * (_soonest_accept(policy) == inf) + policy.rule().cautions()
