"""A live run's numbers, without the cost of a whole status."""

from typing import NamedTuple

from stopline.contract.status import Decision
from stopline.engine.run import Run
from stopline.engine.signals import signals
from stopline.presentation.trouble import Condition, share_of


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


def gauges(run: Run, number: int) -> Gauges:
    now = run.assessment
    decider, estimates, t = now.decider, now.estimates, now.exposure
    accept, reject = decider.values(t)
    fit = estimates.shown_fit if estimates.shown else None
    rate = estimates.outlook and estimates.outlook["rate"]
    return Gauges(
        number,
        run.policy.test,
        run.positions.unit,
        decider.decision,
        run.reason(),
        run.guaranteed(),
        now.failures + now.untested,
        now.refused,
        t,
        accept,
        decider.evidence.accept_threshold,
        reject,
        decider.reject_threshold(),
        *decider.evidence.lines(t),
        fit["model"] if fit else None,
        fit["params"] if fit else None,
        rate["estimate"] if rate else None,
        estimates.objective,
        now.monitors.alarms,
    )


def condition(run: Run) -> Condition:
    now = run.assessment
    way_to_reject = share_of(now.decider.values(now.exposure)[1], now.decider.reject_threshold())
    lacks_guarantee = run.rule.decides and not run.guaranteed()
    return Condition(
        now.decider.decision, run.reason(), False, lacks_guarantee, now.refused, way_to_reject, signals(run)
    )
