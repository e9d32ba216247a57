"""The reports that a command is about to write, told apart from those that an earlier run left."""

import glob
import os
import time
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path

from stopline.cli.jobs.outcomes import Fault
from stopline.feeds.errors import InputError, Warn
from stopline.feeds.one_run import RunReports, read_one_run
from stopline.feeds.options import ReadOptions

_CLOCK_SKEW = 120.0  # seconds by which a file server's clock may lag ours
_TICK, _COARSE_TICK = 0.02, 2.0  # of a file system's clock, in seconds


class FreshReports:
    """Make it before the command begins. Each place is a file, a directory or a glob."""

    def __init__(self, places: Sequence[str]) -> None:
        self._places, self._began = places, time.time()
        self._before = {file: _state(file) for place in places for path in _matches(place) for file in _files(path)}
        # A file written again within one tick would look untouched.
        if newest := max((state[0] for state in self._before.values()), default=0):
            tick = _TICK if newest % 10**9 else _COARSE_TICK
            time.sleep(min(max(newest / 1e9 + tick - self._began, 0.0), tick))

    def read(self, options: ReadOptions, warn: Warn) -> RunReports | Fault:
        paths: list[Path] = []
        for place in self._places:
            if not (found := _matches(place)):
                return Fault("no-report", f"it left no report at {place}")
            paths += found
        for path in paths:
            for file in _files(path):
                if self._is_old(file) and (file == path or _is_report(file, options)):
                    return Fault("stale-report", f"{file} is from an earlier run")
        try:
            return read_one_run(paths, options, warn)
        except (InputError, OSError) as error:
            return Fault("unreadable-report", str(error))

    def _is_old(self, file: Path) -> bool:
        state = _state(file)
        return state == self._before.get(file) or state[0] / 1e9 < self._began - _CLOCK_SKEW


def _matches(place: str) -> list[Path]:
    return [Path(place)] if os.path.exists(place) else sorted(map(Path, glob.glob(place, recursive=True)))


def _files(path: Path) -> Iterator[Path]:
    if not path.is_dir():
        yield path
    seen = set()
    for folder, inner, names in os.walk(path, followlinks=True):
        seen.add(os.path.realpath(folder))
        inner[:] = [name for name in inner if name != ".git" and os.path.realpath(Path(folder, name)) not in seen]
        yield from (file for name in names if (file := Path(folder, name)).is_file())


def _state(file: Path) -> tuple[int, int, int]:
    with suppress(OSError):
        found = file.stat()
        return found.st_mtime_ns, found.st_size, found.st_ino
    return 0, 0, 0


def _is_report(file: Path, options: ReadOptions) -> bool:
    try:
        read_one_run([file], options, lambda _: None)
    except (InputError, OSError):
        return False
    return True
