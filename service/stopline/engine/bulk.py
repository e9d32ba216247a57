"""A tuned twin of `Ledger.apply`, for a backlog of the commonest events: bare failures, and open sources' reports.

It stops before any that could be a repeat or be refused. tests/engine/test_bulk.py holds it to the very verdicts and
state that `apply` would give.
"""

from stopline.engine.backlog import Backlog
from stopline.engine.bulk_bare import take_bare
from stopline.engine.bulk_sources import take_from_sources
from stopline.engine.component import Component


def take_together(component: Component, backlog: Backlog) -> None:
    """Move the backlog on as far as it can. An exception is the engine's fault on the event that it stopped at."""
    if (run := component.run) is None:
        return
    first = backlog.done
    try:
        if run.sources.active:
            take_from_sources(component, run, backlog)
        else:
            take_bare(component, run, backlog)
    finally:
        if backlog.done > first:
            component.hear_all(backlog.heard[first : backlog.done])
