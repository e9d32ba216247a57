"""What fails, where and on which build: a run's signatures, latest failures, sources and builds."""

from collections import Counter
from typing import NamedTuple

from stopline.contract.record import FailureRow, RunRecord, SignatureRow, SourceRow
from stopline.contract.status_parts import LEFT_OUT
from stopline.presentation.gate_answer import command_line
from stopline.presentation.numbers import age, amount, counted, some_of
from stopline.web.page import actions
from stopline.web.page.dates import when
from stopline.web.page.listing import entry, listing
from stopline.web.page.markup import Element, element, outside_link

_LISTED, _PRINTED, _NAMED = 50, 10, 3


class Reader(NamedTuple):
    """Who a view is for."""

    printed: bool = False  # nothing may need a click
    may_act: bool = False  # has the full token
    of_files: bool = False  # there is no service to give commands to
    build: str | None = None  # the one that they ask the gate about


def triage_cards(record: RunRecord, now: float, reader: Reader) -> list[Element]:
    """Those that the run has something for."""
    status, most = record.status, _PRINTED if reader.printed else _LISTED
    acting, cards = reader.may_act and not status.closed, []

    def add(key: str, title: str, about: str, entries: list[Element], total: int, command: str) -> None:
        line = None if reader.of_files else command_line(command, status)
        if entries:
            cards.append(listing(key, title, about, entries, reader.printed, _rest(total - most, line)))

    signatures = [_signature(record, each, acting) for each in record.signatures[:most]]
    caution = " Dismiss only what was not the product's fault. A failure that was fixed is not dismissed." * acting
    about = f"{counted(len(record.signatures), 'kind')} of failure.{caution}"
    add("signatures", "What fails most", about, signatures, len(record.signatures), "failures")
    sources = [_source(record, each, now, acting) for each in sorted(record.sources, key=_urgency)[:most]]
    add("sources", "Rigs and jobs", _sources_in_words(record), sources, len(record.sources), "sources")
    if not reader.printed:
        failures = [_failure(record, each, acting) for each in reversed(record.failures[-most:])]
        add("failures", "Latest failures", f"Newest first.{caution}", failures, len(record.failures), "failures")
    if status.builds or status.build:
        cards.append(_builds(record, reader.printed))
    return cards


def needs_full_token(record: RunRecord, reader: Reader) -> Element | None:
    """Says why there are no buttons, where the full token would have some."""
    something = any(each.counted for each in record.failures) or any(each.awaited for each in record.sources)
    if reader.may_act or reader.printed or record.status.closed or not something:
        return None
    return element("p.small.key-to", "To dismiss a failure or give up a source, use the full token in a new tab.")


def _rest(more: int, command: str | None) -> Element | None:
    see = (" See ", element("code", command)) if command else ()
    return element("p.small.rest", f"{more:,} more are not listed.", *see) if more > 0 else None


def _signature(record: RunRecord, row: SignatureRow, acting: bool) -> Element:
    notes = (
        f"last seen {when(record, row.last_seen)}",
        f"build {', '.join(row.builds)}" if row.builds else None,
        f"on {', '.join(row.sources[:_NAMED])}{' and others' * (len(row.sources) > _NAMED)}" if row.sources else None,
        outside_link(row.link),
    )
    marks = [element("span.chip", f"{row.left_out:,} not counted")] if row.left_out else []
    action = actions.dismiss_signature(record, row.signature) if acting and row.failures else None
    return entry(row.signature, marks, notes, counted(row.failures, "failure"), action)


def _failure(record: RunRecord, row: FailureRow, acting: bool) -> Element:
    notes = (
        when(record, row.position),
        row.source and f"on {row.source}",
        row.build and f"build {row.build}",
        row.arm,
        row.severity and f"severity {row.severity}",
        row.incident and f"incident {row.incident}",
        outside_link(row.link),
    )
    marks = [element("span.chip", f"Not counted: {LEFT_OUT.get(row.left_out, row.left_out)}")] if row.left_out else []
    action = actions.dismiss_failure(record, row) if acting and row.counted else None
    figure = counted(row.failures, "failure") if row.failures > 1 else ""
    return entry(some_of(row.signatures, _NAMED) or "No signature", marks, notes, figure, action)


def _urgency(row: SourceRow) -> tuple[bool, bool, bool, bool, int]:
    return not row.silent, not row.stands_out, not row.awaited, row.state != "open", -row.failures


def _sources_in_words(record: RunRecord) -> str:
    if record.status.closed:
        return "As they stood when the run was closed."
    tally = Counter("awaited" if each.awaited else each.state for each in record.sources)
    kinds = {"awaited": "awaited", "open": "testing", "lost": "lost", "left": "finished"}
    return ", ".join(f"{tally[state]:,} {words}" for state, words in kinds.items() if tally[state]) + "."


def _source(record: RunRecord, row: SourceRow, now: float, acting: bool) -> Element:
    marks = [element("span.chip.grave", "Silent: holds the gate")] if row.silent else []
    marks += [element("span.chip", "Awaited")] * (row.awaited and not row.silent)
    marks += [element("span.chip.grave", "Fails more than the others")] * row.stands_out
    marks += [element("span.chip.grave", "Lost")] * (row.state == "lost")
    heard = None if row.last_heard is None or row.state != "open" else f"last heard {ago(now - row.last_heard)}"
    notes = (
        f"{amount(row.exposure, record.status.unit)} tested",
        row.build and f"build {row.build}",
        "finished" if row.state == "left" else heard,
        f"parts to come: {some_of(row.parts_awaited, _NAMED)}" if row.parts_awaited else None,
        row.settled_by and f"settled by {row.settled_by}",
    )
    action = actions.give_up(record, row) if acting and row.state == "open" and row.awaited else None
    return entry(row.source, marks, notes, counted(row.failures, "failure"), action, row.settled_note)


def _builds(record: RunRecord, printed: bool) -> Element:
    status = record.status
    about = "Newest first. The verdict rests on all of them together."
    if status.build is not None:
        about = f"This run counts only build {status.build}."
        about += f" It set aside {counted(status.set_aside, 'event')}." * bool(status.set_aside)
    entries = [
        entry(
            each.build,
            [],
            (f"{amount(each.exposure, status.unit)} tested", f"first seen {when(record, each.since)}"),
            counted(each.failures, "failure"),
        )
        for each in reversed(status.builds)
    ]
    return listing("builds", "Builds", about, entries, printed)


def ago(seconds: float) -> str:
    return f"{age(seconds)} ago" if seconds >= 60 else "under a minute ago"
