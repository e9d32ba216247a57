"""Plans and checked policies, for people."""

from collections.abc import Sequence
from math import inf

from stopline.cli.text import Cell, paint, table, wrap
from stopline.contract.policies import Policy
from stopline.planning.parts import FixedTest, Plan, Point, Risk
from stopline.presentation.numbers import amount, counted, number, percent
from stopline.presentation.questions import question_and_risks
from stopline.stats.truths import Truth

_INDENT = "  "
_BAR = 10


def label(policy: Policy) -> str:
    return policy.match or "*"


def checked_lines(policies: Sequence[Policy]) -> list[str]:
    lines = [line for policy in policies for line in _heading(policy)]
    return [*lines, "", "The policy is valid." if len(policies) == 1 else f"All {len(policies):,} policies are valid."]


def plan_lines(plan: Plan, seed: int) -> list[str]:
    if not plan.policy.rule().decides:
        return [*_heading(plan.policy), *_paragraph("It decides nothing, so there is nothing to plan.")]
    method = _method(plan, seed) + _bursts(plan)
    parts = [_heading(plan.policy), _risks(plan), _curve(plan), _lengths(plan), method]
    return [line for part in parts if part for line in ("", *part)][1:]


def _paragraph(text: str, colour: str | None = None) -> list[str]:
    return wrap(text, _INDENT, colour=colour)


def _indented(lines: list[str]) -> list[str]:
    return [_INDENT + line for line in lines]


def _percent(share: float) -> str:
    if 0 < share < 0.0005 or 0.9995 <= share < 1:
        return "<0.1%" if share < 0.5 else ">99.9%"
    return f"{share:.0%}" if share in (0, 1) else f"{share:.1%}"


def _heading(policy: Policy) -> list[str]:
    return [
        f"{paint(label(policy), 'bold')}  {paint(policy.test, 'cyan')}",
        *_paragraph(" ".join(question_and_risks(policy))),
    ]


def _risks(plan: Plan) -> list[str]:
    policy = plan.policy
    lines = []
    if plan.alpha and plan.beta:
        never_rejects = not plan.can_reject
        rows = [_risk_row("Accepting a bad one (beta)", policy.beta, plan.beta)]
        if not never_rejects:
            rows.append(_risk_row("Rejecting a good one (alpha)", policy.alpha, plan.alpha))
        lines = _indented(table(["Risk", "Stated", "True", "At"], rows, right={1, 2}))
        if plan.beta_is_a_bound and plan.beta.value > policy.beta:
            lines += _paragraph("The true beta cannot exceed the stated one, so the excess is sampling noise.")
        if never_rejects:
            lines += _paragraph("With no ceiling or max_exposure, a bad component runs on and is not rejected.")
        elif _exceeds(plan.alpha, policy.alpha) and policy.max_exposure:
            spent = next(point.outcomes.budget_probability for point in plan.curve if point.truth == plan.alpha.truth)
            advice = f"max_exposure cuts off {_percent(spent)} of good components, on top of alpha."
            advice += " Try calibrate = true." * (policy.test == "wald" and plan.soonest_accept != inf)
            lines += _paragraph(advice, "yellow") if spent else []
    if not policy.rule().guaranteed:
        advice = f"The {policy.test} test guarantees neither risk. To gate a release, use growth or wald."
        lines += _paragraph(advice, "yellow")
    return lines


def _exceeds(risk: Risk, stated: float) -> bool:
    return risk.value > 1.1 * stated + 2 * (risk.error or 0.0)


def _risk_row(name: str, stated: float, risk: Risk) -> list[str | Cell]:
    true = percent(risk.value) if risk.error is None else f"{100 * risk.value:.1f}% ± {100 * risk.error:.1f}"
    return [name, percent(stated), Cell(true, "yellow" if _exceeds(risk, stated) else None), risk.truth.name]


def _truth(truth: Truth) -> str:
    return truth.name if truth.rate is None else f"{number(truth.rate):<7} {truth.name}".rstrip()


def _curve(plan: Plan) -> list[str]:
    if not plan.curve:
        return []
    outcomes, unit = [point.outcomes for point in plan.curve], plan.policy.unit
    heading = "True rate" if all(point.truth.rate is not None for point in plan.curve) else "Truth"
    columns = {
        "Candidate / control" if plan.policy.rule().compares_arms else heading: [
            _truth(point.truth) for point in plan.curve
        ],
        **_mtbfs(plan),
        "Accept": [_percent(each.accept_probability) for each in outcomes],
        "": [f"{'█' * round(_BAR * each.accept_probability):·<{_BAR}}" for each in outcomes],
    }
    optional = {
        "Reject": [each.reject_probability for each in outcomes],
        "By budget": [each.budget_probability for each in outcomes],
        "Undecided": [each.undecided_probability for each in outcomes],
    }
    columns |= {name: list(map(_percent, shares)) for name, shares in optional.items() if any(shares)}
    columns["Mean failures" if plan.in_failures else f"Mean {unit}"] = [_mean(point) for point in plan.curve]
    lines = _indented(table(list(columns), zip(*columns.values(), strict=True), right=range(1, len(columns))))
    falling = [point for point in plan.curve if 0 < (point.truth.good_from or 0) < inf]
    return lines + [line for point in falling for line in ("", *_paragraph(_falling(point, unit or "")))]


