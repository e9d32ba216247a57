"""Whether one run of a test command passed, from how it ended and what it reported."""

import signal
from contextlib import suppress
from typing import TYPE_CHECKING, NamedTuple

from stopline.contract.events import MADE_UP
from stopline.feeds.names import signatures
from stopline.presentation.numbers import counted, some_of

if TYPE_CHECKING:
    from stopline.feeds.one_run import RunReports

EXPOSURE_UNITS = {"runs": "runs", "cases": "cases", "time": "seconds"}  # by --exposure


class Fault(NamedTuple):
    """A failure that is no test's own. Its signature is one of ours, so that no quarantine can hide it."""

    name: str
    words: str

    @property
    def signature(self) -> str:
        return MADE_UP + self.name

    @property
    def of_report(self) -> bool:
        return self.name.endswith(("-report", "-tests"))


class Ending(NamedTuple):
    code: int  # negative for a signal
    seconds: float
    ended_for: Fault | None = None  # why we ended it, if we did


class Outcome(NamedTuple):
    seconds: float
    faults: list[Fault]
    reports: "RunReports | None" = None

    @property
    def failed_tests(self) -> list[str]:
        return self.reports.failed if self.reports else []

    @property
    def failed(self) -> bool:
        return bool(self.faults or self.failed_tests)

    @property
    def signature(self) -> str | list[str] | None:
        return signatures([*(fault.signature for fault in self.faults), *self.failed_tests])

    @property
    def cause(self) -> str:
        tests = [some_of(self.failed_tests, 3)] if self.failed_tests else []
        return "; ".join([*tests, *(fault.words for fault in self.faults)])

    @property
    def proves_nothing(self) -> str | None:
        """Why a run that did not fail is still no clean run."""
        if self.failed or self.reports is None:
            return None
        if self.reports.replayed:
            return "its results came from a cache"
        return None if self.reports.tests else "it executed no test"


def time_limit_fault(seconds: float) -> Fault:
    return Fault("time-limit", f"still running after {seconds:g} s")


def signal_name(number: int) -> str:
    with suppress(ValueError):
        return signal.Signals(number).name
    return str(number)


def too_few_tests(tests: int, least: int) -> Fault | None:
    if tests >= least:
        return None
    if not tests:
        return Fault("no-tests", "it executed no test")
    return Fault("too-few-tests", f"it executed {counted(tests, 'test')}, and --min-tests is {least:,}")


def outcome_of(ending: Ending, reports: "RunReports | Fault | None", min_tests: int = 1) -> Outcome:
    """`reports` is None if none was asked for, and a Fault if it could not be had."""
    code, fault = ending.code, ending.ended_for
    read = None if isinstance(reports, Fault) else reports
    if fault is None and code < 0:
        fault = Fault(f"signal-{signal_name(-code)}", (signal.strsignal(-code) or f"signal {-code}").lower())
    # Failed tests explain an ordinary exit code, but not a shell's 128 plus a signal.
    elif fault is None and code and not (read and read.failed and not 128 < code < 128 + signal.NSIG):
        fault = Fault(f"exit-{code}", f"exit {code}")
    faults = [fault, reports if isinstance(reports, Fault) else None]
    if read is not None:
        faults.append(None if read.whole else Fault("cut-short", "its report shows that it stopped early"))
        faults.append(too_few_tests(read.tests, min_tests))
    return Outcome(ending.seconds, [each for each in faults if each is not None], read)
