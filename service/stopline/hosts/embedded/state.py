"""What is in memory: the ledger, and what it has made since the last checkpoint.

It depends on the checkpoint and the journal alone, so a replay gives the same verdicts under the same numbers.
"""

import asyncio
import time
from collections.abc import Iterable, Sequence
from functools import partial

from stopline.contract.dead_letters import DeadLetter, Refusal
from stopline.contract.policies import Policy
from stopline.engine.first_release import of_first_release
from stopline.engine.ledger import Ledger
from stopline.engine.policy_book import PolicyBook
from stopline.hosts.activity import Activity
from stopline.hosts.apply import Applier
from stopline.hosts.embedded.journal import Entry, Settings
from stopline.hosts.embedded.store import Checkpoint, Header
from stopline.hosts.engine_faults import try_saving
from stopline.storage.codec import load

_SLICE_SECONDS = 0.02  # the longest that work keeps the event loop from answering requests, slow fits apart


class State:
    def __init__(self, header: Header, settings: Settings, first_release: bool = False) -> None:
        """With `first_release`, new runs take that release's tests until `change_settings`, as its journal needs."""
        self.saved = header
        self.settings = settings
        choose = partial(_choose_as_first_release, settings.policies) if first_release else settings.policies
        self.ledger = Ledger(choose, settings.max_components)
        self.batches = header.batches
        self.unattributed = header.unattributed
        self.verdicts: list[bytes] = []  # numbered on from saved.verdicts
        self.dead_letters: list[bytes] = []

    @property
    def last_verdict(self) -> int:
        return self.saved.verdicts + len(self.verdicts)

    async def restore(self, states: Iterable[bytes]) -> None:
        """Raises NewerFormat or DamagedState."""
        time_slice = _TimeSlice()
        for state in states:
            self.ledger.adopt(load(state))
            await time_slice.share()
        self.ledger.changed.clear()

    def change_settings(self, settings: Settings) -> None:
        """They apply to the runs that begin from now on."""
        earlier, self.ledger, self.settings = self.ledger, Ledger(*settings), settings
        for component in earlier.components.values():
            self.ledger.adopt(component)
        self.ledger.changed.update(earlier.changed)

    async def apply(self, entries: Sequence[Entry], activity: Activity, replaying: bool = False) -> None:
        """Run the journal's next batch through the engine."""
        applier = Applier(self.ledger, activity, lambda _: not replaying)
        time_slice, clock, apply = _TimeSlice(), time.perf_counter, applier.apply
        for line, (heard, items, taken) in enumerate(entries):
            for position, item in enumerate(items):
                if (refusal := apply(item, heard, not taken)) is not None:
                    origin = f"http:{self.saved.identity}:{self.batches + 1}.{line}"
                    self._add_dead_letter(refusal._replace(position=position) if taken else refusal, origin, heard)
                if clock() > time_slice.ends:
                    await time_slice.share()
        self.verdicts += [verdict.json for verdict in applier.take_verdicts()]
        self.batches += 1

    async def checkpoint(self) -> Checkpoint | None:
        """None if a component cannot be saved. The journal must then be kept."""
        time_slice, components, states = _TimeSlice(), self.ledger.components, []
        for key in sorted(self.ledger.changed):
            if (state := try_saving(components[key])) is None:
                return None
            states.append((key, state))
            await time_slice.share()
        header = self.saved._replace(
            settings=self.settings.encode(),
            batches=self.batches,
            verdicts=self.last_verdict,
            components=len(components),
            unattributed=self.unattributed,
        )
        return Checkpoint(header, states, self.verdicts, self.dead_letters)

    def mark_saved(self, checkpoint: Checkpoint) -> None:
        self.saved, self.verdicts, self.dead_letters = checkpoint.header, [], []
        self.ledger.changed.clear()

    def _add_dead_letter(self, refusal: Refusal, origin: str, heard: float) -> None:
        self.dead_letters.append(DeadLetter.of(refusal, origin, heard).model_dump_json().encode())
        self.unattributed += refusal.key is None


def _choose_as_first_release(policies: PolicyBook, key: str, _run: int, offered: Policy | None) -> Policy | None:
    policy = policies.choose(key, offered)
    return policy and of_first_release(policy)


class _TimeSlice:
    """Long work's share of the event loop."""

    def __init__(self) -> None:
        self.ends = time.perf_counter() + _SLICE_SECONDS

    async def share(self) -> None:
        if time.perf_counter() > self.ends:
            await asyncio.sleep(0)
            self.ends = time.perf_counter() + _SLICE_SECONDS
