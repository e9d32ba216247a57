"""Statuses and verdicts as people read them. Each function returns lines for `say`."""

from collections import Counter
from collections.abc import Sequence

from stopline.cli.text import Cell, paint, plain, say, say_json, table, warn, wrap
from stopline.contract.gate import HOLDS, judge
from stopline.contract.status import CampaignStatus, Status, Verdict
from stopline.presentation.gate_answer import GateAnswer, caveats
from stopline.presentation.numbers import amount, counted
from stopline.presentation.trouble import progress, trouble_first

HEADER = ("COMPONENT", "DECISION", "TEST", "FAILURES", "EXPOSURE", "PROGRESS")

_COLOURS = {
    "accept": "green",
    "reject": "red",
    "continue": "yellow",
    "held": "yellow",
    "watch": "dim",
    "retired": "dim",
}
_TALLIED = {"reject": "rejected", "held": "held", "continue": "undecided", "accept": "accepted", "watch": "watched"}
_TALLIED["retired"] = "retired"
_PLAIN_REASONS = ("undecided", "watching", "accept_boundary", "reject_boundary")
_QUIET_SIGNALS = ("chart_improvement",)
_MAX_NOTED = 20


def decision_word(status: Status, other_build: bool = False) -> str:
    """The decision; or `held` for an accept that no option lets pass; or why its campaign leaves it out."""
    if not status.in_gate:
        return "retired" if status.retired else "watch"
    return "held" if status.decision == "accept" and (other_build or _hold(status)) else status.decision


def decision_cell(status: Status, other_build: bool = False) -> Cell:
    """The decision as a word, starred if it is an accept without guarantees."""
    word = decision_word(status, other_build)
    starred = word == "accept" and not status.guaranteed
    shown = word.upper() if word in ("accept", "reject", "held") else word
    return Cell(shown + "*" * starred, _COLOURS["held" if starred else word])


def _hold(status: Status) -> str | None:
    return next((code.replace("_", " ") for code in HOLDS if status.has_signal(code)), None)


def _of_other_builds(answer: GateAnswer | None) -> set[str | None]:
    return {each.component for each in answer.obstacles if each.kind == "wrong_build"} if answer else set()


def bar(fraction: float, size: int = 10) -> str:
    filled = int(fraction * size)
    return f"[{'#' * filled}{'.' * (size - filled)}]"


def outlook(status: Status) -> str:
    """In a few words: where it was decided, or the clean testing that an accept still needs."""
    if status.reason == "no_policy":
        return "no policy"
    if status.decision == "accept" and (hold := _hold(status)):
        return hold
    if status.decision != "continue" and status.decided_at is not None:
        return f"at {amount(status.decided_at.exposure, status.unit)}" + ", closed" * status.closed
    if status.closed:
        return "closed"
    if status.evidence.accept is None and status.evidence.reject is None:
        return ""
    if progress(status.evidence.reject) > progress(status.evidence.accept):
        return "leans to reject"
    if status.forecast is None or (further := status.forecast.exposure_to_accept) is None:
        return "undecided"
    further -= status.sources.waiting_exposure if status.sources else 0.0
    return f"at least {amount(further, status.unit, 3)} more" if further > 0 else "awaits reports"


def status_rows(statuses: Sequence[Status], answer: GateAnswer | None = None) -> list[tuple[str | Cell, ...]]:
    """The cells under HEADER, trouble first."""
    others = _of_other_builds(answer)
    return [
        (
            each.component,
            decision_cell(each, each.component in others),
            each.test,
            f"{each.failures:,}",
            amount(each.exposure, each.unit),
            "not this build" if each.component in others else outlook(each),
        )
        for each in trouble_first(statuses)
    ]


