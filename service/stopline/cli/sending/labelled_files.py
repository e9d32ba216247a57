"""The events of `stopline publish`: the files' own, with the build, source, shard and arm that its options give."""

import time
from collections.abc import Callable, Iterator, Sequence
from math import inf
from typing import Any, NamedTuple

import click

from stopline.cli.jobs.identity import LABEL, arm_option, min_tests_option, shard_option, shared_source
from stopline.cli.jobs.outcomes import EXPOSURE_UNITS, too_few_tests
from stopline.cli.options import grouped, option
from stopline.cli.text import note, warn
from stopline.contract.events import Event
from stopline.contract.fields import DEFAULT_CAMPAIGN
from stopline.feeds import InputError, InputFile, ReadOptions, read_events
from stopline.feeds.names import digest, signatures, usable_name
from stopline.presentation.numbers import age

_STALE_AFTER = 3600.0  # seconds
_REPORTING = ("failure", "progress", "join", "leave", "lost")
_USE_EXEC = (
    "`publish` comes after the test, so a job that hangs or is killed may never be counted, and one that fails may "
    "report last. `stopline exec` joins first."
)
_NO_IDS = (
    "a source joins here, and some events have no `id`. Sent again, even in a file that has grown, they count as "
    "more testing or as a reboot. Give each its own id."
)


class Labelling(NamedTuple):
    build: str | None
    source: str | None
    shard: str | None
    arm: str | None
    min_tests: int | None


labelling_options = grouped(
    "labelling",
    Labelling,
    option("--build", type=LABEL, help="What was under test, such as a commit."),
    option("--source", type=LABEL, help="The rig or job that reports."),
    shard_option,
    arm_option,
    min_tests_option,
)


def read_labelled(
    files: Sequence[str], options: ReadOptions, labelling: Labelling, how_read: Callable[[str], None]
) -> Iterator[list[Event]]:
    by_run = "--shard" if labelling.shard else "--min-tests" if labelling.min_tests else None
    if by_run and options.group_by:
        raise click.UsageError(f"{by_run} speaks of a whole report, so it does not go with --group-by.")
    if labelling.shard:
        if not (options.run_id or "").strip():
            raise click.UsageError("--shard needs a --run-id that all the shards of this run share.")
        if options.component is None:
            warn("with no --component, shards are one run only if their reports have the same name.")
        labelling = labelling._replace(source=shared_source(labelling.source, options.run_id, labelling.arm))
    seen: list[InputFile] = []
    batches = read_events(files, options, warn, seen.append, how_read)
    if by_run:
        batches = iter([_whole_reports([event for batch in batches for event in batch], seen, options, by_run)])
    pointed, told_of_ids = labelling.source is None, False
    for batch in batches:
        if options.run_id and seen and batch and all(event.tests is not None for event in batch):
            _warn_if_stale(seen)
        seen.clear()
        yield [_labelled(event, labelling) for event in batch] if any(labelling) else batch
        joins = any(event.type == "join" for event in batch)
        if not pointed and not joins:
            warn(_USE_EXEC)
        if joins and not told_of_ids and any(event.id is None and event.type in _REPORTING for event in batch):
            warn(_NO_IDS)
            told_of_ids = True
        pointed = True


def _warn_if_stale(reports: list[InputFile]) -> None:
    """A --run-id makes a report count afresh, even one that an earlier job left in the workspace."""
    newest = max(reports, key=lambda file: file.written or inf)
    if newest.written and (seconds := time.time() - newest.written) > _STALE_AFTER:
        warn(
            f"{newest.name} was written {age(seconds)} ago, and counts as a new run. If this job did not write it, "
            "its failure is lost. `stopline exec` tells a stale report from a new one."
        )


def _whole_reports(events: list[Event], seen: list[InputFile], options: ReadOptions, flag: str) -> list[Event]:
    """With an event even for a report in which nothing ran: its shard is awaited, and it has too few tests."""
    if any(event.tests is None for event in events):
        raise InputError(f"{flag} is for test reports, and not for tables or events")
    components = {options.component or usable_name(file.stem) for file in seen} or {options.component or "stdin"}
    for component in sorted(components - {event.component for event in events}):
        mark = digest(options.run_id or "", *(file.content for file in seen))
        nothing: dict[str, Any] = {"elapsed": 0.0, "failures": 0, "tests": 0, "unit": EXPOSURE_UNITS[options.exposure]}
        campaign = options.campaign or DEFAULT_CAMPAIGN
        events.append(Event(campaign=campaign, component=component, type="progress", id=f"report-{mark}", **nothing))
    return events


def _labelled(event: Event, labelling: Labelling) -> Event:
    if event.type not in _REPORTING:
        return event
    given = {"build": labelling.build, "arm": labelling.arm, "source": labelling.source}
    # What a file says of itself stands.
    update: dict[str, Any] = {name: value for name, value in given.items() if value and getattr(event, name) is None}
    if "source" in update and event.tally is not None:
        raise InputError("--source is not for a table, which has one clock; --source-column names each row's system")
    if "source" in update and event.tests is not None and event.type == "progress":
        update |= {"type": "leave", "part": labelling.shard}  # a `progress` would leave the job open
    if fault := too_few_tests(event.tests or 0, labelling.min_tests or 0):
        note(f"{event.key}: a run failed: {fault.words}.", "red")
        named = [event.signature] if isinstance(event.signature, str) else event.signature or []
        update |= {"failures": max(event.count, 1), "signature": signatures([fault.signature, *named])}
        update |= {"elapsed": 1.0} if event.unit == "runs" else {}
    return event.model_copy(update=update)
