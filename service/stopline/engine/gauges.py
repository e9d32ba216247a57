"""A live run's numbers, without the cost of a whole status."""

from typing import NamedTuple

from stopline.contract.status import Decision
from stopline.engine.run import Run


class Gauges(NamedTuple):
    run: int
    test: str
    unit: str
    decision: Decision
    reason: str
    guaranteed: bool
    failures: int
    refused: int
    exposure: float
    accept_value: float | None
    accept_threshold: float | None
    reject_value: float | None
    reject_threshold: float | None
    accept_line: float | None
    reject_line: float | None
    model: str | None  # of the latest fit, if it gave an estimate
    params: dict[str, float] | None
    rate: float | None  # as of the latest fit
    objective: float | None
    alarms: int  # of the control chart, in this run


def is_guaranteed(run: Run) -> bool:
    ignores_failures = run.untested > 0 and run.trial.decision == "accept"
    return run.trial.guaranteed and not (run.monitors.clusters.fired or run.clock.doubtful or ignores_failures)


def gauges(run: Run, number: int) -> Gauges:
    trial, estimates, t = run.trial, run.estimates, run.exposure
    accept, reject = trial.values(t)
    fit = estimates.shown_fit if estimates.shown else None
    rate = estimates.outlook and estimates.outlook["rate"]
    return Gauges(
        number,
        run.policy.test,
        run.clock.unit,
        trial.decision,
        trial.reason_at(t),
        is_guaranteed(run),
        run.failures + run.untested,
        run.refused,
        t,
        accept,
        trial.accept_threshold,
        reject,
        trial.reject_threshold(),
        *trial.lines(t),
        fit["model"] if fit else None,
        fit["params"] if fit else None,
        rate["estimate"] if rate else None,
        estimates.objective,
        run.monitors.alarms,
    )
