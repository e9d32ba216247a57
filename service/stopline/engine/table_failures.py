"""Where a run's failures were reported, whether or not they count.

A table that is sent again is held against this. Held against those that count, it would bring dismissed rows back.
"""

from copy import deepcopy

from stopline.engine.assessment import Assessment
from stopline.engine.failure_log import FailureLog


class TableFailures:
    def __init__(self, so_far: Assessment | None = None) -> None:
        self.log = deepcopy(so_far.log) if so_far else FailureLog()
        self.placed = so_far.failures if so_far else 0
        self.unplaced = so_far.untested if so_far else 0

    def add(self, start: float, position: float | None, failures: int, exact: bool) -> None:
        if position is None:
            self.unplaced += failures
            return
        if position > start:
            failures, self.unplaced = failures + self.unplaced, 0
        self.placed += failures
        if exact:
            self.log.add_time(max(position, 0.0))
        if failures > exact and position < start:
            self.log.add_late_count(max(position, 0.0), failures)
        elif failures > exact:
            self.log.add_stretch(start, position, failures - exact)
