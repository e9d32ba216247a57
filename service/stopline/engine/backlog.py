"""One component's events that wait to be taken together."""

from math import inf
from time import perf_counter

from stopline.contract.plain_events import PlainEvent
from stopline.engine.verdicts import EncodedVerdict


class Backlog:
    def __init__(self, key: str, verdicts: dict[int, list[EncodedVerdict]]) -> None:
        self.key, self._encoded_key = key, key.encode()
        self.all_keyed = True  # each came in a record with that key
        self.events: list[PlainEvent] = []
        self.heard: list[float] = []  # when each came
        self.places: list[int] = []  # of each, among the events of all components
        self.done = 0
        self.verdicts = verdicts  # of all components, by the place of the event that set them off
        self.pause_at = inf

    def add(self, event: PlainEvent, heard: float, place: int, record_key: bytes | None) -> None:
        if record_key is None or record_key != self._encoded_key:
            self.all_keyed = False
        self.events.append(event)
        self.heard.append(heard)
        self.places.append(place)

    def pause_is_due(self) -> bool:
        """A refit can take a second, and the host has other things to do. A pause changes no result."""
        return perf_counter() > self.pause_at
