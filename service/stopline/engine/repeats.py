"""The events that a component has seen lately, so that repeats are dropped."""

from array import array
from math import inf
from struct import Struct

from xxhash import xxh3_64_intdigest

from stopline.contract.events import epoch_microseconds
from stopline.contract.plain_events import AnyEvent
from stopline.engine.errors import Refused

WINDOW = 4096
_BLOCK = 64  # positions are kept as one minimum a block, which halves the state
_KEPT_AFTER_CLOSE = 256
_BUILDS_KEPT = 32
_SEARCHED_IN_PLACE = 256  # a set of so few would be most of a small component's memory

_IN_ORDER = ("failure", "progress", "start", "reset", "close", "join", "leave", "lost", "dismiss", "restore")
_TYPES = {name: number for number, name in enumerate(_IN_ORDER)}
_pack = Struct("<BBdq").pack
_as_in_ring = Struct("Q").pack  # searching bytes is quicker than making a number of each


def fingerprint(event: AnyEvent, event_id: str) -> int:
    """64 bits of the id, type, position and count, and any source, part, arm or target.

    Stored states hold these, so the recipe cannot change.
    """
    if event.at is not None:
        kind, position = 1, event.at
    elif event.elapsed is not None:
        kind, position = 2, event.elapsed
    elif event.timestamp is not None:
        kind, position = 3, float(epoch_microseconds(event.timestamp))
    else:
        kind, position = 0, 0.0
    failures = (event.failures or 0) if event.type == "progress" or event.type == "leave" else 0
    if event.source or event.arm or event.target:
        target = "=".join(*event.target.items()) if event.target else ""
        event_id = "\0".join((event_id, event.source or "", event.part or "", event.arm or "", target))
    return xxh3_64_intdigest(_pack(_TYPES[event.type], kind, position + 0.0, failures) + event_id.encode())


def source_fingerprint(at: float, event_id: str, source: str) -> int:
    """The same, more quickly for a failure on a source's counter."""
    return xxh3_64_intdigest(_pack(0, 1, at + 0.0, 0) + f"{event_id}\0{source}\0\0\0".encode())


def bare_fingerprint(at: float, event_id: str) -> int:
    """The same, for a failure at a positive position with nothing else to it."""
    return xxh3_64_intdigest(_pack(0, 1, at, 0) + event_id.encode())


def fingerprint_in_run(mark: int, run_number: int) -> int:
    """For a failure that reuses an earlier run's mark, so that it too counts only once."""
    return xxh3_64_intdigest(_as_in_ring(mark), run_number)


class IdWindow:
    __slots__ = ("_index", "added", "earlier_builds", "earliest", "knows_all_builds", "ring", "run_began")

    def __init__(self) -> None:
        self.added = 0
        self.ring = array("Q")
        self.earliest = array("d")  # by block of the ring
        self.run_began = 0  # how many had been added by then
        self.earlier_builds: list[str] = []  # the latest that earlier runs named
        self.knows_all_builds = True
        self._index: set[int] | None = None  # of the ring, once that is too long to search

    def restored(self) -> None:
        self._index = set(self.ring) if len(self.ring) > _SEARCHED_IN_PLACE else None

    def holds(self, mark: int | None) -> bool:
        if self._index is not None:
            return mark in self._index
        return mark is not None and _as_in_ring(mark) in self.ring.tobytes() and mark in self.ring

    def is_of_earlier_run(self, mark: int) -> bool:
        """Of a mark that it holds."""
        if (own := self.added - self.run_began) >= len(self.ring):
            return False
        slot, misaligned = divmod(self.ring.tobytes().find(_as_in_ring(mark)), self.ring.itemsize)
        return (self.added - 1 - (self.ring.index(mark) if misaligned else slot)) % WINDOW >= own

    def add(self, mark: int, position: float) -> None:
        slot = self.added % WINDOW
        block, index = slot // _BLOCK, self._index
        if self.added < WINDOW:
            self.ring.append(mark)
            if block == len(self.earliest):
                self.earliest.append(position)
        else:
            assert index is not None
            index.discard(self.ring[slot])
            self.ring[slot] = mark
        if index is not None:
            index.add(mark)
        elif self.added >= _SEARCHED_IN_PLACE:
            self.restored()
        self.added += 1
        if slot % _BLOCK == 0 or position < self.earliest[block]:
            self.earliest[block] = position

    def add_rising(self, marks: list[int], positions: list[float]) -> None:
        """As `add` for each. Only the first in a block can lower its minimum, so the rest go in together."""
        done = 0
        while done < len(marks):
            self.add(marks[done], positions[done])
            done, slot = done + 1, self.added % WINDOW
            if rest := marks[done : done + -slot % _BLOCK]:
                if self._index is not None:
                    self._index.difference_update(self.ring[slot : slot + len(rest)])
                    self._index.update(rest)
                self.ring[slot : slot + len(rest)] = array("Q", rest)
                self.added, done = self.added + len(rest), done + len(rest)

    def oldest(self) -> float:
        """Ids at earlier positions may be forgotten. The block being overwritten is taken as gone."""
        return min(self.earliest) if self.added >= WINDOW else -inf

    def refuse_if_forgotten(self, position: float) -> None:
        if position < self.oldest():
            raise Refused(f"it is older than the component's last {WINDOW:,} events with an id, so it may be a repeat")

    def begin_run(self, old_builds: list[str], complete: bool) -> None:
        """The old run's positions say nothing about the new one's."""
        older = [build for build in self.earlier_builds if build not in old_builds]
        self.run_began, self.earlier_builds = self.added, (older + old_builds)[-_BUILDS_KEPT:]
        self.knows_all_builds = self.knows_all_builds and complete and len(older + old_builds) <= _BUILDS_KEPT
        self.earliest = array("d", [-inf] * len(self.earliest))

    def shrink(self) -> None:
        """Keep only enough to recognise a repeat of a closed run's last events."""
        slot = self.added % WINDOW if self.added >= WINDOW else 0
        self.ring = (self.ring[slot:] + self.ring[:slot])[-_KEPT_AFTER_CLOSE:]
        self.added = len(self.ring)
        self.earliest = array("d", [-inf] * -(-self.added // _BLOCK))
        self.restored()
