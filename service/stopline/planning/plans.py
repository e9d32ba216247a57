"""A policy's plan: its true risks and the testing it needs, beside the fixed-length test."""

from collections.abc import Callable
from functools import partial
from math import inf

from stopline.contract.policies import Policy
from stopline.planning.comparison import in_failures, simulate_arms
from stopline.planning.exact import TOO_LONG, exact_outcomes, passes_or_fails
from stopline.planning.fixed_length import fixed_length, fixed_runs
from stopline.planning.outcomes import Outcomes, OutOfReach, share_error
from stopline.planning.parts import FixedTest, Plan, Point, Request, Risk
from stopline.planning.simulation import HEARTBEATS, simulate
from stopline.presentation.summary import allows_every_run_to_fail
from stopline.rules.compare import Compare
from stopline.rules.fixed_build import runs_begun
from stopline.rules.scenarios import Scenarios, at_rate, on_curve
from stopline.stats.sequential.walk import TooLong
from stopline.stats.truths import Truth

_FIXED_LENGTHS = 10
_MOST_FAILURES = 20_000  # a simulated run is left off before it expects this many


Solve = Callable[[Truth, Callable[[float], None]], Outcomes]


def plan(policy: Policy, request: Request, progress: Callable[[float], None] = lambda done: None) -> Plan:
    """A policy that cannot be planned gives a plan with `why_not`. `progress` hears the share that is done."""
    if not (rule := policy.rule()).decides:
        return Plan(policy, why_not=f"{rule.name} decides nothing, so there is nothing to plan")
    if isinstance(rule, Compare):
        return _comparison(policy, rule, request, progress)
    found = _one_arm(policy, request, passes_or_fails(rule), progress)
    stops = rule.stops()
    if found.why_not and found.per_run and stops and stops.wald_rates:
        found = _one_arm(policy, request, False, progress)
    elif not (found.per_run and rule.burst_size() > 1):
        return found
    return found._replace(method=found.method and "approximation")


def _one_arm(policy: Policy, request: Request, per_run: bool, progress: Callable[[float], None]) -> Plan:
    rule = policy.rule()
    tried, evidence, size = rule.scenarios(), rule.untried_evidence(), rule.burst_size()
    if per_run:
        tried = tried._replace(beyond=[truth for truth in tried.beyond if (truth.rate or 0) <= 1])
    named = [at_rate(tried.objective, rate) for rate in request.rates] + [
        on_curve(tried.objective, each) for each in request.curves
    ]
    soonest = _soonest_accept(policy)
    known = Plan(
        policy,
        soonest_accept=runs_begun(soonest) if per_run and soonest else soonest,
        fixed=_fixed(tried, policy.alpha, policy.beta, per_run, size),
        can_reject=evidence.reject_threshold is not None or policy.max_exposure is not None,
        beta_is_a_bound=tried.objective is not None,
        heartbeats=None if evidence.continuous else HEARTBEATS,
        per_run=per_run,
    )
    found = _solved(known, tried, named, partial(_solver, known, request, tried), progress)
    if found.why_not or rule.stops() is None:
        return found
    alpha, beta = found.alpha, found.beta
    if alpha and beta and min(alpha.value, beta.value, 1 - alpha.value - beta.value) > 1e-9:
        found = found._replace(fixed_at_true_risks=_fixed(tried, alpha.value, beta.value, per_run, size))
    return found._replace(method="exact")


def _comparison(policy: Policy, rule: Compare, request: Request, progress: Callable[[float], None]) -> Plan:
    if request.curves or len(request.rates) > 1 or 0 in request.rates:
        return Plan(policy, why_not="a comparison takes one --rate above 0, the control's, and no --curve")
    control = request.rates[0] if request.rates else None
    if control and control > 1 and rule.in_runs():
        return Plan(policy, why_not=f"each run passes or fails, so the rate cannot be {control:g}")

    def solve(truth: Truth, progress: Callable[[float], None]) -> Outcomes:
        multiple = truth.rate or 0.0
        if control is not None:
            rates, horizon = (control, multiple * control), request.horizon or inf
            return simulate_arms(rule, rates, request.runs, horizon, request.seed, progress)
        try:
            return in_failures(rule, multiple)
        except TooLong:
            raise OutOfReach(TOO_LONG) from None

    known = Plan(policy, beta_is_a_bound=True, control_rate=control, in_failures=control is None)
    found = _solved(known, rule.scenarios(), [], lambda: solve, progress)
    return found._replace(method="exact") if found.method and control is None else found


