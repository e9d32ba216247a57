"""Whole histories for offline fits: placed as the engine places them, but with nothing merged away."""

import sys
from collections.abc import Iterable
from math import inf
from typing import ClassVar

from stopline.contract.events import Event
from stopline.contract.policies import Policy
from stopline.engine.assessment import Assessment
from stopline.engine.component import Component
from stopline.engine.failure_log import FailureLog
from stopline.engine.policy_book import PolicyBook
from stopline.engine.positions import Reading
from stopline.engine.run import Run
from stopline.rules.rule import Rule
from stopline.stats.history import History


class _WholeLog(FailureLog):
    max_times: ClassVar[int] = sys.maxsize
    max_stretches: ClassVar[int] = sys.maxsize


class _Recording(Assessment):
    """Neither tests nor fits."""

    def __init__(self, rule: Rule) -> None:
        super().__init__(rule)
        self.log = _WholeLog()
        self.estimates.due_at_failures, self.estimates.due_at_exposure = sys.maxsize, inf

    def heartbeat(self, t: float) -> int:
        if t > self.exposure:  # a row of a table of counts, which least squares needs even when it is 0
            self.log.add_stretch(self.exposure, t, 0)
        return super().heartbeat(t)


class _RecordingRun(Run):
    """Takes only a policy's unit and `max_gap`, and its word on which failures count."""

    assess: ClassVar[type[Assessment]] = _Recording

    def __init__(self, policy: Policy | None, earlier: Reading | None = None) -> None:
        super().__init__(policy and _untested(policy), earlier)

    def adopt(self, policy: Policy) -> int:
        return super().adopt(_untested(policy))


def _untested(policy: Policy) -> Policy:
    return Policy(test="watch", **policy.model_dump(include={"unit", "max_gap", "severities", "quarantine", "count"}))


class _RecordingComponent(Component):
    run_type: ClassVar[type[Run]] = _RecordingRun


def histories(events: Iterable[Event], policies: PolicyBook | None = None) -> dict[str, History]:
    """Each component's last run, by key. Raises Refused for an event that a service would refuse."""
    book = policies or PolicyBook()
    components: dict[str, Component] = {}
    for event in events:
        if event.type != "close":
            if event.key not in components:
                components[event.key] = _RecordingComponent(event.key)
            components[event.key].apply(event, lambda key, _, offered: book.choose(key, offered))
    return {key: _whole_history(component.run) for key, component in components.items() if component.run}


def _whole_history(run: Run) -> History:
    run.history.finish()
    whole = run.assessment.log.history(run.assessment.exposure)
    kept = whole.counts > 0 if len(whole.times) else whole.counts >= 0
    return History(whole.times, whole.starts[kept], whole.ends[kept], whole.counts[kept], whole.end)