def _mtbfs(plan: Plan) -> dict[str, list[str]]:
    if not plan.policy.rule().reads_as_mtbf() or plan.policy.max_exposure:  # a budget's column takes the room
        return {}
    return {"MTBF": [number(1 / point.truth.rate, 3) if point.truth.rate else "" for point in plan.curve]}


def _mean(point: Point) -> str:
    outcomes = point.outcomes
    return ("≥ " if outcomes.undecided_probability else "") + number(outcomes.mean_exposure, 3)


def _falling(point: Point, unit: str) -> str:
    outcomes, good_from = point.outcomes, point.truth.good_from or 0.0
    text = f"Under {point.truth.name} the rate meets the objective at {amount(good_from, unit)}."
    if outcomes.median_exposure_to_accept is None:
        return f"{text} No run was accepted."
    early = _percent(outcomes.early_accept_probability or 0.0)
    median = number(outcomes.median_exposure_to_accept)
    return f"{text} The median accept comes at {median}, and {early} of runs are accepted too early."


def _lengths(plan: Plan) -> list[str]:
    unit, lines = plan.policy.unit or "", []
    if plan.soonest_accept == inf:
        lines += _paragraph("Even with no failure at all, it never accepts.", "red")
    elif plan.soonest_accept is not None:
        lines += _paragraph(f"With no failure at all, it accepts at {amount(plan.soonest_accept, unit)}.")
    if plan.fixed:
        lines += _paragraph(f"A fixed test of the stated risks {_fixed(plan.fixed, unit)}.")
    if plan.fixed_at_true_risks and (plan.policy.max_exposure or plan.policy.min_exposure):
        lines += _paragraph(f"A fixed test of the true risks {_fixed(plan.fixed_at_true_risks, unit)}.")
    return lines


def _fixed(test: FixedTest, unit: str) -> str:
    if test.exposure is None:
        return "does not exist: the curve expects too few failures"
    return f"takes {amount(test.exposure, unit)}, allowing {counted(test.most_failures, 'failure')}"


def _span(values: list[float]) -> str:
    low, high = number(min(values)), number(max(values))
    return low if low == high else f"{low} to {high}"


def _exactness(plan: Plan) -> str:
    if plan.in_failures:
        return (
            "These figures are exact for equal arms, short rounds and rare failures, whatever their rate. They leave "
            "out min_exposure and max_exposure: for those, and for the testing needed, give the control's --rate."
        )
    if plan.method == "approximation" and plan.per_run:
        return "These figures are close, but test only at the end of each burst's worth of runs."
    if plan.method == "approximation":
        return "These figures take failures as Poisson, so they are only close for runs that each pass or fail."
    if plan.per_run:
        return "These figures are exact for independent runs that each pass or fail."
    return "These figures are exact."


def _bursts(plan: Plan) -> list[str]:
    if plan.why_not or getattr(plan.policy, "burst", None) in (None, 1):
        return []
    size = plan.policy.rule().burst_size()
    return _paragraph(f"Failures are taken to come {'one' if size == 1 else f'{size:,}'} at a time.", "dim")


def _method(plan: Plan, seed: int) -> list[str]:
    if plan.why_not:
        return _paragraph(f"Not planned: {plan.why_not}.", "red")
    simulated = [point.outcomes for point in plan.curve if point.outcomes.runs]
    if not simulated:
        return _paragraph(_exactness(plan), "dim")
    worst = max(max(each.accept_probability_error or 0, each.reject_probability_error or 0) for each in simulated)
    loosest = max((each.mean_exposure_error or 0) / (each.mean_exposure or 1) for each in simulated)
    text = "Simulated" if plan.method == "simulation" else f"{_exactness(plan)} Curves are simulated"
    if plan.control_rate:
        control = plan.policy.rule().rate_in_words(plan.control_rate)
        text += f" with equal arms, counted together, and the control at {control}"
    text += f": {_span([each.runs or 0 for each in simulated])} runs a row, seed {seed}."
    text += f" Standard errors are at most {100 * worst:.1f} points on a share and {loosest:.1%} of a mean."
    if horizons := [each.horizon or 0 for each in simulated if each.undecided_probability]:
        text += f" Undecided runs were left off at {_span(horizons)} {plan.policy.unit}."
    if plan.heartbeats:
        text += f" Each run is tested at its failures and at {plan.heartbeats} even heartbeats."
    return _paragraph(text, "dim")
