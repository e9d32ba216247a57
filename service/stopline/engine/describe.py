"""A run as the contract shows it: its status and its record."""

from math import inf

from stopline.contract.record import RunRecord, Stretch
from stopline.contract.status import SIGNALS, Point, Signal, Status
from stopline.engine.assessment import Assessment
from stopline.engine.estimates import Fields, outlook_fields
from stopline.engine.path import path_point, sample
from stopline.engine.run import Run
from stopline.engine.signals import signals
from stopline.presentation.summary import summary
from stopline.stats.forecast import constant_rate_outlook
from stopline.stats.models import curve

_TO_ACCEPT = ("exposure_to_accept", "likely_exposure_to_accept")


def status_fields(campaign: str, component: str, number: int, run: Run, closed: bool) -> Fields:
    now = run.assessment
    now.estimates.examine()
    decider, t = now.decider, now.exposure
    accept, reject = decider.values(t)
    accept_line, reject_line = decider.evidence.lines(t)
    fields: Fields = {
        "campaign": campaign,
        "component": component,
        "run": number,
        "test": run.policy.test,
        "policy": run.policy_fields,
        "unit": run.positions.unit,
        "decision": decider.decision,
        "reason": run.reason(closed),
        "summary": "",
        "guaranteed": run.guaranteed(),
        "closed": closed,
        "exposure": t,
        "failures": now.failures + now.untested,
        "refused": now.refused,
        "decided_at": decider.decided_at and {"exposure": decider.decided_at[0], "failures": decider.decided_at[1]},
        "evidence": {
            "accept": None if accept is None else {"value": accept, "threshold": decider.evidence.accept_threshold},
            "reject": None if reject is None else {"value": reject, "threshold": decider.reject_threshold()},
        },
        "accept_line": accept_line,
        "reject_line": reject_line,
        "fit": now.estimates.shown_fit,
        "forecast": _forecast(run, closed),
        "signals": [{"code": code, "message": SIGNALS[code] + more} for code, more in signals(run).items()],
    }
    fields["summary"] = summary(fields, run.rule)
    return fields


def _forecast(run: Run, closed: bool) -> Fields:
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
    now = run.assessment
    log = now.log
    counted = zip(log.starts, log.ends, log.counts, strict=True)
    stretches = [Stretch(start=0.0, end=0.0, failures=log.at_zero)] if log.at_zero else []
    stretches += [Stretch(start=start, end=end, failures=int(count)) for start, end, count in counted]
    at_start = Assessment(run.rule).decider
    path = [
        path_point(sample(at_start, 0.0, 0)),
        *now.path.points(),
        path_point(sample(now.decider, now.exposure, now.failures)),
    ]
    accepted = now.decider.accepted_at
    return RunRecord(
        status=status,
        times=list(log.times),
        stretches=stretches,
        path=path,
        accepted_at=Point(exposure=accepted[0], failures=accepted[1]) if accepted else None,
        last_heard=last_heard,
    )
