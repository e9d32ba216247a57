"""Asking the owners of partitions about their components, through the broker.

A question names, for each input partition, the offset that its end had reached when the question was put. Whoever
owns the partition answers only once it has processed that far. The engine is deterministic, so such an answer is right
even from a worker that has since lost the partition.

An event may still be on its way from one partition to another. So with several partitions a `progress` question comes
first, after which every forward is in the log, and the real question is put with the ends as they are then.
"""

import struct
import uuid
import zlib
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import Literal

import msgspec
from pydantic import Field, SkipValidation

from stopline.contract.events import AMENDMENTS, Event
from stopline.contract.fields import Outgoing
from stopline.contract.record import RunRecord
from stopline.contract.status import CampaignList, CampaignStatus, Status, WrittenStatus, campaign_outcome
from stopline.wire.records import home_partition

Subject = Literal["progress", "status", "record", "campaign", "campaigns", "what_if"]

ANSWER_SECONDS = 5.0
ASK_AGAIN_SECONDS = 0.5  # a partition that was changing hands had nobody to hear the question

_MAX_WHAT_IF_EVENTS = 20  # each folds a history again, and together they fit one record
_CHUNK_BYTES = 256 * 1024
_CHUNK_HEAD = struct.Struct(">I16sII")  # partition, which answer, which chunk, of how many


class Question(Outgoing):
    id: str
    subject: Subject
    name: str  # a campaign, or campaign/component
    ends: dict[int, int]
    events: list[Event] = []  # noqa: RUF012 (of a what_if)


class Answer(Outgoing):
    """One partition's part."""

    statuses: list[Status] = []  # noqa: RUF012 (pydantic copies defaults)
    # Statuses that are only to be passed on. Whoever is sent the answer finds them among `statuses`.
    written: SkipValidation[list[WrittenStatus]] = Field([], exclude=True)
    last_heard: dict[str, float] = {}  # noqa: RUF012
    silent_after: dict[str, float] = {}  # noqa: RUF012
    record: RunRecord | None = None
    campaigns: list[str] = []  # noqa: RUF012
    unattributed: int = 0
    refused: str | None = None  # why a what_if has no status

    def status(self) -> Status | None:
        """Of a question about one component. Raises ValueError if it was refused."""
        if self.refused is not None:
            raise ValueError(self.refused)
        return self.statuses[0] if self.statuses else None

    def all_written(self) -> list[WrittenStatus]:
        return [*map(WrittenStatus.of, self.statuses), *self.written]

    def chunks(self, partition: int) -> Iterator[bytes]:
        """The values of the records that carry this answer. Their key is the question's id."""
        text = _with_statuses(self, "statuses", self.all_written())
        packed, token = zlib.compress(text, 1), uuid.uuid4().bytes
        starts = range(0, len(packed), _CHUNK_BYTES)
        for number, start in enumerate(starts):
            yield _CHUNK_HEAD.pack(partition, token, number, len(starts)) + packed[start : start + _CHUNK_BYTES]


class PendingQuestion:
    """One question and the answers to it so far."""

    def __init__(self, subject: Subject, name: str, ends: dict[int, int], events: Sequence[Event] = ()) -> None:
        if subject in ("status", "record", "what_if"):
            home = home_partition(name, len(ends))
            ends = {home: ends[home]}
        self.id = uuid.uuid4().hex
        self.subject, self.name, self.events, self._ends = subject, name, list(events), ends
        self.answers: dict[int, Answer] = {}
        self._chunks: defaultdict[bytes, dict[int, bytes]] = defaultdict(dict)

    @property
    def unanswered(self) -> dict[int, int]:
        return {partition: end for partition, end in self._ends.items() if partition not in self.answers}

    def question(self, ends: dict[int, int]) -> bytes:
        question = Question(id=self.id, subject=self.subject, name=self.name, ends=ends, events=self.events)
        return question.model_dump_json(exclude_none=True).encode()

    def hear(self, chunk: bytes) -> None:
        partition, token, number, count = _CHUNK_HEAD.unpack_from(chunk)
        if partition in self.unanswered:
            parts = self._chunks[token]
            parts[number] = chunk[_CHUNK_HEAD.size :]
            if len(parts) == count:
                packed = b"".join(parts[number] for number in range(count))
                self.answers[partition] = Answer.model_validate_json(zlib.decompress(packed))

    def silence(self) -> str:
        """Why there is no answer, for people."""
        numbers = ", ".join(map(str, sorted(self.unanswered)))
        return (
            f"No worker has caught up with input partition {numbers}. Its worker may be down, starting or behind, "
            "or a producer's open transaction may be holding it back."
        )


def check_what_if(key: str, events: Sequence[Event]) -> None:
    """Raises ValueError."""
    if len(events) > _MAX_WHAT_IF_EVENTS:
        raise ValueError(f"at most {_MAX_WHAT_IF_EVENTS} events can be tried at once")
    if any(event.type not in AMENDMENTS or event.key != key for event in events):
        raise ValueError(f"only a dismiss or restore of {key!r} can be tried")


def subjects(subject: Subject, partitions: int) -> list[Subject]:
    """The questions that it takes to get a fresh answer."""
    return ["progress", subject] if partitions > 1 else [subject]


def campaign_status(campaign: str, answers: Iterable[Answer]) -> CampaignStatus:
    parts = list(answers)
    return CampaignStatus.of(
        campaign,
        [status for part in parts for status in part.statuses],
        {name: heard for part in parts for name, heard in part.last_heard.items()},
        sum(part.unattributed for part in parts),
        {name: seconds for part in parts for name, seconds in part.silent_after.items()},
    )


def campaign_json(campaign: str, answers: Iterable[Answer]) -> bytes:
    """`campaign_status` as JSON, which costs far less for statuses that are `written`."""
    parts = list(answers)
    statuses = sorted((status for part in parts for status in part.all_written()), key=lambda each: each.component)
    whole = campaign_status(campaign, (part.model_copy(update={"statuses": []}) for part in parts))
    whole.decision, whole.guaranteed = campaign_outcome(statuses)
    return _with_statuses(whole, "components", statuses)


def _with_statuses(model: Outgoing, field: str, statuses: Iterable[WrittenStatus]) -> bytes:
    emptied = model.model_copy(update={field: []}).model_dump(mode="json")
    return msgspec.json.encode(emptied | {field: [msgspec.Raw(status.json) for status in statuses]})


def campaign_list(answers: Iterable[Answer]) -> CampaignList:
    parts = list(answers)
    return CampaignList(
        campaigns=sorted({campaign for part in parts for campaign in part.campaigns}),
        unattributed_dead_letters=sum(part.unattributed for part in parts),
    )
