"""Notices failures that the service dropped as repeats, though this run has never had them.

Ids outlast a reset. A harness that numbers its events from 1 for each build loses its failures that way, while its
heartbeats, which differ in position, still count.
"""

from collections import defaultdict, deque
from collections.abc import Iterable
from typing import TYPE_CHECKING

from stopline.contract.events import Event
from stopline.contract.status import Status
from stopline.presentation.numbers import some_of

if TYPE_CHECKING:
    from stopline.contract.record import RunRecord

_MOST_KEPT = 1_024  # for a component; a run's record has no more


class SentFailures:
    def __init__(self) -> None:
        self._sent: defaultdict[str, deque[Event]] = defaultdict(lambda: deque(maxlen=_MOST_KEPT))

    def add(self, events: Iterable[Event]) -> None:
        for event in events:
            if event.type == "reset":
                self._sent.pop(event.key, None)
            # Tables have their own rules, and the id of a test report stands for its content.
            elif event.count and event.id and event.tally is None and event.tests is None:
                self._sent[event.key].append(event)

    def may_be_missing(self, before: Status | None, after: Status) -> bool:
        earlier = _reported(before) if before and before.run == after.run else 0
        sent = sum(event.count for event in self._sent.get(after.key, ()))
        return not after.closed and sent > _reported(after) - earlier

    def doubt(self, record: "RunRecord") -> str | None:
        status = record.status
        if sum(row.failures for row in record.failures) < _reported(status):  # the rest are no longer kept
            return None
        kept = {(row.id, signature) for row in record.failures for signature in (None, *row.signatures)}
        missing = [each.id or "" for each in self._sent[status.key] if (each.id, _first_signature(each)) not in kept]
        if not missing:
            return None
        return (
            f"{status.key}: the failures with the ids {some_of(missing, 3)} were NOT counted in this run. An id that "
            "was sent before, even for an earlier run, is taken for a repeat. If they are new, the verdict lacks "
            "them: send them again with ids of their own."
        )


def _reported(status: Status) -> int:
    return status.failures + sum(status.left_out.values())


def _first_signature(event: Event) -> str | None:
    return event.signature if isinstance(event.signature, str) else next(iter(event.signature or ()), None)