def status_notes(statuses: Sequence[Status], answer: GateAnswer | None = None) -> list[tuple[str, str]]:
    """The marks and texts of a table's footnotes. With `answer`, holds are left for its obstacles to tell."""
    notes = [
        ("! ", f"{status.component}: {remark}")
        for status in trouble_first(statuses)
        for remark in remarks(status, with_holds=answer is None)
    ]
    if len(notes) > _MAX_NOTED:
        notes[_MAX_NOTED:] = [("! ", f"and {counted(len(notes) - _MAX_NOTED, 'more note')}, which --json lists")]
    if any(decision_word(status) == "accept" and not status.guaranteed for status in statuses):
        unless = "" if answer and answer.gate.outcome == "pass" else " That holds the gate, unless it is allowed."
        notes.append(("* ", f"Not guaranteed: the stated risks may not hold for this accept.{unless}"))
    return notes


def status_table(statuses: Sequence[Status], answer: GateAnswer | None = None) -> list[str]:
    """One row a component, trouble first, then a note on each that needs one."""
    lines = table(HEADER, status_rows(statuses, answer), right=(3, 4))
    footnotes = [line for mark, text in status_notes(statuses, answer) for line in wrap(text, mark)]
    return [*lines, "", *footnotes] if footnotes else lines


def show_statuses(statuses: Sequence[Status], as_json: bool) -> None:
    if as_json:
        say_json("\n".join(status.model_dump_json() for status in statuses))
    else:
        say(*status_table(statuses))


def remarks(status: Status, with_holds: bool = True) -> list[str]:
    """What a row cannot say: an unusual reason, what people did to the run, and signals."""
    unusual = status.reason not in (*_PLAIN_REASONS, "closed", "no_policy", "retired")
    unusual &= with_holds or status.decision != "reject"
    quiet = (*_QUIET_SIGNALS, *(() if with_holds else HOLDS))
    return [status.summary] * unusual + caveats(status) + [s.message for s in status.signals if s.code not in quiet]


def campaign_heading(campaign: CampaignStatus, answer: GateAnswer | None = None) -> str:
    """It says ACCEPT only if the gate passes: that of `answer`, or else one with no options."""
    others = _of_other_builds(answer)
    tally = Counter(decision_word(status, status.component in others) for status in campaign.components)
    parts = ", ".join(f"{tally[decision]:,} {word}" for decision, word in _TALLIED.items() if tally[decision])
    passes = (answer.gate if answer else judge(campaign)).outcome == "pass"
    word = "held" if campaign.decision == "accept" and not passes else campaign.decision
    shown = word if word == "continue" else word.upper() + "*" * (word == "accept" and not campaign.guaranteed)
    return f"Campaign {paint(campaign.campaign, 'bold')}: {paint(shown, _COLOURS[word])} ({parts or 'no components'})"


def campaign_table(campaign: CampaignStatus, answer: GateAnswer | None = None) -> list[str]:
    """A campaign's decision, and its components."""
    heading = campaign_heading(campaign, answer)
    return [heading, "", *status_table(campaign.components, answer)] if campaign.components else [heading]


def verdict_lines(verdict: Verdict, lead: str = "") -> list[str]:
    """A verdict on one line, after `lead`. A decision or an alarm adds its words below."""
    word, colour = decision_cell(verdict)
    counts = f"{counted(verdict.failures, 'failure')} in {amount(verdict.exposure, verdict.unit)}"
    after = {"start": f"run {verdict.run} began", "close": "closed", "decision": ""}.get(
        verdict.trigger, outlook(verdict) if verdict.decision == "continue" else ""
    )
    lines = [f"{paint(lead, 'dim')}{paint(word.ljust(8), colour)}  {paint(verdict.key, 'bold')}  {plain(counts)}"]
    lines[0] += paint(f"  ({after})", "dim") if after else ""
    indent = " " * (len(lead) + 10)
    if verdict.trigger == "decision":
        lines += wrap(verdict.summary, indent)
    if verdict.trigger == "alarm":
        lines += [line for signal in verdict.signals for line in wrap(signal.message, indent + "! ")]
    return lines


def warn_of_unattributed(count: int) -> None:
    if count:
        letters = f"{counted(count, 'dead letter')} name{'s' * (count == 1)} no component"
        warn(f"{letters}, so failures may be missing from these counts. See `stopline dead-letters`.")
