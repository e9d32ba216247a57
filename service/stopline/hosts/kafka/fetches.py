"""What the Faust driver hands over, and what it asks of the worker."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol


class Record(Protocol):
    offset: int
    timestamp: int | None
    key: bytes | None
    value: bytes | None
    headers: Sequence[tuple[str, bytes | None]]


class Fetch(NamedTuple):
    """Every committed record of a partition in [start, end). There may be none, as transactions leave gaps."""

    partition: int
    start: int
    end: int
    records: list[Record]


class OffsetGone(Exception):
    """The partition does not hold the offset that was asked for."""

    def __init__(self, partition: int, offset: int) -> None:
        self.partition, self.offset = partition, offset


class Reader(Protocol):
    """What the intake feeds. All is called on the main loop."""

    def positions(self) -> dict[int, int]:
        """The partitions to fetch, each with its next offset."""

    async def take(self, fetch: Fetch) -> None: ...

    async def revoked(self) -> None: ...

    def assigned(self, partitions: set[int]) -> None: ...
