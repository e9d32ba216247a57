"""From paths to batches of events."""

from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from stopline.feeds.errors import InputError, Warn
from stopline.feeds.input_file import InputFile
from stopline.feeds.options import ReadOptions

if TYPE_CHECKING:
    from stopline.contract.events import Event

_BATCH = 2_000


def read_events(
    paths: Sequence[str | Path], options: ReadOptions, warn: Warn, seen: Callable[[InputFile], None] | None = None
) -> "Iterator[list[Event]]":
    """Batches of events, none of them empty. Raises InputError.

    Every file is checked whole before the first batch. A directory stands for the JUnit reports under it, and `-` for
    standard input. Only if that is a pipe still being written can an error come after a batch: at the pipe's end.
    `seen` is given each input that is read whole.
    """
    # Imported here so that a command's --help does not wait for them.
    from stopline.feeds.inputs import Inputs
    from stopline.feeds.live import LiveFeed, open_standard_input

    options.check()
    inputs, live = Inputs(options, warn), None
    if list(map(str, paths)).count("-") > 1:
        raise InputError("standard input (-) can be read only once")
    for path in paths:
        if str(path) != "-":
            files = _files(Path(path))
        elif isinstance(opened := open_standard_input(options, warn), LiveFeed):
            live, files = opened, iter(())
        else:
            files = iter([opened])
        for file in files:
            inputs.read(file)
            if seen:
                seen(file)
    yield from _batches(inputs.events())
    for events in live or ():
        yield from _batches(events)


def _batches(events: "list[Event]") -> "Iterator[list[Event]]":
    return (events[start : start + _BATCH] for start in range(0, len(events), _BATCH))


def _files(path: Path) -> Iterator[InputFile]:
    try:
        is_directory = path.is_dir()
    except OSError:
        is_directory = False  # opening it will say why
    if not is_directory:
        yield InputFile.of(path)
        return
    from stopline.feeds.formats.junit import resembles_junit

    found = False
    for inner in sorted(path.rglob("*.[xX][mM][lL]")):
        if inner.is_file() and resembles_junit(file := InputFile.of(inner, stem=path.resolve().name)):
            found = True
            yield file
    if not found:
        raise InputError(f"{path}: is a directory with no JUnit XML report under it; name other files one by one")
