"""The signals that come from the statistics."""

from math import inf

from stopline.engine.assessment import Assessment
from stopline.presentation.numbers import amount, number
from stopline.stats.interval_curves import poisson_bounds

_CHART_SIGNAL_LASTS = 1.1  # until exposure has grown by a tenth
_FAR_ABOVE = 2  # times the objective, at the low end of the fitted interval
_FEWEST_FAILURES = 20


def assessment_signals(now: Assessment, unit: str) -> dict[str, str]:
    """By code: what to add to the contract's message for it."""
    found = {}
    for code, at in (("chart_alarm", now.monitors.alarm_at), ("chart_improvement", now.monitors.improvement_at)):
        if at is not None and now.exposure <= at * _CHART_SIGNAL_LASTS:
            found[code] = f" Latest at {amount(at, unit)}."
    burst = now.decider.evidence.burst
    if now.clusters_uncovered():
        found["clustering"] = _remedy(now)
    elif now.bursts.measured is not None and burst > 1:
        found["bursts"] = f" Measured burst: {number(burst, 2)}."
    if _cannot_reject(now):
        found["cannot_reject"] = " Fix the build, or set a `ceiling` or `max_exposure` so that the run can end."
    if now.estimates.poor_fit:
        found["poor_fit"] = ""
    return found


def _remedy(now: Assessment) -> str:
    if now.decider.evidence.measures_burst:
        return " More testing can make up for it, as the burst is measured. Or name each `incident`, or give `burst`."
    if now.bursts.understated:
        return " They vary more than the policy's `burst` allows for."
    return " Count each incident once, and send coarse times as counts."


def _cannot_reject(now: Assessment) -> bool:
    """A rate that is high but falling fast enough is what a growth test waits for, and no cause for alarm."""
    decider, estimates = now.decider, now.estimates
    endless = decider.evidence.reject_threshold is None and decider.max_exposure == inf
    if not (endless and estimates.objective and decider.decision == "continue" and now.failures >= _FEWEST_FAILURES):
        return False
    estimates.examine()
    outlook = estimates.outlook or {}
    rate, wait = outlook.get("rate"), outlook.get("exposure_to_objective")
    low = (rate["low"] or 0.0) if rate else poisson_bounds(now.failures)[0] / (now.exposure or inf)
    return low >= _FAR_ABOVE * estimates.objective and not wait
