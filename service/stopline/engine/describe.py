"""A run as the contract shows it: its status and its record."""

from math import inf

from stopline.contract.record import RunRecord, Stretch
from stopline.contract.status import SIGNALS, Point, Signal, Status
from stopline.engine.estimates import Fields, outlook_fields
from stopline.engine.gauges import is_guaranteed
from stopline.engine.path import path_point, sample
from stopline.engine.run import Run
from stopline.engine.wording import signals, summary
from stopline.stats.forecast import constant_rate_outlook
from stopline.stats.models import curve

_TO_ACCEPT = ("exposure_to_accept", "likely_exposure_to_accept")


def status_fields(campaign: str, component: str, number: int, run: Run, closed: bool) -> Fields:
    run.estimates.examine()
    trial, t = run.trial, run.exposure
    reason = trial.reason_at(t)
    if closed and trial.decision == "continue" and run.policy.test != "watch":
        reason = "closed"
    accept, reject = trial.values(t)
    accept_line, reject_line = trial.lines(t)
    forecast = _forecast(run, closed)
    return {
        "campaign": campaign,
        "component": component,
        "run": number,
        "test": run.policy.test,
        "policy": run.policy_fields,
        "unit": run.clock.unit,
        "decision": trial.decision,
        "reason": reason,
        "summary": summary(run, reason, forecast["exposure_to_accept"]),
        "guaranteed": is_guaranteed(run),
        "closed": closed,
        "exposure": t,
        "failures": run.failures + run.untested,
        "refused": run.refused,
        "decided_at": trial.decided_at and {"exposure": trial.decided_at[0], "failures": trial.decided_at[1]},
        "evidence": {
            "accept": None if accept is None else {"value": accept, "threshold": trial.accept_threshold},
            "reject": None if reject is None else {"value": reject, "threshold": trial.reject_threshold()},
        },
        "accept_line": accept_line,
        "reject_line": reject_line,
        "fit": run.estimates.shown_fit,
        "forecast": forecast,
        "signals": signals(run),
    }


def _forecast(run: Run, closed: bool) -> Fields:
    estimates, t, failures = run.estimates, run.exposure, run.failures + run.untested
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
    trial, t = run.trial, run.exposure
    if trial.decision == "accept":
        return 0.0, 0.0
    if trial.decision == "reject" or closed or run.untested:
        why = "Failures without a position have yet to be tested."
        why = "The run is rejected." if trial.decision == "reject" else "The run is closed." if closed else why
        return why, why
    fitted = run.estimates.shown
    if fitted is None and t > 0 and run.failures:
        fitted = curve("homogeneous", {"a": run.failures / t})
    if (crossings := trial.crossings(t, fitted)) is None:
        why = "No test is set." if run.policy.test == "watch" else "The band's lines may move or never be reached."
        return why, why
    soonest, likely = crossings
    if soonest == inf or soonest > trial.max_exposure:
        why = "Even with no more failures, the evidence cannot accept within max_exposure."
        return why, why
    if fitted is None:
        return soonest - t, "No rate can be estimated yet."
    if likely == inf:
        return soonest - t, "At the fitted rate, the evidence is not expected to reach the accept threshold."
    if likely > trial.max_exposure:
        return soonest - t, "At the fitted rate, max_exposure is expected to run out first."
    return soonest - t, likely - t


def after_late_arrival(final: Status, claimed: int, reported_failures: bool) -> Status:
    """A closed run's decision stands, but a failure that it never weighed voids its guarantee."""
    code = "refused_after_close"
    others = [signal for signal in final.signals if signal.code != code]
    return final.model_copy(
        update={
            "refused": final.refused + claimed,
            "guaranteed": final.guaranteed and not reported_failures,
            "signals": [*others, Signal(code=code, message=SIGNALS[code])],
        }
    )


def run_record(status: Status, run: Run | None, last_heard: float | None) -> RunRecord:
    if run is None:
        return RunRecord(status=status, times=[], stretches=[], path=[], last_heard=last_heard)
    log = run.log
    counted = zip(log.starts, log.ends, log.counts, strict=True)
    stretches = [Stretch(start=0.0, end=0.0, failures=log.at_zero)] if log.at_zero else []
    stretches += [Stretch(start=start, end=end, failures=int(count)) for start, end, count in counted]
    at_start = Run(run.policy).trial
    path = [
        path_point(sample(at_start, 0.0, 0)),
        *run.path.points(),
        path_point(sample(run.trial, run.exposure, run.failures)),
    ]
    accepted = run.trial.accepted_at
    return RunRecord(
        status=status,
        times=list(log.times),
        stretches=stretches,
        path=path,
        accepted_at=Point(exposure=accepted[0], failures=accepted[1]) if accepted else None,
        last_heard=last_heard,
    )
