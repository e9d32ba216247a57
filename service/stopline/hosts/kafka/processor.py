"""From one partition's records to verdicts, dead letters and forwards. No I/O."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from operator import itemgetter
from time import perf_counter, time

from stopline.compiled import IN_USE
from stopline.contract.dead_letters import WEIGHTLESS, Refusal
from stopline.contract.events import AMENDMENTS
from stopline.contract.plain_events import AnyEvent, PlainEvent, read_leading, read_record
from stopline.hosts.activity import Activity
from stopline.hosts.apply import Applier
from stopline.hosts.engine_faults import unparsed
from stopline.hosts.kafka.bulk import PAUSE_SECONDS, left_to_apply
from stopline.hosts.kafka.choices import RecordingLedger
from stopline.hosts.kafka.envelopes import Envelope, Origin, dead_letter_message, unwrap, verdict_message, wrap_item
from stopline.hosts.kafka.fetches import Record
from stopline.hosts.kafka.state_format import Marker
from stopline.hosts.kafka.writer import Message
from stopline.wire.framing import unframed_key
from stopline.wire.records import home_partition
from stopline.wire.topics import Topics

_SKEW_SECONDS = 60.0
# Verdicts wait for the last of the records that are taken at once, so their number follows how long they take.
_FEWEST_AT_ONCE, _BULK_SECONDS = 32, 1.5
# More records than fit in the processor's cache are worth taking only to give each component a share. Not compiled,
# a component's turn costs more, and so the share is larger.
_FIT_IN_CACHE, _EACH_COMPONENT = 1000, 32 if IN_USE else 200
_OPEN_BRACE = ord("{")
_origin_of = itemgetter(0)


@dataclass
class Output:
    verdicts: list[Message] = field(default_factory=list)
    dead_letters: list[Message] = field(default_factory=list)
    forwards: defaultdict[int, list[Message]] = field(default_factory=lambda: defaultdict(list))


class Processor:
    def __init__(
        self, number: int, topics: Topics, ledger: RecordingLedger, marker: Marker, activity: Activity
    ) -> None:
        self.number, self.ledger, self.marker, self._activity = number, ledger, marker, activity
        self._topic, self._source = topics.failures, f"/stopline/{topics.verdicts}".encode()
        self._applier = Applier(ledger, activity, ledger.note_as_logged)
        # With where each comes from, since components take their turns out of order.
        self._dead_letters: list[tuple[Origin, Message]] = []
        self._forwards: list[tuple[Origin, int, Message]] = []
        self._keys_here: dict[bytes | None, str] = {}
        self._at_once = _FEWEST_AT_ONCE
        self.ahead: dict[str, int] = {}  # components that were saved beyond the marker, and how far

    def process(self, records: list[Record]) -> Iterator[int | None]:
        """Add to the output, pausing now and then. A pause gives the next offset, or None if not between records."""
        done = 0
        while done < len(records):
            some, began = records[done : done + self._at_once], perf_counter()
            if len(events := self._read_together(some)) < len(some):  # more such records are likely to follow
                self._at_once = max(len(events), _FEWEST_AT_ONCE)
                some = some[: self._at_once]
            heard = _heard(some)
            if len(events) < _FEWEST_AT_ONCE:
                yield from self._apply(some, heard, [], range(len(some)))
            else:
                places = left_to_apply(self._applier, some, events, heard, self.marker.partitions > 1)
                for _ in self._apply(some, heard, events, places):
                    yield None
            done, in_time = done + len(some), len(some) * _BULK_SECONDS / max(perf_counter() - began, 1e-6)
            useful = max(_FIT_IN_CACHE, _EACH_COMPONENT * self.ledger.live_count())
            self._at_once = max(int(min(2 * self._at_once, useful, in_time)), _FEWEST_AT_ONCE)
            if done < len(records):
                yield some[-1].offset + 1

    def _read_together(self, records: list[Record]) -> list[PlainEvent]:
        if len(records) >= _FEWEST_AT_ONCE and not self.ahead:
            with suppress(Exception):  # reading them one by one will find the record, and report the fault
                return read_leading([None if record.headers else record.value for record in records])
        return []

    def _apply(
        self, records: list[Record], times: list[float], events: list[PlainEvent], places: Iterable[int | None]
    ) -> Iterator[int | None]:
        """The records at those places. `times` says when each came, and `events` has any that are already read."""
        ledger, apply, ahead = self.ledger, self._applier.apply, self.ahead
        shared, keys_here = self.marker.partitions > 1, self._keys_here
        pause_at = perf_counter() + PAUSE_SECONDS
        item: AnyEvent | Refusal | None
        items: Sequence[AnyEvent | Refusal]
        for place in places:
            if place is None:
                yield None
                pause_at = perf_counter() + PAUSE_SECONDS
                continue
            record, heard = records[place], times[place]
            ledger.offset = record.offset
            try:
                if events:
                    items, envelope = (events[place],), None
                elif (value := record.value) and value[0] == _OPEN_BRACE and not record.headers:
                    items, envelope = read_record(value, record.key), None
                else:
                    items, envelope = unwrap(record)
            except Exception as error:
                items, envelope = unparsed(record.value or b"", record.key, error), None
            unseen = False
            if envelope is not None:
                if envelope.origin is not None and self._forwarded_before(envelope.origin):
                    continue
                unseen = envelope.unseen
            for position in (0,) if len(items) == 1 else self._left_of(items, record, heard):
                if position is None or (position and perf_counter() > pause_at):
                    yield None
                    pause_at = perf_counter() + PAUSE_SECONDS
                    if position is None:
                        continue
                item = items[position]
                # An item needs no routing if its record has its key, and that key is known to belong here.
                if shared and keys_here.get(record.key) != item.key:
                    item = self._route(item, record, position, unseen)
                if item is None or (ahead and self._saved_already(item.key)):
                    continue
                if (refusal := apply(item, heard, unseen)) is not None:
                    stamp = (record.timestamp or 0) / 1000
                    self._add_dead_letter(
                        refusal, stamp if stamp > 0 else None, position if len(items) > 1 else None, envelope
                    )
            if perf_counter() > pause_at:
                yield record.offset + 1
                pause_at = perf_counter() + PAUSE_SECONDS

    def _left_of(self, items: Sequence[AnyEvent | Refusal], record: Record, heard: float) -> Iterable[int | None]:
        """The positions in one record's array that are not taken together."""
        events = [item for item in items if isinstance(item, PlainEvent)]
        if len(events) < max(len(items), _FEWEST_AT_ONCE) or self.ahead:
            return range(len(items))
        count, needs_keys = len(events), self.marker.partitions > 1
        return left_to_apply(self._applier, [record] * count, events, [heard] * count, needs_keys)

    def take_output(self) -> Output:
        output = Output([verdict_message(verdict, self._source) for verdict in self._applier.take_verdicts()])
        output.dead_letters = [message for _, message in sorted(self._dead_letters, key=_origin_of)]
        for _, home, message in sorted(self._forwards, key=_origin_of):  # or the earlier is dropped as a repeat
            output.forwards[home].append(message)
        self._dead_letters, self._forwards = [], []
        return output

    def _forwarded_before(self, origin: Origin) -> bool:
        place = (origin.offset, origin.position)
        if place <= self.marker.forwarded.get(origin.partition, (-1, 0)):
            return True
        self.marker.forwarded[origin.partition] = place
        return False

    def _route(
        self, item: AnyEvent | Refusal, record: Record, position: int, unseen: bool
    ) -> AnyEvent | Refusal | None:
        """What is to be taken here, or None once it is forwarded."""
        if (key := item.key) is None:
            return item
        if (
            not isinstance(item, Refusal)
            and unframed_key(record.key) != key.encode()
            and (item.type != "progress" or item.elapsed is None)
        ):
            cause = (
                f"the record needs the key {key!r}: {self._topic} has {self.marker.partitions} partitions, and without "
                "that key a heartbeat could overtake failures. Only a progress with 'elapsed' may go without"
            )
            item = Refusal(cause, item.to_json(), key, WEIGHTLESS if item.type in AMENDMENTS else item.count)
        home = home_partition(key, self.marker.partitions)
        if home == self.number:
            if key in self.ledger.components:
                self._keys_here[key.encode()] = key
            return item
        origin = Origin(self.number, record.offset, position)
        self._forwards.append((origin, home, wrap_item(item, origin, unseen)))
        self._activity.forwarded += 1
        return None

    def _saved_already(self, key: str | None) -> bool:
        if key is None or self.ledger.offset >= self.ahead.get(key, 0):
            return False
        self.marker.unattributed += self.ledger.found_no_room(key)
        return True

    def _add_dead_letter(
        self, refusal: Refusal, heard: float | None, position: int | None, envelope: Envelope | None
    ) -> None:
        partition, offset = self.number, self.ledger.offset
        here = Origin(partition, offset, position or 0)
        if envelope is not None and envelope.origin is not None:
            partition, offset, position = envelope.origin
        origin = f"{self._topic}/{partition}/{offset}"
        self._dead_letters.append((here, dead_letter_message(refusal._replace(position=position), origin, heard)))
        self.marker.unattributed += refusal.key is None


def _heard(records: list[Record]) -> list[float]:
    """A timestamp may be a producer's. One that is missing, or in the future, would hide a source's silence."""
    now = time()
    latest = now + _SKEW_SECONDS
    return [stamp if 0.0 < (stamp := (record.timestamp or 0) / 1000) < latest else now for record in records]
