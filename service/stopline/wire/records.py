"""Where a component's events go, and how they are packed into records."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import lru_cache
from typing import TYPE_CHECKING

from kafka.partitioner.default import murmur2

if TYPE_CHECKING:  # a client has no use for the quick parser
    from stopline.contract.plain_events import AnyEvent

_PACKED_BYTES = 128 * 1024


@lru_cache(maxsize=1 << 17)
def home_partition(key: str, partitions: int) -> int:
    """The partition that owns `campaign/component`: the one that Java's and kafka-python's producers choose."""
    return 0 if partitions == 1 else int(murmur2(key.encode()) & 0x7FFFFFFF) % partitions


def pack(events: "Iterable[AnyEvent]") -> Iterator[tuple[str, bytes]]:
    """Each record's key and value. A record holds one component's events, and their order is kept."""
    by_component: defaultdict[str, list[bytes]] = defaultdict(list)
    for event in events:
        by_component[event.key].append(event.to_json())
    for key, texts in by_component.items():
        start = size = 0
        for end, text in enumerate(texts, 1):
            size += len(text)
            if size >= _PACKED_BYTES or end == len(texts):
                yield key, text if end - start == 1 else b"[%b]" % b",".join(texts[start:end])
                start, size = end, 0
