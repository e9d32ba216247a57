"""Many records at once, a component at a time: its state is then read from memory once, and not for each event."""

from collections.abc import Iterator
from time import perf_counter

from stopline.contract.plain_events import PlainEvent
from stopline.engine.backlog import Backlog
from stopline.engine.verdicts import EncodedVerdict
from stopline.hosts.apply import Applier
from stopline.hosts.kafka.fetches import Record

PAUSE_SECONDS = 0.01


def left_to_apply(
    applier: Applier, records: list[Record], events: list[PlainEvent], heard: list[float], needs_keys: bool
) -> Iterator[int | None]:
    """The places of the events that were not taken together, or None for a pause. Apply each before asking for more.

    At the end the applier's verdicts are in the order of the events, as if each had been applied in turn.
    """
    earlier = applier.take_verdicts()
    singly: dict[int, list[EncodedVerdict]] = {}
    together: dict[int, list[EncodedVerdict]] = {}
    pause_at = perf_counter() + PAUSE_SECONDS
    for backlog in _by_component(records, events, heard, together):
        while backlog.done < len(backlog.places):
            backlog.pause_at = pause_at
            if backlog.all_keyed or not needs_keys:
                applier.take_together(backlog)
            if backlog.done < len(backlog.places):
                yield (place := backlog.places[backlog.done])
                backlog.done += 1
                if applier.verdicts:
                    singly[place] = applier.take_verdicts()
            if backlog.pause_is_due():
                yield None
                pause_at = perf_counter() + PAUSE_SECONDS
    applier.activity.verdicts += sum(map(len, together.values()))
    by_place = singly | together
    applier.verdicts = earlier + [verdict for place in sorted(by_place) for verdict in by_place[place]]


def _by_component(
    records: list[Record], events: list[PlainEvent], heard: list[float], verdicts: dict[int, list[EncodedVerdict]]
) -> list[Backlog]:
    """In the order of their first events, which is the order in which new ones find room."""
    backlogs: dict[tuple[str, str], Backlog] = {}
    for place, event in enumerate(events):
        if (backlog := backlogs.get(name := (event.campaign, event.component))) is None:
            backlog = backlogs[name] = Backlog(event.key, verdicts)
        backlog.add(event, heard[place], place, records[place].key)
    return list(backlogs.values())
