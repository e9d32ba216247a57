"""`dismiss` and `restore`: whether one can be carried out, and carrying it out."""

from collections import Counter

from stopline.contract.events import MADE_UP, Event
from stopline.contract.limits import MAX_DISMISSALS
from stopline.engine.dismissals import Amendment, Target, failure_id, shared_targets
from stopline.engine.errors import Refused
from stopline.engine.history import History, Weighed
from stopline.engine.run import Run
from stopline.engine.step_log import FAILURES_KEPT
from stopline.engine.triggers import DECISION, REFIT


def check_amendment(history: History, event: Event) -> None:
    """Raises Refused, with the cause."""
    target = kind, name = _target(event)
    what = f"the {kind} {name!r:.200}"
    if event.type == "restore" and target not in history.fold.counting.dismissed:
        raise Refused(f"{what} is not dismissed in this run; restore with the target that the dismissal had")
    if event.type == "dismiss" and len(history.amendments) >= MAX_DISMISSALS:
        raise Refused(f"the run has had {MAX_DISMISSALS:,} dismissals and restores, the limit")
    if event.ongoing and name.startswith(MADE_UP):
        raise Refused(f"{what} says nothing of a failure's cause, so it cannot be quarantined; leave out `ongoing`")
    older, kept = history.weighed()
    forgets = history.fold.counting.reports > len(kept)
    if any(_matches(each, target) for each in older) or history.log.may_have_forgotten(target):
        raise Refused(
            f"{what} reaches further back than the {FAILURES_KEPT:,} latest failures, which are all that is kept"
        )
    if not any(_matches(each, target) for each in kept):
        among = f"the {len(kept):,} latest failures, which are all that is kept" if forgets else "this run's failures"
        raise Refused(f"{what} matches none of {among}")


def amend(run: Run, event: Event) -> int:
    """Returns the triggers that it set off."""
    history, decision = run.history, run.assessment.decider.decision
    counting, before = history.fold.counting, _by_source(history)
    amendment = Amendment(
        "dismiss" if event.type == "dismiss" else "restore",
        _target(event),
        event.note,
        event.by,
        bool(event.ongoing),
        counting.reports,
        history.fold.reached,
    )
    history.amend(amendment)
    amendment.failures = abs(history.fold.counting.left_out.get("dismissed", 0) - counting.left_out.get("dismissed", 0))
    changes = _by_source(history)
    changes.subtract(before)
    run.sources.recount(changes)
    return REFIT if run.assessment.decider.decision == decision else DECISION


def _target(event: Event) -> Target:
    assert event.target is not None
    return next(iter(event.target.items()))


def _matches(failure: Weighed, target: Target) -> bool:
    return target == ("id", failure_id(failure.report, failure.number)) or target in shared_targets(failure.report)


def _by_source(history: History) -> Counter[str]:
    counted: Counter[str] = Counter()
    for failures in history.weighed():
        for each in failures:
            if (labels := each.report.labels) is not None and labels.source is not None:
                counted[labels.source] += each.weight.counted
    return counted
