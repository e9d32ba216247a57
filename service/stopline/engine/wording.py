"""A run's status in sentences, for someone who has never heard of a sequential test."""

from stopline.contract.policies import Policy
from stopline.contract.status import SIGNALS
from stopline.engine.estimates import Fields
from stopline.engine.run import Run

_CHART_SIGNAL_LASTS = 1.1  # until exposure has grown by a tenth

_WAITING = {
    "undecided": "Keep testing",
    "min_exposure": "Keep testing: the evidence is good, but the minimum exposure is not reached",
    "late_failure": "Keep testing: a late or refused failure withdrew the accept",
    "no_fit": "Keep testing: there is no fit to centre the band on",
    "band_too_wide": "Keep testing: the band's delta is not less than the fitted parameter",
    "closed": "Closed without a decision",
    "watching": "Watching only",
    "no_policy": "No policy matches this name, so it holds its campaign back",
}


def _amount(value: float) -> str:
    return f"{value:,.0f}" if 1e3 <= value < 1e12 else f"{value:.4g}"


def _count(failures: int) -> str:
    return "no failures" if not failures else "1 failure" if failures == 1 else f"{failures:,} failures"


def _span(exposure: float, unit: str) -> str:
    amount = _amount(exposure)
    return f"{amount} {unit.removesuffix('s') if amount == '1' else unit}"


def _rate(rate: float, unit: str) -> str:
    return f"{_amount(rate)} per {unit.removesuffix('s')}"


def summary(run: Run, reason: str, to_accept: float | None) -> str:
    unit, trial = run.clock.unit, run.trial
    if trial.decided_at is None:
        so_far = (
            f"{_WAITING[reason]}. {_count(run.failures + run.untested).capitalize()} in {_span(run.exposure, unit)}"
        )
        return f"{so_far}; another {_span(to_accept, unit)} without one would accept." if to_accept else f"{so_far}."
    exposure, failures = trial.decided_at
    verdict = "Accepted" if trial.decision == "accept" else "Rejected"
    return f"{verdict} at {_span(exposure, unit)} with {_count(failures)}: {_finding(run.policy, reason, unit)}."


def _finding(policy: Policy, reason: str, unit: str) -> str:
    if reason == "budget_exhausted":
        return "the testing budget ran out before there was enough evidence to accept"
    if reason == "regressed":
        return "it had been accepted, but failures have since come too fast"
    accepted = reason == "accept_boundary"
    if policy.objective is not None:
        return f"the rate is now below {_rate(policy.objective, unit)}" if accepted else "failures exceed the ceiling"
    if policy.test == "wald":
        good, bad = policy.wald_rates()
        return f"the rate is below {_rate(bad, unit)}" if accepted else f"the rate is above {_rate(good, unit)}"
    if policy.test == "baseline":
        return (
            f"it is not {policy.ratio:g} times worse than the baseline" if accepted else "it is worse than the baseline"
        )
    return f"the count crossed the band's {'accept' if accepted else 'reject'} line, which guarantees no risk"


def signals(run: Run) -> list[Fields]:
    monitors, unit, found = run.monitors, run.clock.unit, {}
    for code, at in (("chart_alarm", monitors.alarm_at), ("chart_improvement", monitors.improvement_at)):
        if at is not None and run.exposure <= at * _CHART_SIGNAL_LASTS:
            found[code] = f" Latest at {_span(at, unit)}."
    if monitors.clusters.fired:
        found["clustering"] = " Count each incident once, and send coarse times as counts."
    if run.estimates.poor_fit:
        found["poor_fit"] = ""
    if run.clock.gap_count:
        found["gap"] = f" Gaps so far: {run.clock.gap_count:,}."
    if run.clock.doubtful:
        found["doubtful_origin"] = " `reset` again, with an `at`."
    if run.late:
        found["late_failures"] = f" So far: {run.late:,}."
    if run.untested:
        found["untested_failures"] = f" Waiting: {run.untested:,}."
    if run.refused:
        found["refused"] = f" They count as {_count(run.refused)}; `stopline dead-letters` says why."
    if run.policy_ignored:
        found["policy_ignored"] = ""
    return [{"code": code, "message": SIGNALS[code] + more} for code, more in found.items()]
