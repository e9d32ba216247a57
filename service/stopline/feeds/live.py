"""Standard input. A pipe that is still being written is read line by line; anything else is read as a file is."""

import json
import os
import queue
import stat
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import suppress

from stopline.contract.events import Event
from stopline.contract.parsing import parse_event
from stopline.contract.salvage import salvage
from stopline.feeds.errors import InputError, Warn, shown
from stopline.feeds.formats.go_test import GoTestStream, resembles_go_test
from stopline.feeds.formats.json_events import EventReader
from stopline.feeds.formats.json_records import is_table
from stopline.feeds.formats.tap import resembles_tap
from stopline.feeds.input_file import STANDARD_INPUT, InputFile, check_size
from stopline.feeds.json_values import read_values
from stopline.feeds.limits import MAX_FILE_BYTES, MAX_LIVE_LINE_BYTES, MEBIBYTE
from stopline.feeds.options import ReadOptions
from stopline.feeds.reports.counting import report_events

# A pipe that ends before it pauses for this long, and within the longer time in all, is a finished one.
_PAUSE_SECONDS, _GATHER_SECONDS = 0.3, 2.0
_STEM = "stdin"


class _Pipe:
    """Reads ahead on a thread, which is the only way to wait on a pipe with a time limit on every system."""

    def __init__(self, descriptor: int) -> None:
        self._chunks: queue.Queue[bytes | OSError] = queue.Queue(maxsize=16)
        self.ended = False
        threading.Thread(target=self._pump, args=[descriptor], daemon=True).start()

    def _pump(self, descriptor: int) -> None:
        try:
            while chunk := os.read(descriptor, MEBIBYTE):
                self._chunks.put(chunk)
            self._chunks.put(b"")
        except OSError as error:
            self._chunks.put(error)

    def read(self, timeout: float | None = None) -> bytes:
        """The next bytes, or none at the end or after `timeout` seconds."""
        try:
            chunk = b"" if self.ended else self._chunks.get(timeout=timeout)
        except queue.Empty:
            return b""
        if isinstance(chunk, OSError):
            raise InputError(f"{STANDARD_INPUT}: {chunk.strerror}")
        self.ended = not chunk
        return chunk


class LiveFeed:
    """The events of a pipe, as they come. A bad line is reported at once, and as an InputError at the pipe's end."""

    def __init__(self, pipe: _Pipe, gathered: bytes, is_go: bool, options: ReadOptions, warn: Warn) -> None:
        self._pipe, self._gathered, self._options, self._warn = pipe, gathered, options, warn
        self._reader = EventReader(STANDARD_INPUT, options, warn)
        # Unless packages are counted apart, a run's outcome is known only once all of them are done.
        by_package = options.group_by is not None or options.exposure != "runs"
        self._go = GoTestStream(STANDARD_INPUT, _STEM, warn, by_package) if is_go else None
        self._line = 0
        self._bad_lines, self._first_fault = 0, ""

    def __iter__(self) -> Iterator[list[Event]]:
        chunk, rest = self._gathered, b""
        while chunk:
            *lines, rest = (rest + chunk).split(b"\n")
            rest = rest[: MAX_LIVE_LINE_BYTES + 1]
            yield [event for line in lines for event in self._take(line)]
            chunk = self._pipe.read()
        yield self._take(rest)
        if self._go:
            yield report_events(self._go.finish(), self._options, self._warn)
        if self._bad_lines:
            raise InputError(
                f"{self._first_fault} ({self._bad_lines} bad line(s) in all; the other lines were taken, "
                "so do not send them again)"
            )

    def _take(self, line: bytes) -> list[Event]:
        self._line += 1
        try:
            if len(line) > MAX_LIVE_LINE_BYTES:
                raise InputError(f"{STANDARD_INPUT}: line {self._line} is longer than the limit of 1 MiB")
            text = line.decode(errors="surrogateescape").lstrip("\ufeff")
            if self._go:
                return report_events(self._go.take(text, self._line), self._options, self._warn)
            return [self._reader.event(value) for value in read_values(STANDARD_INPUT, text, self._line)]
        except InputError as error:
            self._bad_lines += 1
            self._first_fault = self._first_fault or str(error)
            claimed = self._claimed_failures(line) if b"{" in line and not self._go else []
            if self._go:
                self._go.mark_line_lost()
            counted = "".join(f"; counted as {event.count} failure(s) of {shown(event.key)}" for event in claimed)
            self._warn(f"{error}{counted}")
            return claimed

    def _claimed_failures(self, line: bytes) -> list[Event]:
        """The failures that a bad line may hide. Without them, the good heartbeats around it could win an accept."""
        key = f"{self._options.campaign or 'default'}/{self._options.component or ''}"
        events, fields = [], None
        with suppress(ValueError, RecursionError):
            fields = json.loads(line)
        for refusal in salvage("", line, key.encode(), fields):
            if refusal.key:
                campaign, _, component = refusal.key.partition("/")
                if b"campaign" not in line:
                    campaign = self._options.campaign or campaign
                names = {"campaign": campaign, "component": component, "detail": {"unreadable_line": self._line}}
                events.append(parse_event(names | {"type": "progress", "failures": refusal.claimed}))
        return events


def open_standard_input(options: ReadOptions, warn: Warn) -> InputFile | LiveFeed:
    """All of standard input, unless it is JSON Lines or `go test -json` and has not ended yet."""
    if sys.stdin is None:
        raise InputError(f"{STANDARD_INPUT}: is closed")
    try:
        descriptor = sys.stdin.fileno()
        may_be_live = not stat.S_ISREG(os.fstat(descriptor).st_mode)
    except (OSError, ValueError):
        may_be_live = False
    if not may_be_live or options.end is not None or options.encoding is not None:
        content = sys.stdin.buffer.read(MAX_FILE_BYTES + 1)
        check_size(STANDARD_INPUT, len(content))
        return InputFile(STANDARD_INPUT, _STEM, content)
    pipe = _Pipe(descriptor)
    gathered = bytearray(pipe.read())
    deadline, sniffed = time.monotonic() + _GATHER_SECONDS, 0
    while not pipe.ended:
        gathered += (chunk := pipe.read(_PAUSE_SECONDS))
        check_size(STANDARD_INPUT, len(gathered))
        running_on = not chunk or time.monotonic() > deadline or len(gathered) > MAX_FILE_BYTES // 4
        if running_on and not pipe.ended and sniffed < min(len(gathered), MEBIBYTE):
            sniffed = len(gathered)
            head = gathered[:MEBIBYTE].decode("utf-8-sig", errors="replace")
            if (is_go := resembles_go_test(head)) or _has_event_lines(head, options):
                return LiveFeed(pipe, bytes(gathered), is_go, options, warn)
    return InputFile(STANDARD_INPUT, _STEM, bytes(gathered))


def _has_event_lines(head: str, options: ReadOptions) -> bool:
    if head.lstrip().startswith(("<", "[\n", "[\r", "{\n", "{\r")):
        return False
    if resembles_tap(head, finished=False):  # its tests may log JSON
        return False
    for line in head.split("\n")[:-1]:
        if line.lstrip().startswith(("{", "[{")):
            with suppress(ValueError, RecursionError):
                value = json.loads(line)
                if isinstance(value, dict) and "results" in value:  # CTRF
                    return False
                return not is_table(value[0] if isinstance(value, list) else value, options)
    return False
