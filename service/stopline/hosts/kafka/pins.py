"""The choices that do not follow from the log: a new run's policy, and whether there is room for a new component.

Each is written down when first made, so that a replay makes the same one under other settings.
"""

import hashlib
import json
import sys
import uuid
from collections.abc import Callable, Iterable, Iterator

from pydantic_core import to_json

from stopline.contract.policies import Policy
from stopline.engine.errors import Refused
from stopline.engine.ledger import Ledger
from stopline.engine.policy_book import PolicyBook
from stopline.hosts.kafka.state_format import StateKey

Matter = tuple[int, str, str]  # an input offset, a component's key, and what was to be chosen
Choice = Policy | int | None  # a run's policy; or the limit that left no room, or 0

_PINS_IN_RECORD = 200
_ROOM, _ROOM_TO_REOPEN = "room", "room to reopen"


class PinnedLedger(Ledger):
    """A ledger whose choices are pinned. Set `offset` before giving it a record's events."""

    def __init__(self, policies: PolicyBook, max_components: int, live_in_worker: Callable[[], int]) -> None:
        super().__init__(self._choose, sys.maxsize)  # the limit is applied in `_choose`
        self._policies, self._limit, self._live_in_worker = policies, max_components, live_in_worker
        self.offset = -1
        self._pinned: dict[Matter, Choice] = {}
        self._unwritten: list[tuple[Matter, Choice]] = []

    def turned_away(self, key: str) -> bool:
        """Whether this record found no room for the component, the first time round."""
        return bool(self._pinned.get((self.offset, key, _ROOM)))

    def _choose(self, key: str, run: int, offered: Policy | None) -> Policy | None:
        if key not in self.components or self.components[key].closed:
            matter = (self.offset, key, _ROOM_TO_REOPEN if key in self.components else _ROOM)
            if limit := self._pin(matter, lambda: 0 if self._live_in_worker() < self._limit else self._limit):
                raise Refused(f"there are {limit:,} live components, the limit; `close` finished ones")
        offer = "" if offered is None else " offered " + _fingerprint(offered)
        chosen = self._pin((self.offset, key, f"run {run}{offer}"), lambda: self._policies.choose(key, offered))
        return chosen if isinstance(chosen, Policy) else None

    def _pin(self, matter: Matter, choose: Callable[[], Choice]) -> Choice:
        if matter not in self._pinned:
            self._pinned[matter] = choice = choose()
            self._unwritten.append((matter, choice))
        return self._pinned[matter]

    def take_unwritten(self) -> Iterator[tuple[StateKey, bytes]]:
        """The state records of the new pins."""
        pins, self._unwritten = self._unwritten, []
        for start in range(0, len(pins), _PINS_IN_RECORD):
            rows = [(*matter, choice) for matter, choice in pins[start : start + _PINS_IN_RECORD]]
            yield StateKey("pins", rows[-1][0] + 1, uuid.uuid4().hex[:12]), to_json(rows)

    def restore_pins(self, records: Iterable[bytes]) -> None:
        """In the order of the state topic. Of two pins on one matter, only the first can have been acted on."""
        policies: dict[str, Policy] = {}
        for record in records:
            for offset, key, what, choice in json.loads(record):
                if isinstance(choice, dict):
                    text = repr(choice)
                    choice = policies[text] = policies.get(text) or Policy.model_validate(choice)
                self._pinned.setdefault((offset, key, what), choice)

    def forget_pins(self, below: int) -> None:
        self._pinned = {matter: choice for matter, choice in self._pinned.items() if matter[0] >= below}


def _fingerprint(policy: Policy) -> str:
    return hashlib.sha256(json.dumps(policy.model_dump(), sort_keys=True).encode()).hexdigest()[:16]
