"""Dismissing and restoring: tried on a copy first, sent once, and checked afterwards.

Over Kafka a refusal comes back only as a dead letter, so asking first is what gives the caller its cause.
"""

import getpass
import hashlib
from typing import TYPE_CHECKING, Literal, NamedTuple

from stopline.client.errors import RequestRefused
from stopline.client.selection import Selection, Target
from stopline.client.transport import Transport
from stopline.contract.events import Event

if TYPE_CHECKING:
    from stopline.contract.record import RunRecord
    from stopline.contract.status import Status
    from stopline.contract.status_parts import Dismissal

TRIED_AT_ONCE = 20  # the most that the service takes in one what-if


def user_name() -> str | None:
    try:
        return getpass.getuser()
    except (OSError, KeyError):  # a container's user may have no name
        return None


class Amendment(NamedTuple):
    type: Literal["dismiss", "restore"]
    campaign: str
    component: str
    selection: Selection
    note: str
    by: str | None
    ongoing: bool = False

    def carry_out(self, transport: Transport, dry_run: bool) -> "Status":
        if not self.selection.given:
            raise ValueError("say which failures: by id, signature, incident or source, or a span, or the latest")
        if self.ongoing and not (self.selection.by_name and "signature" in self.selection.names):
            raise ValueError("`ongoing` quarantines signatures, so select by signature alone")
        record = self._record(transport)
        events = {target: self._event(target, record) for target in self._still_to_do(record)}
        if not events:
            return record.status
        listed = list(events.values())
        if dry_run and len(listed) > TRIED_AT_ONCE:
            raise ValueError(f"a dry run takes {TRIED_AT_ONCE} targets at most, and this has {len(listed):,}")
        for first in range(0, len(listed), TRIED_AT_ONCE):
            status = self._try(transport, listed[first : first + TRIED_AT_ONCE])
        if dry_run:
            return status
        transport.publish(listed)
        record = self._record(transport)
        if missed := [event for target, event in events.items() if not self._is_done(target, record)]:
            self._try(transport, missed[:1])
            raise RequestRefused("the run changed meanwhile, so not all of it was carried out; look at its status")
        return record.status

    def _record(self, transport: Transport) -> "RunRecord":
        if (record := transport.record(self.campaign, self.component)) is None:
            raise self._unknown()
        if record.status.closed:
            raise RequestRefused("the run is closed, and its history is gone")
        return record

    def _try(self, transport: Transport, events: list[Event]) -> "Status":
        try:
            status = transport.what_if(self.campaign, self.component, events)
        except ValueError as error:
            raise RequestRefused(str(error)) from None
        if status is None:
            raise self._unknown()
        return status

    def _unknown(self) -> RequestRefused:
        return RequestRefused(f"the service knows no component {self.component!r} in campaign {self.campaign!r}")

    def _still_to_do(self, record: "RunRecord") -> list[Target]:
        """A retry must not take the failures that have come since the first try. Its note is what shows it for one."""
        failures = record.failures
        selection = self.selection.with_keys_as_signatures(failures)
        if not selection.by_name:
            last = {name: each for each in record.dismissals if (name := each.target.get("id"))}
            if any(map(self._is_same, last.values())):
                return []
            if self.type == "restore":  # so that the failures that have come since do not shift the selection
                failures = [each for each in failures if each.id in last and last[each.id].active]
                if not failures:
                    raise RequestRefused("nothing is dismissed by its id; restore with the target that it had")
        return [target for target in selection.targets(failures) if not self._is_done(target, record)]

    def _is_done(self, target: Target, record: "RunRecord") -> bool:
        return any(map(self._is_same, _made_on(target, record)[-1:]))

    def _is_same(self, made: "Dismissal") -> bool:
        return (made.type, made.note, made.ongoing) == (self.type, self.note, self.ongoing)

    def _event(self, target: Target, record: "RunRecord") -> Event:
        from stopline.contract.parsing import parse_event

        # The same until it has been carried out, so two tries that are both under way count once.
        occasion = repr((record.status.run, len(_made_on(target, record)), self.note, self.ongoing))
        return parse_event(
            {
                "campaign": self.campaign,
                "component": self.component,
                "type": self.type,
                "id": hashlib.sha256(occasion.encode()).hexdigest()[:32],
                "target": dict([target]),
                "note": self.note,
                "by": self.by or user_name(),
                "ongoing": self.ongoing or None,
            }
        )


def _made_on(target: Target, record: "RunRecord") -> "list[Dismissal]":
    return [each for each in record.dismissals if each.target == dict([target])]
