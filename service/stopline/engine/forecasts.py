"""A run's forecast, as the contract has it."""

from math import inf

from stopline.contract.units import conversion
from stopline.contract.work_calendar import WorkCalendar
from stopline.engine.estimates import Fields, as_shares_of_runs, outlook_fields
from stopline.engine.run import Run
from stopline.stats.forecast import FURTHEST, constant_rate_outlook
from stopline.stats.kinds import new_kinds
from stopline.stats.models import curve

_FEWEST_SIGNATURES = 5


def forecast_fields(run: Run, closed: bool, calendar: WorkCalendar | None) -> Fields:
    """Each answer is a figure, or a sentence on why there is none."""
    now = run.assessment
    estimates, t, failures = now.estimates, now.exposure, now.failures + now.untested
    fitted = estimates.outlook
    if fitted is None:
        outlook = constant_rate_outlook(failures, t, estimates.objective, run.policy.mission)
        fitted = outlook_fields(outlook, t, failures)
    forecast = dict(fitted)
    why_not = dict(forecast.pop("why_not"))
    if run.history.in_runs and forecast["rate"] and now.log.history(t).at_most_one_a_unit():
        forecast |= as_shares_of_runs(forecast)
    soonest, likely = _to_accept(run, closed)
    answers = {
        "exposure_to_accept": soonest,
        "likely_exposure_to_accept": likely,
        "rate_shown": _shown(run),
        "new_kinds": _new_kinds(run, forecast["mission"]),
    }
    for name, answer in answers.items():
        forecast[name] = None if isinstance(answer, str) else answer
        if isinstance(answer, str):
            why_not[name] = answer
    for name, further in (("soonest_accept_date", soonest), ("likely_accept_date", likely)):
        forecast[name], why = _date_after(run, calendar, further)
        if why:
            why_not[name] = why
    forecast["burst"], forecast["why_not"] = now.decider.evidence.burst, why_not
    return forecast


def rate_shown(run: Run) -> float | None:
    """The forecast's field of that name."""
    return None if isinstance(shown := _shown(run), str) else shown


def _shown(run: Run) -> float | str:
    now = run.assessment
    decider, objective = now.decider, now.estimates.objective
    if not now.shows_rates() or objective is None:
        return "This test gives no bound on the rate."
    if decider.reason == "regressed" or run.held():
        return "Failures have come too fast since the accept."
    if now.exposure < decider.min_exposure:
        return "Nothing is shown before min_exposure."
    shown = now.rate_shown()
    if decider.accepted_at is not None:
        return min(shown or inf, objective)
    # Short of an accept the objective itself stands: a late failure, or a budget, may weigh more than the log shows.
    return "Too little has been tested to rule out any rate." if shown is None else max(shown, objective)


def _new_kinds(run: Run, mission: float | None) -> Fields | str:
    fold = run.history.fold
    seen = fold.counting.signatures
    if seen.occurrences < _FEWEST_SIGNATURES or not (fold.reached and mission):
        return "Too few failures have a signature."
    found = new_kinds(seen.occurrences, seen.singletons, seen.doubletons, seen.unlisted, fold.reached / mission)
    return {"seen": seen.kinds, **found._asdict()}


def _date_after(run: Run, calendar: WorkCalendar | None, further: float | str) -> tuple[str | None, str | None]:
    """The day on which that much more will have been tested, or why there is none."""
    positions = run.positions
    if calendar is None or (to_days := conversion(positions.unit, "days")) is None:
        return None, "The data has no dates."
    if isinstance(further, str):
        return None, further
    if run.assessment.decider.decision == "accept":
        return None, "The run is accepted."
    day = calendar.date_at((positions.origin + run.assessment.exposure + further) * to_days)
    return (None, "It lies beyond the calendar.") if day is None else (day.isoformat(), None)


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
        if soonest == inf and run.rule.allows_no_failure():
            why = "This test allows no failure, and there may have been one."
        return why, why
    if fitted is None:
        return soonest - t, "No rate can be estimated yet."
    if now.estimates.outlook and not now.estimates.outlook["rate"]:
        return soonest - t, now.estimates.outlook["why_not"]["rate"]
    if likely == inf:
        return soonest - t, "At the fitted rate, the evidence is not expected to reach the accept threshold."
    if likely > decider.max_exposure:
        return soonest - t, "At the fitted rate, max_exposure is expected to run out first."
    if likely - t > FURTHEST * t:
        return soonest - t, "An accept is too far off to forecast from the testing so far."
    return soonest - t, likely - t
