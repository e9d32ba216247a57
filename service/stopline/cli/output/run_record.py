"""What a verdict alone does not tell: a run's build and sources, its dismissals, and the runs before it."""

from collections.abc import Iterator, Sequence

from stopline.cli.output.status_detail import labelled
from stopline.cli.text import paint, wrap
from stopline.contract.status import Status
from stopline.contract.status_parts import Dismissal, EarlierRun, Outcome
from stopline.presentation.gate_answer import DECISION_WORDS
from stopline.presentation.numbers import amount, counted, number


def run_record_lines(status: Status, dismissals: Sequence[Dismissal] | None = None) -> list[str]:
    """Nothing for a plain first run. `dismissals` are the record's, since a status has only the latest."""
    lines = []
    if rows := list(_circumstances(status)):
        lines += ["", *labelled(rows)]
    if dismissals := dismissals or status.dismissals:
        lines += ["", paint("Dismissals", "bold")]
        lines += [line for each in dismissals for line in wrap(_dismissal(each, status.unit), "  ", "    ")]
        if status.without_dismissals is not None:
            lines += wrap(f"Without them: {standing(status.without_dismissals, status.unit)}.", "  ")
    if status.earlier_runs:
        lines += ["", paint("Earlier runs", "bold")]
        lines += labelled((f"Run {each.run}", _earlier(each)) for each in status.earlier_runs)
    return lines


def standing(outcome: Outcome | Status, unit: str) -> str:
    word = DECISION_WORDS[outcome.decision]
    if isinstance(outcome, Status) and outcome.decision == "accept" and not outcome.guaranteed:
        word += " but held"
    return f"{word}, with {counted(outcome.failures, 'failure')} in {amount(outcome.exposure, unit)}"


def _circumstances(status: Status) -> Iterator[tuple[str, str]]:
    if status.build is not None:
        yield "Build", f"pinned to {status.build}"
    elif status.builds:
        latest = [
            f"{each.build} ({counted(each.failures, 'failure')} in {amount(each.exposure, status.unit)})"
            for each in status.builds[-3:]
        ]
        yield "Latest builds", ", ".join(latest)
    sources = status.sources
    if sources.open or sources.lost:
        yield "Sources", f"{sources.open:,} open, {sources.lost:,} lost"
    if sources.waiting_exposure or sources.waiting_failures:
        waiting = f"{counted(sources.waiting_failures, 'failure')} in {amount(sources.waiting_exposure, status.unit)}"
        yield "Not yet tested", waiting
    if status.retired is not None:
        yield "Retired", _signed(status.retired.note, status.retired.by)


def _dismissal(each: Dismissal, unit: str) -> str:
    ((kind, name),) = each.target.items()
    verb = "Restored" if each.type == "restore" else "Quarantined" if each.ongoing else "Dismissed"
    undone = ", since restored" * (each.type == "dismiss" and not each.active)
    effect = f"{counted(each.failures, 'failure')}, at {amount(each.exposure, unit)}{undone}"
    return f"{verb} {kind} {name} ({effect}): {_signed(each.note, each.by)}"


def _earlier(run: EarlierRun) -> str:
    terms = ", ".join(
        f"{name} {number(value)}" for name, value in run.policy.items() if isinstance(value, float) and value
    )
    text = standing(run, run.unit)
    text = text[0].upper() + text[1:]
    text += f" and {run.dismissed:,} dismissed" * bool(run.dismissed) + f", on build {run.build}" * bool(run.build)
    text += (
        ". No policy." if run.reason == "no_policy" else f". Policy: {run.policy['test']}{f' ({terms})' * bool(terms)}."
    )
    return text + f" Reset: {_signed(run.note, run.by)}" * bool(run.note or run.by)


def _signed(note: str | None, by: str | None) -> str:
    return (f'"{note}"' if note else "no note") + f", by {by}" * bool(by)
