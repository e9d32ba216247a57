"""A run's forecast, as the contract has it."""

from math import inf

from stopline.contract.work_calendar import WorkCalendar
from stopline.engine.estimates import Fields, outlook_fields
from stopline.engine.run import Run
from stopline.stats.forecast import constant_rate_outlook
from stopline.stats.models import curve

_TO_ACCEPT = ("exposure_to_accept", "likely_exposure_to_accept")


def forecast_fields(run: Run, closed: bool, calendar: WorkCalendar | None) -> Fields:
    now = run.assessment
    estimates, t, failures = now.estimates, now.exposure, now.failures + now.untested
    fitted = estimates.outlook
    if fitted is None:
        outlook = constant_rate_outlook(failures, t, estimates.objective, run.policy.mission)
        fitted = outlook_fields(outlook, t, failures)
    forecast = dict(fitted)
    why_not = dict(forecast.pop("why_not"))
    for name, answer in zip(_TO_ACCEPT, _to_accept(run, closed), strict=True):
        if isinstance(answer, str):
            forecast[name], why_not[name] = None, answer
        else:
            forecast[name] = answer
    forecast["why_not"] = why_not
    return forecast


def _to_accept(run: Run, closed: bool) -> tuple[float | str, float | str]:
    """More exposure to accept, if nothing fails and if failures go on as fitted; or why there is no answer."""
    now = run.assessment
    decider, t = now.decider, now.exposure
    if decider.decision == "accept":
        return 0.0, 0.0
    if decider.decision == "reject" or closed or now.untested:
        why = "Failures without a position have yet to be tested."
        why = "The run is rejected." if decider.decision == "reject" else "The run is closed." if closed else why
        return why, why
    fitted = now.estimates.shown
    if fitted is None and t > 0 and now.failures:
        fitted = curve("homogeneous", {"a": now.failures / t})
    if (crossings := decider.crossings(t, fitted)) is None:
        why = "This test cannot say when it will accept." if run.rule.decides else "No test is set."
        return why, why
    soonest, likely = crossings
    if soonest == inf or soonest > decider.max_exposure:
        why = "Even with no more failures, the evidence cannot accept within max_exposure."
        return why, why
    if fitted is None:
        return soonest - t, "No rate can be estimated yet."
    if likely == inf:
        return soonest - t, "At the fitted rate, the evidence is not expected to reach the accept threshold."
    if likely > decider.max_exposure:
        return soonest - t, "At the fitted rate, max_exposure is expected to run out first."
    return soonest - t, likely - t
