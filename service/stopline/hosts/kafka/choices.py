"""The choices that do not follow from the log: a new run's policy, and whether there is room for a new component.

Each is written down when first made, so that a replay makes the same one under other settings. So is each
line logged for an event, so that a replay does not log it again.
"""

import hashlib
import json
import sys
import uuid
from collections.abc import Callable, Iterable, Iterator

from pydantic_core import to_json

from stopline.contract.policies import Policy
from stopline.engine.errors import Refused
from stopline.engine.first_release import of_first_release
from stopline.engine.ledger import Ledger
from stopline.engine.policy_book import PolicyBook
from stopline.engine.verdicts import EncodedVerdict
from stopline.hosts.kafka.large_states import PIECE_BYTES
from stopline.hosts.kafka.state_format import StateKey

Occasion = tuple[int, str, str]  # an input offset, a component's key, and what was to be chosen
Choice = Policy | int | None  # a run's policy; or the limit that left no room, or 0

_ROOM, _ROOM_TO_REOPEN = "room", "room to reopen"


class RecordingLedger(Ledger):
    """A ledger whose choices are recorded in the state topic. Set `offset` before giving it a record's events."""

    def __init__(self, policies: PolicyBook, max_components: int, live_in_worker: Callable[[], int]) -> None:
        super().__init__(self._choose, sys.maxsize)  # the limit is applied in `_choose`
        self._policies, self._limit, self._live_in_worker = policies, max_components, live_in_worker
        self.offset = -1
        self._recorded: dict[Occasion, Choice] = {}
        self._unwritten: list[tuple[Occasion, Choice]] = []

    def found_no_room(self, key: str) -> bool:
        """Whether this record found no room for the component, the first time round."""
        return bool(self._recorded.get((self.offset, key, _ROOM)))

    def note_as_logged(self, verdict: EncodedVerdict) -> bool:
        """False if an earlier pass over this record did so."""
        occasion = (self.offset, verdict.key, f"logged {verdict.id}")
        first = occasion not in self._recorded
        self._record(occasion, lambda: None)
        return first

    def _choose(self, key: str, run: int, offered: Policy | None) -> Policy | None:
        if key not in self.components or self.components[key].closed:
            occasion = (self.offset, key, _ROOM_TO_REOPEN if key in self.components else _ROOM)
            if limit := self._record(occasion, lambda: 0 if self._live_in_worker() < self._limit else self._limit):
                raise Refused(f"there are {limit:,} live components, the limit; `close` finished ones")
        offer = "" if offered is None else " offered " + _fingerprint(offered)
        chosen = self._record((self.offset, key, f"run {run}{offer}"), lambda: self._policies.choose(key, offered))
        return chosen if isinstance(chosen, Policy) else None

    def _record(self, occasion: Occasion, choose: Callable[[], Choice]) -> Choice:
        if occasion not in self._recorded:
            self._recorded[occasion] = choice = choose()
            self._unwritten.append((occasion, choice))
        return self._recorded[occasion]

    def take_unwritten(self) -> Iterator[tuple[StateKey, bytes]]:
        """The state records of the new choices. Each is named for the last offset in it, so they are sorted."""
        choices, self._unwritten = sorted(self._unwritten, key=lambda made: made[0][0]), []
        rows: list[bytes] = []
        size = 0
        for number, (occasion, choice) in enumerate(choices, 1):
            rows.append(to_json((*occasion, choice)))
            size += len(rows[-1])
            if size > PIECE_BYTES or number == len(choices):
                yield StateKey("choices", occasion[0] + 1, uuid.uuid4().hex[:12]), b"[%b]" % b",".join(rows)
                rows, size = [], 0

    def restore_choices(self, records: Iterable[tuple[StateKey, bytes]]) -> None:
        """In the order of the state topic. Of two for one occasion, only the first can have been acted on."""
        policies: dict[str, Policy] = {}
        for place, record in records:
            for offset, key, what, choice in json.loads(record):
                if isinstance(choice, dict):
                    text = repr(choice)
                    choice = policies[text] = policies.get(text) or Policy.model_validate(choice)
                    choice = of_first_release(choice) if place.format == 1 else choice
                self._recorded.setdefault((offset, key, what), choice)

    def forget_choices(self, below: int) -> None:
        self._recorded = {occasion: choice for occasion, choice in self._recorded.items() if occasion[0] >= below}


def _fingerprint(policy: Policy) -> str:
    return hashlib.sha256(json.dumps(policy.model_dump(), sort_keys=True).encode()).hexdigest()[:16]
