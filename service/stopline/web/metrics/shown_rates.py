"""The rate that each run has shown. It costs many times the run's other figures, so it is kept between scrapes.

A kept figure is used only while nothing but clean testing has been added, which leaves it true, if cautious.
"""

from collections.abc import Iterable
from time import monotonic
from typing import NamedTuple
from weakref import WeakKeyDictionary

from stopline.engine.assessment import Assessment
from stopline.engine.component import Component
from stopline.engine.forecasts import rate_shown
from stopline.engine.run import Run


class _Kept(NamedTuple):
    basis: tuple[object, ...]
    exposure: float
    rate: float | None
    made: float


_kept: WeakKeyDictionary[Assessment, _Kept] = WeakKeyDictionary()


def shown_rate(run: Run) -> float | None:
    """None too if it has yet to be worked out again."""
    kept = _kept.get(run.assessment)
    return None if kept is None or kept.rate is None or kept.basis != _basis(run) else kept.rate


def out_of_date(components: Iterable[Component]) -> Iterable[tuple[float, Run]]:
    """The runs whose figures are out of date, each with when its last was made."""
    for component in components:
        if (run := component.run) is not None:
            if (kept := _kept.get(run.assessment)) is None:
                yield 0.0, run
            elif kept.exposure != run.assessment.exposure or kept.basis != _basis(run):
                yield kept.made, run


def work_out(run: Run) -> None:
    now, rate = run.assessment, None
    try:
        rate = rate_shown(run)
    finally:  # or one that raises would be first in line for ever
        _kept[now] = _Kept(_basis(run), now.exposure, rate, monotonic())


def _basis(run: Run) -> tuple[object, ...]:
    now = run.assessment
    counts = now.all_failures, now.failures, now.refused, len(run.history.amendments)
    return counts, now.decider.evidence.burst, now.decider.reason == "regressed", run.held()
