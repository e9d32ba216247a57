"""From paths to batches of events."""

import gc
import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

from stopline.feeds.errors import InputError, Warn
from stopline.feeds.input_file import InputFile
from stopline.feeds.options import ReadOptions

if TYPE_CHECKING:
    from stopline.contract.events import Event
    from stopline.contract.plain_events import AnyEvent
    from stopline.feeds.inputs import Inputs
    from stopline.feeds.live import LiveFeed
    from stopline.feeds.pace import Pace

_Item = TypeVar("_Item")
_BATCH = 2_000


def read_events(
    paths: Sequence[str | Path],
    options: ReadOptions,
    warn: Warn,
    seen: Callable[[InputFile], None] | None = None,
    note: Warn | None = None,
    paces: "dict[str, Pace] | None" = None,
) -> "Iterator[list[Event]]":
    """Batches of events, none of them empty. Raises InputError.

    Every file is checked whole before the first batch. A directory stands for the test reports under it, and `-` for
    standard input. Only if that is a pipe still being written can an error come after a batch: at the pipe's end.
    `seen` is given each input that is read whole, and `note` a line for each table that says how it was read.
    `paces` is given, by key, the recent pace of each component that has dates and effort.
    """
    inputs, live = _read(paths, options, warn, seen or _ignore, note or _ignore, paces)
    yield from _batches(inputs.events())
    for events in live or ():
        yield from _batches(events)


def read_events_to_analyse(
    paths: Sequence[str | Path], options: ReadOptions, warn: Warn, note: Warn, paces: "dict[str, Pace] | None" = None
) -> "Iterator[Sequence[AnyEvent]]":
    """As `read_events`, for an engine that sees nothing else. The statuses are the same, and come sooner."""
    inputs, live = _read(paths, options, warn, _ignore, note, paces)
    yield from _batches((not live and inputs.lone_table_events()) or inputs.events())
    for events in live or ():
        yield from _batches(events)


def _read(
    paths: Sequence[str | Path],
    options: ReadOptions,
    warn: Warn,
    seen: Callable[[InputFile], None],
    note: Warn,
    paces: "dict[str, Pace] | None",
) -> "tuple[Inputs, LiveFeed | None]":
    # Imported here so that a command's --help does not wait for them.
    from stopline.feeds.inputs import Inputs
    from stopline.feeds.live import LiveFeed, open_standard_input

    options.check()
    inputs, live = Inputs(options, warn, seen, note), None
    if list(map(str, paths)).count("-") > 1:
        raise InputError("standard input (-) can be read only once")
    with _collector_paused():
        for path in paths:
            if os.path.isdir(path) and str(path) != "-":
                inputs.read_directory(Path(path))
            elif str(path) != "-":
                inputs.read(InputFile.of(Path(path)))
            elif isinstance(opened := open_standard_input(options, warn), LiveFeed):
                live = opened
            else:
                inputs.read(opened)
    if paces is not None:
        paces |= inputs.paces()
    return inputs, live


def _ignore(_: object) -> None:
    pass


def _batches(events: Iterable[_Item]) -> Iterator[list[_Item]]:
    remaining = iter(events)
    while True:
        with _collector_paused():
            batch = list(islice(remaining, _BATCH))
        if not batch:
            return
        yield batch


@contextmanager
def _collector_paused() -> Iterator[None]:
    """Rows and events hold no cycles, and searching them for some takes a third of the time that a long table does."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()
