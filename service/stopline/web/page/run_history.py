"""What people did to a component: its dismissals, the sources that they settled, and the runs before this one."""

from collections.abc import Callable, Sequence

from stopline.contract.policies import Policy
from stopline.contract.record import SourceRow
from stopline.contract.status import Status
from stopline.contract.status_parts import Dismissal, EarlierRun, Outcome
from stopline.presentation.gate_answer import DECISION_WORDS
from stopline.presentation.numbers import amount, counted
from stopline.presentation.questions import question_and_risks
from stopline.web.page.listing import entry, listing
from stopline.web.page.markup import Element, element
from stopline.web.page.state import badge

_TARGETS = {"id": "Failure {}", "signature": "{}", "incident": "Incident {}", "source": "Failures from {}"}
_SETTLED = {"left": "Finished", "lost": "Lost", "open": "Testing again"}
_REASONS = {
    "regressed": "regressed after an accept",
    "budget_exhausted": "out of testing budget",
    "no_policy": "no policy",
    "watching": "only watched",
}


def history_cards(
    status: Status,
    dismissals: Sequence[Dismissal],
    printed: bool,
    restore: Callable[[Dismissal, str], Element] | None = None,
) -> list[Element]:
    """A status may list only the latest dismissals, so all of them are given beside it."""
    cards = []
    if dismissals:
        entries = [_dismissal(each, status.unit, restore) for each in reversed(dismissals)]
        cards.append(listing("dismissals", "Dismissals", _without_them(status), entries, printed))
    if status.earlier_runs:
        unlisted = status.run - 1 - len(status.earlier_runs)
        about = "Their testing does not count in this run."
        about += f" {counted(unlisted, 'older run')} no longer kept." * (unlisted > 0)
        entries = [_earlier_run(each) for each in reversed(status.earlier_runs)]
        cards.append(listing("runs", "Earlier runs", about, entries, printed))
    return cards


def settled_card(status: Status, sources: Sequence[SourceRow]) -> Element | None:
    """For a report. Calling a silent source finished lifts its hold on the gate."""
    entries = [
        entry(
            row.source,
            [element("span.chip", _SETTLED[row.state])],
            (f"Settled by {row.settled_by}", f"{amount(row.exposure, status.unit)} tested"),
            counted(row.failures, "failure"),
            quoted=row.settled_note,
        )
        for row in sources
        if row.settled_by is not None
    ]
    about = "Someone stopped waiting for these. Calling one finished adds no failure, and lifts its hold on the gate."
    return listing("settled", "Rigs and jobs given up", about, entries, printed=True) if entries else None


def _without_them(status: Status) -> str:
    if not status.dismissed or (without := status.without_dismissals) is None:
        return "No failure is dismissed now."
    verdict = DECISION_WORDS[without.decision]
    still = "still " * (without.decision == status.decision)
    return f"Without them it would {still}be {verdict}, with {_tested(without, status.unit)}."


def _dismissal(made: Dismissal, unit: str, restore: Callable[[Dismissal, str], Element] | None) -> Element:
    subject = ", ".join(_TARGETS.get(kind, "{}").format(name) for kind, name in made.target.items())
    dismissed = made.type == "dismiss"
    marks = [element("span.chip", "Later ones too")] * made.ongoing
    marks += [element("span.chip", "Since restored")] * (dismissed and not made.active)
    who = f"{'Dismissed' if dismissed else 'Restored'} by {made.by or 'someone unnamed'}"
    action = restore(made, subject) if restore and dismissed and made.active else None
    figure = f"{made.failures:,} {'taken out' if dismissed else 'put back'}"
    return entry(subject, marks, (who, f"at {amount(made.exposure, unit)}"), figure, action, made.note)


def _earlier_run(run: EarlierRun) -> Element:
    notes = (
        _REASONS.get(run.reason),
        _tested(run, run.unit),
        f"{run.dismissed:,} dismissed" if run.dismissed else None,
        run.build and f"build {run.build}",
        f"reset by {run.by or 'someone unnamed'}",
        None if run.reason == "no_policy" else element("span.asked", f"Policy: {_asked(run)}"),
    )
    verdict = badge(run.decision, DECISION_WORDS[run.decision].capitalize())
    return entry(f"Run {run.run}", [verdict], notes, "", quoted=run.note)


def _asked(run: EarlierRun) -> str:
    try:
        return " ".join(question_and_risks(Policy.model_validate(run.policy)))
    except ValueError:
        return "from a later release of Stopline."


def _tested(outcome: Outcome, unit: str) -> str:
    return f"{counted(outcome.failures, 'failure')} in {amount(outcome.exposure, unit)}"
