"""What is in memory: the ledger, and what it has made since the last checkpoint.

It depends on the checkpoint and the journal alone, so a replay gives the same verdicts under the same numbers.
"""

import asyncio
import logging
import time
from collections.abc import Iterable, Sequence

from stopline.contract.dead_letters import DeadLetter, Refusal
from stopline.contract.plain_events import AnyEvent
from stopline.engine.ledger import Ledger
from stopline.engine.verdicts import EncodedVerdict
from stopline.hosts.activity import Activity
from stopline.hosts.embedded.journal import Entry, Settings
from stopline.hosts.embedded.store import Checkpoint, Header
from stopline.storage.codec import load, save

_log = logging.getLogger(__name__)

_TURN_SECONDS = 0.02  # the longest that work keeps the event loop from answering requests, slow fits apart


class State:
    def __init__(self, header: Header, settings: Settings) -> None:
        self.saved = header
        self.settings = settings
        self.ledger = Ledger(*settings)
        self.batches = header.batches
        self.unattributed = header.unattributed
        self.verdicts: list[bytes] = []  # numbered on from saved.verdicts
        self.dead_letters: list[bytes] = []

    @property
    def last_verdict(self) -> int:
        return self.saved.verdicts + len(self.verdicts)

    async def restore(self, states: Iterable[bytes]) -> None:
        """Raises NewerFormat or DamagedState."""
        turn = _Turn()
        for state in states:
            self.ledger.adopt(load(state))
            await turn.share()
        self.ledger.changed.clear()

    def change_settings(self, settings: Settings) -> None:
        """They apply to the runs that begin from now on."""
        earlier, self.ledger, self.settings = self.ledger, Ledger(*settings), settings
        for component in earlier.components.values():
            self.ledger.adopt(component)
        self.ledger.changed.update(earlier.changed)

    async def apply(self, entries: Sequence[Entry], activity: Activity) -> None:
        """Run the journal's next batch through the engine."""
        turn, clock, take = _Turn(), time.perf_counter, self.ledger.take
        for line, (heard, items, taken) in enumerate(entries):
            for position, item in enumerate(items):
                try:
                    if taken or not isinstance(item, Refusal):
                        verdicts, refusal = take(item, heard)
                    else:
                        verdicts, refusal = self.ledger.refuse(item, heard, unseen=True), item
                except Exception as error:
                    verdicts, refusal = self._set_aside(item, heard, error)
                if refusal is not None:
                    origin = f"http:{self.saved.identity}:{self.batches + 1}.{line}"
                    self._keep(refusal if not taken else refusal._replace(position=position), origin, heard, activity)
                elif verdicts is None:
                    activity.repeated += 1
                else:
                    activity.counted += 1
                if verdicts:
                    activity.verdicts += len(verdicts)
                    self.verdicts += [verdict.json for verdict in verdicts]
                if clock() > turn.ends:
                    await turn.share()
        self.batches += 1

    async def checkpoint(self) -> Checkpoint:
        turn, components, states = _Turn(), self.ledger.components, []
        for key in sorted(self.ledger.changed):
            states.append((key, save(components[key])))
            await turn.share()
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

    def _keep(self, refusal: Refusal, origin: str, heard: float, activity: Activity) -> None:
        self.dead_letters.append(DeadLetter.of(refusal, origin, heard).model_dump_json().encode())
        activity.refused += 1
        if refusal.key is None:
            self.unattributed += 1
            activity.unattributed += 1

    def _set_aside(
        self, item: AnyEvent | Refusal, heard: float, error: Exception
    ) -> tuple[list[EncodedVerdict], Refusal]:
        # The event is in the journal already, so a fault in the engine would otherwise stop every later start too.
        _log.exception("The engine failed on an event of %r, which becomes a dead letter", item.key)
        if isinstance(item, Refusal):
            return [], item
        refusal = Refusal(f"a fault in Stopline: {error!r}", item.to_json(), item.key, item.count)
        return self._weigh(refusal, heard), refusal

    def _weigh(self, refusal: Refusal, heard: float) -> list[EncodedVerdict]:
        try:
            return self.ledger.refuse(refusal, heard)
        except Exception:
            _log.exception("The engine could not weigh that dead letter against %r", refusal.key)
            return []


class _Turn:
    """Long work's share of the event loop."""

    def __init__(self) -> None:
        self.ends = time.perf_counter() + _TURN_SECONDS

    async def share(self) -> None:
        if time.perf_counter() > self.ends:
            await asyncio.sleep(0)
            self.ends = time.perf_counter() + _TURN_SECONDS
