"""Many records at once: each component takes its uneventful failures together, and the rest are applied in order."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from heapq import merge
from operator import attrgetter, itemgetter

from stopline.contract.plain_events import PlainEvent
from stopline.hosts.apply import Applier
from stopline.hosts.kafka.fetches import Record

_WORTH_TRYING = 8  # of one component's events


def left_to_apply(
    applier: Applier, records: Sequence[Record], events: Sequence[PlainEvent], heard: Sequence[float], needs_keys: bool
) -> Iterator[int]:
    """The places of the events that were not taken. Each must be applied before the next is asked for.

    Those that are taken bring no output and touch no other component, so nothing shows that they went ahead.
    """
    keys = list(map(attrgetter("key"), records)) if needs_keys else None
    by_component: defaultdict[tuple[str, str], list[int]] = defaultdict(list)
    for place, event in enumerate(events):
        by_component[event.campaign, event.component].append(place)

    def of_one(places: list[int]) -> Iterator[int]:
        gather = itemgetter(*places)
        own, times = gather(events), gather(heard)
        key = own[0].key
        if keys and gather(keys).count(key.encode()) < len(places):
            yield from places
            return
        done = 0
        while done < len(own):
            done = applier.take_uneventful(key, own, times, done)
            yield from places[done : done + 1]
            done += 1

    few, many = list[int](), []
    for places in by_component.values():
        if len(places) < _WORTH_TRYING:
            few += places
        else:
            many.append(of_one(places))
    return iter(merge(sorted(few), *many))
