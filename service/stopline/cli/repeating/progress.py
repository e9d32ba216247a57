"""What `stopline run` shows while it works, all on standard error."""

import shutil
import sys
import tempfile
import time
from pathlib import Path

import click

from stopline.cli.output.statuses import bar, outlook
from stopline.cli.repeating.executions import Execution
from stopline.cli.text import columns, note, paint, plain, warn, without_colour
from stopline.contract.status import Status
from stopline.presentation.numbers import counted
from stopline.presentation.trouble import progress

_TAIL_LINES, _TAIL_BYTES = 20, 8_000
_REDRAW, _LOG_EVERY = 0.1, 15.0  # seconds, on a terminal and in a log


class RunDisplay:
    """A line of progress, redrawn on a terminal and repeated now and then in a log, and each failure."""

    def __init__(self, keep: Path | None) -> None:
        self._keep = keep
        self._folder: Path | None = None  # of the failing runs' output
        self._live = sys.stderr.isatty()
        self._began = self._drawn = time.monotonic()
        self._on_screen = 0  # characters
        self._warned = False

    def progress(self, runs: int, status: Status) -> None:
        now = time.monotonic()
        if now - self._drawn < (_REDRAW if self._live else _LOG_EVERY):
            return
        self._drawn = now
        minutes, seconds = divmod(int(now - self._began), 60)
        lead = max(progress(status.evidence.accept), progress(status.evidence.reject))
        counts = f"{counted(runs, 'run')}, {status.failures:,} failed"
        line = plain(f"{bar(lead, 20)} {outlook(status)}  {counts}  {minutes}:{seconds:02}")
        if self._live:
            line = line[: columns() - 1]
            click.echo(f"\r{line.ljust(self._on_screen)}", nl=False, err=True)
            self._on_screen = len(line)
        else:
            note(line)

    def _clear(self) -> None:
        if self._on_screen:
            click.echo(f"\r{' ' * (columns() - 1)}\r", nl=False, err=True)
            self._on_screen = 0

    def finish(self) -> None:
        self._clear()
        if self._folder is not None:
            note(f"The output of failing runs is in {self._folder}")

    def ended(self, execution: Execution, aside: str = "") -> None:
        """Say if a run failed, and keep its output. The first one's is also shown."""
        for warning in [] if self._warned else execution.warnings:  # every run would repeat them
            self._clear()
            warn(warning)
            self._warned = True
        if not execution.outcome.failed:
            return
        self._clear()
        whose = {"control": " (old command)", "candidate": " (new command)", None: ""}[execution.arm]
        note(f"Run {execution.number}{whose} failed: {execution.outcome.cause}{aside}.", "red")
        if not execution.log.stat().st_size:
            return
        if self._folder is None:
            click.echo("\n".join(paint("  | ", "dim") + line for line in _tail(execution.log)), err=True)
            self._folder = self._keep or Path(tempfile.mkdtemp(prefix="stopline-failures-"))
        shutil.copyfile(execution.log, self._folder / execution.log.name)


def _tail(log: Path) -> list[str]:
    with log.open("rb") as output:
        output.seek(max(0, log.stat().st_size - _TAIL_BYTES))
        lines = output.read(_TAIL_BYTES).decode(errors="replace").splitlines()
    return [plain(without_colour(line).expandtabs()) for line in lines[-_TAIL_LINES:]]
