"""A live run's numbers, without the cost of a whole status."""

from collections.abc import Collection, Mapping
from itertools import islice
from typing import NamedTuple

from stopline.contract.status_parts import Decision
from stopline.engine.run import Run
from stopline.engine.signals import signals
from stopline.engine.sources import Sources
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
    signals: Collection[str]  # the codes of those that stand
    left_out: Mapping[str, int]  # failures that do not count, by cause
    set_aside: int
    has_sources: bool
    open_sources: int
    lost_sources: int
    awaited_sources: int
    awaited_since: float | None
    waiting_failures: int


def gauges(run: Run, number: int, clock: float | None) -> Gauges:
    now = run.assessment
    decider, estimates, t = now.decider, now.estimates, now.exposure
    accept, reject = decider.values(t)
    fit = estimates.shown_fit if estimates.shown else None
    rate = None if run.rule.compares_arms else estimates.outlook and estimates.outlook["rate"]  # it would pool the arms
    sources, left_out = run.sources, run.history.fold.counting.left_out
    silent, awaited, awaited_since = _waits(sources, clock) if sources.open else (False, 0, None)
    return Gauges(
        number,
        run.policy.test,
        run.positions.unit,
        decider.decision,
        run.reason(),
        run.guaranteed() and not silent,
        now.all_failures,
        now.refused,
        t,
        accept,
        decider.evidence.accept_threshold,
        reject,
        decider.reject_threshold(),
        *decider.lines(t),
        fit["model"] if fit else None,
        fit["params"] if fit else None,
        rate["estimate"] if rate else None,
        estimates.objective,
        now.monitors.alarms,
        [*signals(run), *["silent_source"] * silent],
        left_out,
        run.builds.set_aside,
        sources.active,
        len(sources.open),
        sources.lost,
        awaited,
        awaited_since,
        decider.waiting,
    )


def _waits(sources: Sources, clock: float | None) -> tuple[bool, int, float | None]:
    """Whether any source is silent, how many are silent or awaited, and since when the first has been."""
    silent, awaited = sources.silent(clock) if clock else [], sources.awaited()
    longest = [*silent[:1], *(sources.open[name] for name in islice(awaited, 1))]
    since = min((source.since for source in longest if source.since is not None), default=None)
    return bool(silent), len(awaited) + sum(source.name not in awaited for source in silent), since


def condition(run: Run, clock: float) -> Condition:
    now = run.assessment
    way_to_reject = share_of(now.decider.values(now.exposure)[1], now.decider.reject_threshold())
    silent = bool(run.sources.open and run.sources.silent(clock))
    lacks_guarantee = run.rule.decides and (silent or not run.guaranteed())
    codes = [*signals(run), *["silent_source"] * silent]
    return Condition(now.decider.decision, run.reason(), False, lacks_guarantee, now.refused, way_to_reject, codes)
