"""Failures with the id and position of an earlier run's: a retry, a log sent again, or a harness that reuses its ids.

    It lies at or before the run's origin, or is the very same instant or report    a repeat
    It names the old build, and the run has another                                 a repeat
    The run's own `reset` or its source's end comes again after it, as in a log     a repeat
    It names a build that no earlier run had                                        new; it brings no exposure
    Its stretch of testing is dropped with it                                       a repeat
    Its stretch of testing counts                                                   in doubt, so no guarantee

The last is not counted, since events that name no build must get the first release's decisions.
"""

import re
from collections.abc import Collection
from typing import TYPE_CHECKING, Any

from msgspec.structs import replace

from stopline.contract.events import Event
from stopline.contract.plain_events import AnyEvent
from stopline.contract.units import conversion
from stopline.engine.positions import SMALLEST
from stopline.engine.repeats import IdWindow
from stopline.engine.reuse_notes import ROUNDING, ReuseNotes

if TYPE_CHECKING:
    from stopline.engine.run import Run

_NAMED_BY_CONTENT = re.compile("(report|run)-[0-9a-f]{20}")  # the ids that the readers give a report and a listed run


def as_new_failure(run: "Run", event: AnyEvent, ids: IdWindow) -> AnyEvent | None:
    """The event as it should count, if it is this run's own. Its testing might still be an old log's, relabelled."""
    if event.build is None or event.build in ids.earlier_builds or not _may_be_new(run, event, ids.earlier_builds):
        return None
    if run.builds.pinned is None and not ids.knows_all_builds:
        return None
    if event.at is not None and event.source is None and run.positions.kind == "at":
        return event  # the run's next position would bring that exposure anyway
    without: dict[str, Any] = {"at": None, "elapsed": None if event.elapsed is None else 0.0, "timestamp": None}
    opens_source = event.type in ("failure", "progress") and event.source and event.source not in run.sources.open
    if opens_source and event.part is None and not run.rule.compares_arms:  # whose end would be dropped as a repeat
        without |= {"source": None, "elapsed": None}
    return event.model_copy(update=without) if isinstance(event, Event) else replace(event, **without)


def note_dropped(run: "Run", event: AnyEvent, earlier_builds: Collection[str]) -> bool:
    """Keep what will show whether a dropped failure lies in this run's testing. Returns whether anything changed."""
    notes, name = run.reuse or ReuseNotes(), event.source or ""
    source = run.sources.find(name)
    tested = source.exposure if source else 0.0 if name else run.positions.reached
    if event.type == "join":
        return False
    if event.type in ("leave", "lost") and event.part is None and notes.end_source(name, tested):
        return True
    if event.type == "lost" and name not in run.sources.open:
        return False
    since = notes.since if notes.any_dropped() else _tested(run)
    failed, changed = _may_be_new(run, event, earlier_builds), False
    if event.at is None and not event.elapsed and event.timestamp is None and event.type != "leave":
        if changed := failed and name not in notes.unplaced:
            notes.unplaced[name] = tested
    elif notes.unplaced.get(name) == tested:  # a failure with no position lies in the next stretch, which is this one
        del notes.unplaced[name]
        failed = changed = True
    if failed and (at := _reading(run, event)) is not None and not _before_origin(run, event):
        if not name:
            changed |= notes.add(at)
        elif source is not None and source.at is not None:  # otherwise its origin is still to come
            changed |= notes.add_on_source(name, tested)
    if changed:
        run.reuse, notes.since = notes, since
    return changed


def forget_dropped(run: "Run") -> bool:
    """The run's own `reset` has come again, so what came just before it was old. Returns whether anything changed.

    Not so before any testing, when it may be a retry of the reset alone.
    """
    if (notes := run.reuse) is None or not notes.any_dropped() or not 0 < notes.since == _tested(run):
        return False
    run.reuse = ReuseNotes(notes.counted)
    return True


def _tested(run: "Run") -> float:
    return run.positions.reached + run.sources.exposure


def _may_be_new(run: "Run", event: AnyEvent, earlier_builds: Collection[str]) -> bool:
    if not event.count or _NAMED_BY_CONTENT.fullmatch(event.id or ""):
        return False
    if event.timestamp is not None and event.at is None and event.elapsed is None:
        return False
    source = run.sources.find(event.source or "")
    under_test = source.build if source else run.builds.latest
    moved_on = event.build in earlier_builds and under_test not in (None, event.build)
    return not (moved_on or run.is_other_build(event.build) or _before_origin(run, event))


def _before_origin(run: "Run", event: AnyEvent) -> bool:
    if event.at is None:
        return False
    if (at := _reading(run, event)) is None:  # it is not on this run's counter at all
        return True
    if event.source is None:
        kind = run.positions.kind
        return kind is not None and (kind != "at" or at <= run.positions.origin * (1 + ROUNDING))
    source = run.sources.find(event.source)
    return source is not None and source.at is not None and at <= source.at * (1 + ROUNDING) - source.exposure


def _reading(run: "Run", event: AnyEvent) -> float | None:
    """Its `at`, in the run's unit. One at 0 lies within a run that counts from 0."""
    positions = run.positions
    factor = 1.0 if event.unit is None or positions.unit_open else conversion(event.unit, positions.unit)
    return None if event.at is None or factor is None else max(event.at * factor, SMALLEST)
