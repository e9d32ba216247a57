"""Statuses and verdicts as people read them. Each function returns lines for `say`."""

from collections import Counter
from collections.abc import Sequence

from stopline.cli.text import Cell, paint, plain, say, say_json, table, warn, wrap
from stopline.contract.status import CampaignStatus, Status, Verdict
from stopline.presentation.numbers import amount, counted, number
from stopline.presentation.trouble import progress, trouble_first

_COLOURS = {"accept": "green", "reject": "red", "continue": "yellow", "watch": "dim"}
_PLAIN_REASONS = ("undecided", "watching", "accept_boundary", "reject_boundary")
_QUIET_SIGNALS = ("chart_improvement",)
_MAX_NOTED = 20


def decision_word(status: Status) -> str:
    """The decision, or `watch` for a component that its campaign leaves out."""
    return "watch" if status.reason == "watching" else status.decision


def decision_cell(status: Status) -> Cell:
    """The decision as a word, starred if it is an accept without guarantees."""
    word = decision_word(status)
    starred = word == "accept" and not status.guaranteed
    return Cell((word.upper() if word in ("accept", "reject") else word) + "*" * starred, _COLOURS[word])


def bar(fraction: float, size: int = 10) -> str:
    filled = int(fraction * size)
    return f"[{'#' * filled}{'.' * (size - filled)}]"


def outlook(status: Status) -> str:
    """In a few words: where it was decided, or which way it leans."""
    if status.reason == "no_policy":
        return "no policy"
    if status.decision != "continue" and status.decided_at is not None:
        return f"at {number(status.decided_at.exposure)}" + ", closed" * status.closed
    if status.closed:
        return "closed"
    if status.evidence.accept is None and status.evidence.reject is None:
        return ""
    accept, reject = progress(status.evidence.accept), progress(status.evidence.reject)
    side, fraction = ("reject", reject) if reject > accept else ("accept", accept)
    return f"{int(fraction * 100)}% to {side}"


def status_table(statuses: Sequence[Status]) -> list[str]:
    """One row a component, trouble first, then a note on each that needs one."""
    statuses = trouble_first(statuses)
    rows = [
        (s.component, decision_cell(s), s.test, f"{s.failures:,}", amount(s.exposure, s.unit), outlook(s))
        for s in statuses
    ]
    lines = table(("COMPONENT", "DECISION", "TEST", "FAILURES", "EXPOSURE", "PROGRESS"), rows, right=(3, 4))
    notes = [f"{status.component}: {remark}" for status in statuses for remark in remarks(status)]
    if len(notes) > _MAX_NOTED:
        notes[_MAX_NOTED:] = [f"and {counted(len(notes) - _MAX_NOTED, 'more note')}, which --json lists"]
    footnotes = [line for remark in notes for line in wrap(remark, "! ")]
    if any(status.decision == "accept" and not status.guaranteed for status in statuses):
        footnotes += wrap("Not guaranteed: the stated risks may not hold for this accept.", "* ")
    return [*lines, "", *footnotes] if footnotes else lines


def show_statuses(statuses: Sequence[Status], as_json: bool) -> None:
    if as_json:
        say_json("\n".join(status.model_dump_json() for status in statuses))
    else:
        say(*status_table(statuses))


def remarks(status: Status) -> list[str]:
    """What a row cannot say: an unusual reason, and signals."""
    unusual = status.reason not in (*_PLAIN_REASONS, "closed", "no_policy")
    return [status.summary] * unusual + [s.message for s in status.signals if s.code not in _QUIET_SIGNALS]


def campaign_heading(campaign: CampaignStatus) -> str:
    tally = Counter(decision_word(status) for status in campaign.components)
    words = {"reject": "rejected", "continue": "undecided", "accept": "accepted", "watch": "watched"}
    parts = ", ".join(f"{tally[decision]:,} {word}" for decision, word in words.items() if tally[decision])
    word = campaign.decision if campaign.decision == "continue" else campaign.decision.upper()
    decision = paint(word + "*" * (word == "ACCEPT" and not campaign.guaranteed), _COLOURS[campaign.decision])
    return f"Campaign {paint(campaign.campaign, 'bold')}: {decision} ({parts or 'no components'})"


def campaign_table(campaign: CampaignStatus) -> list[str]:
    """A campaign's decision, and its components."""
    heading = campaign_heading(campaign)
    return [heading, "", *status_table(campaign.components)] if campaign.components else [heading]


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