def _solved(
    known: Plan, tried: Scenarios, named: list[Truth], solver: Callable[[], Solve], progress: Callable[[float], None]
) -> Plan:
    at_risk = [truth for truth in (tried.good, tried.bad, tried.ceiling) if truth]
    truths = _distinct([*at_risk, *(named or tried.points + tried.beyond)])
    try:
        solve = solver()
        found = {}
        for done, truth in enumerate(truths):
            found[_identity(truth)] = Point(truth, solve(truth, partial(_report, progress, done, len(truths))))
            progress((done + 1) / len(truths))
    except OutOfReach as error:
        return known._replace(why_not=str(error))
    alpha, beta = _risks(tried, lambda truth: found[_identity(truth)].outcomes)
    return known._replace(
        method="simulation",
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


def _solver(known: Plan, request: Request, tried: Scenarios) -> Solve:
    policy, rule = known.policy, known.policy.rule()
    least, budget = policy.min_exposure or 0.0, policy.max_exposure or inf
    exact = (stops := rule.stops()) and exact_outcomes(rule, stops, known.per_run)
    needed = min(max(least, (known.fixed and known.fixed.exposure) or 0.0), budget, request.horizon or inf)

    def solve(truth: Truth, progress: Callable[[float], None]) -> Outcomes:
        if exact and truth.rate is not None:
            return exact(truth.rate)
        if rule.run_by_run():
            raise OutOfReach("pass/fail runs are planned at constant rates only; give --rate, and not --curve")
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
    fixed = policy.rule().burst_size() * fixed_length(tried.ratio, policy.alpha, policy.beta).expected
    enough = tried.bad.reaches(_FIXED_LENGTHS * fixed)
    enough += max(1.1 * least, 0.0 if truth.good_from in (None, inf) else 3 * (truth.good_from or 0.0))
    # A budget not far beyond is worth following to its end. Tests that end by themselves need no horizon short of it.
    return budget if budget < inf and (budget <= 4 * enough or not tried.may_never_end) else _rounded(enough)


def _rounded(exposure: float) -> float:
    return float(f"{min(exposure, 1e60):.2g}")


def _short_of(exposure: float) -> float:
    """A round figure strictly under it, since a curve may leap there."""
    return float(f"{0.94 * exposure:.2g}")


def _soonest_accept(policy: Policy) -> float | None:
    evidence = (rule := policy.rule()).untried_evidence()
    if not evidence.continuous or rule.compares_arms:
        return None
    soonest = max(evidence.crossing(), policy.min_exposure or 0.0)
    return soonest if soonest <= (policy.max_exposure or inf) else inf


def _fixed(tried: Scenarios, alpha: float, beta: float, per_run: bool, burst_size: int) -> FixedTest | None:
    if tried.ratio is None or tried.good is None or tried.bad is None:
        return None
    if per_run:
        runs = fixed_runs(tried.good.rate or 0.0, tried.bad.rate or 0.0, alpha, beta)
        return runs and FixedTest(burst_size * runs.exposure, burst_size * runs.most_failures, alpha, beta)
    test = fixed_length(tried.ratio, alpha, beta)
    exposure = tried.bad.reaches(burst_size * test.expected)
    return FixedTest(exposure if exposure < inf else None, burst_size * test.most_failures, alpha, beta)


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
    rule = policy.rule()
    lax = allows_every_run_to_fail(rule, rule.unit or "")
    return [never] * (_soonest_accept(policy) == inf) + ([lax] if lax else []) + rule.cautions()
