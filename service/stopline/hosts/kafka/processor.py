"""From one partition's records to verdicts, dead letters and forwards. No I/O."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from time import perf_counter

from stopline.contract.dead_letters import Refusal
from stopline.contract.plain_events import AnyEvent, read_record
from stopline.engine.verdicts import EncodedVerdict
from stopline.hosts.activity import Activity
from stopline.hosts.kafka.envelopes import Envelope, Origin, dead_letter_message, disclose, enclose, verdict_message
from stopline.hosts.kafka.fetches import Record
from stopline.hosts.kafka.pins import PinnedLedger
from stopline.hosts.kafka.state_format import Marker
from stopline.hosts.kafka.writer import Message
from stopline.wire.records import home_partition
from stopline.wire.topics import Topics

PAUSE_SECONDS = 0.01


@dataclass
class Output:
    verdicts: list[Message] = field(default_factory=list)
    dead_letters: list[Message] = field(default_factory=list)
    forwards: defaultdict[int, list[Message]] = field(default_factory=lambda: defaultdict(list))


class Processor:
    def __init__(self, number: int, topics: Topics, ledger: PinnedLedger, marker: Marker, activity: Activity) -> None:
        self.number, self.ledger, self.marker, self._activity = number, ledger, marker, activity
        self._topic, self._source = topics.failures, f"/stopline/{topics.verdicts}".encode()
        self.output = Output()
        self._keys_here: dict[bytes | None, str] = {}
        self.ahead: dict[str, int] = {}  # components that were saved beyond the marker, and how far

    def process(self, records: Iterable[Record]) -> Iterator[int | None]:
        """Add to `output`, pausing now and then. A pause gives the next offset, or None in the middle of a record."""
        ledger, take_onward, activity = self.ledger, self.ledger.take_onward, self._activity
        shared = self.marker.partitions > 1
        pause_at = perf_counter() + PAUSE_SECONDS
        for record in records:
            ledger.offset = record.offset
            items, envelope = disclose(record) if record.headers else (read_record(record.value, record.key), None)
            if envelope is not None and envelope.origin is not None and self._forwarded_before(envelope.origin):
                continue
            heard = stamp / 1000 if (stamp := record.timestamp or 0) > 0 else None
            position, count = 0, len(items)
            while position < count:
                if position and perf_counter() > pause_at:
                    yield None
                    pause_at = perf_counter() + PAUSE_SECONDS
                item = items[position]
                # With several partitions, the short way is for records whose key is known to belong here.
                key = self._keys_here.get(record.key) if shared else item.key
                if key is not None and not self.ahead:
                    reached, verdicts = take_onward(key, items, position, heard)
                    if reached > position:
                        activity.counted += reached - position
                        position = reached
                        if verdicts:
                            self._announce(verdicts)
                        continue
                if (here := self._route(item, record, position, envelope) if shared else item) is not None:
                    self._take(here, heard, position if count > 1 else None, envelope)
                position += 1
            if perf_counter() > pause_at:
                yield record.offset + 1
                pause_at = perf_counter() + PAUSE_SECONDS

    def _forwarded_before(self, origin: Origin) -> bool:
        place = (origin.offset, origin.position)
        if place <= self.marker.forwarded.get(origin.partition, (-1, 0)):
            return True
        self.marker.forwarded[origin.partition] = place
        return False

    def _route(
        self, item: AnyEvent | Refusal, record: Record, position: int, envelope: Envelope | None
    ) -> AnyEvent | Refusal | None:
        """What is to be taken here, or None once it is forwarded."""
        if (key := item.key) is None:
            return item
        if (
            not isinstance(item, Refusal)
            and record.key != key.encode()
            and (item.type != "progress" or item.elapsed is None)
        ):
            cause = (
                f"the record needs the key {key!r}: {self._topic} has {self.marker.partitions} partitions, and without "
                "that key a heartbeat could overtake failures. Only a progress with 'elapsed' may go without"
            )
            item = Refusal(cause, item.to_json(), key, item.count)
        home = home_partition(key, self.marker.partitions)
        if home == self.number:
            if key in self.ledger.components:
                self._keys_here[key.encode()] = key
            return item
        origin = Origin(self.number, record.offset, position)
        self.output.forwards[home].append(enclose(item, origin, envelope is not None and envelope.unseen))
        self._activity.forwarded += 1
        return None

    def _take(
        self, item: AnyEvent | Refusal, heard: float | None, position: int | None, envelope: Envelope | None
    ) -> None:
        ledger = self.ledger
        if self.ahead and item.key is not None and ledger.offset < self.ahead.get(item.key, 0):
            self.marker.unattributed += ledger.turned_away(item.key)
            return
        verdicts: list[EncodedVerdict] | None
        refusal: Refusal | None
        if envelope is not None and envelope.unseen and isinstance(item, Refusal):
            verdicts = ledger.refuse(item, heard, unseen=True)
            refusal = item if item.key in ledger.components else item._replace(key=None)
        else:
            verdicts, refusal = ledger.take(item, heard)
        if refusal is not None:
            self._bury(refusal, heard, position, envelope)
        elif verdicts is None:
            self._activity.repeated += 1
        else:
            self._activity.counted += 1
        if verdicts:
            self._announce(verdicts)

    def _announce(self, verdicts: list[EncodedVerdict]) -> None:
        self.output.verdicts += [verdict_message(verdict, self._source) for verdict in verdicts]
        self._activity.verdicts += len(verdicts)

    def _bury(self, refusal: Refusal, heard: float | None, position: int | None, envelope: Envelope | None) -> None:
        partition, offset = self.number, self.ledger.offset
        if envelope is not None and envelope.origin is not None:
            partition, offset, position = envelope.origin
        origin = f"{self._topic}/{partition}/{offset}"
        self.output.dead_letters.append(dead_letter_message(refusal._replace(position=position), origin, heard))
        self._activity.refused += 1
        if refusal.key is None:
            self.marker.unattributed += 1
            self._activity.unattributed += 1
