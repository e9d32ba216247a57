"""When to checkpoint: rarely enough to cost little, often enough to keep a replay short."""

import time

_LEAST_WORK_SECONDS, _MOST_WORK_SECONDS = 1.0, 4.0
_WORK_PER_CHECKPOINT_SECOND = 15
_MOST_JOURNAL_BYTES = 48 * 1024 * 1024
_LONGEST_UNSAVED_SECONDS = 60.0
_RETRY_SECONDS = 5.0


class CheckpointSchedule:
    def __init__(self) -> None:
        self._work_seconds = 0.0
        self._journal_bytes = 0
        self._enough_work = _LEAST_WORK_SECONDS
        self._unsaved_since = self._not_before = time.monotonic()

    @property
    def unsaved(self) -> bool:
        return self._journal_bytes > 0

    def journalled(self, size: int) -> None:
        if not self.unsaved:
            self._unsaved_since = time.monotonic()
        self._journal_bytes += size

    def worked(self, seconds: float) -> None:
        self._work_seconds += seconds

    def due(self) -> bool:
        now = time.monotonic()
        if not self.unsaved or now < self._not_before:
            return False
        return (
            self._work_seconds > self._enough_work
            or self._journal_bytes > _MOST_JOURNAL_BYTES
            or now > self._unsaved_since + _LONGEST_UNSAVED_SECONDS
        )

    def tried(self, seconds: float, saved: bool) -> None:
        if saved:
            self._work_seconds, self._journal_bytes = 0.0, 0
            self._enough_work = min(max(_LEAST_WORK_SECONDS, _WORK_PER_CHECKPOINT_SECOND * seconds), _MOST_WORK_SECONDS)
        else:
            self._not_before = time.monotonic() + _RETRY_SECONDS + seconds
