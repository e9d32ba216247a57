"""The keys of the table rows that a run has counted, such as a tracker's issue keys."""

from array import array
from collections.abc import Iterable

from xxhash import xxh3_64_intdigest

KEYS_KEPT = 8192


class RowKeys:
    """The latest KEYS_KEPT, as 64 bits each."""

    def __init__(self, marks: Iterable[int] = ()) -> None:
        self.marks = array("Q", marks)  # oldest first
        self._seen: set[int] | None = None  # made when first needed, as most components have no keys

    @property
    def complete(self) -> bool:
        """Whether none can have been forgotten."""
        return len(self.marks) < KEYS_KEPT

    def unseen(self, keys: Iterable[str]) -> list[int]:
        if self._seen is None:
            self._seen = set(self.marks)
        return [mark for key in keys if (mark := xxh3_64_intdigest(key.encode())) not in self._seen]

    def add(self, keys: Iterable[str]) -> None:
        new = dict.fromkeys(self.unseen(keys))
        assert self._seen is not None
        self.marks.extend(new)
        self._seen.update(new)
        if (excess := len(self.marks) - KEYS_KEPT) > 0:
            self._seen.difference_update(self.marks[:excess])
            del self.marks[:excess]
