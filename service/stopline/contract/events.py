"""An event: one thing that a harness tells us about one component."""

import math
import re
from datetime import UTC, datetime, timedelta
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Discriminator, Field, Tag, model_validator
from pydantic_core import to_json

from stopline.contract import limits
from stopline.contract.fields import DEFAULT_CAMPAIGN, Campaign, Exposure, Incoming, Name, Unit, component_key
from stopline.contract.policies import Policy
from stopline.contract.tally import Tally

EventType = Literal["failure", "progress", "start", "reset", "close", "join", "leave", "lost", "dismiss", "restore"]
AMENDMENTS = ("dismiss", "restore")
MADE_UP = "stopline:"  # begins the signatures and ids that we give, which say nothing of a failure's cause

_SOURCE_EVENTS = ("join", "leave", "lost")
_REPORTS = ("failure", "progress", "leave", "lost")
# The types that may have each field. Those not listed go with any.
_TYPES_WITH: dict[str, tuple[str, ...]] = {
    "policy": ("start", "reset"),
    "source": ("failure", "progress", *_SOURCE_EVENTS, "start", "reset", "close"),
    "part": _SOURCE_EVENTS,
    "timeout": ("join",),
    "stretch": ("lost",),
    **dict.fromkeys(("signature", "severity", "incident", "tests"), _REPORTS),
    **dict.fromkeys(("target", "ongoing"), AMENDMENTS),
    **dict.fromkeys(("note", "by"), (*AMENDMENTS, "start", "reset", "close", "leave", "lost")),
    "retire": ("close",),
}
_BARE = {"campaign", "component", "type", "at", "elapsed", "timestamp", "failures", "unit", "id", "tally"}
_PART = re.compile(r"([1-9][0-9]{0,3})/([1-9][0-9]{0,3})")

_RFC_3339 = re.compile(r"\d{4}-\d\d-\d\d[Tt ]\d\d:\d\d:\d\d(\.\d{1,12})?([Zz]|[+-]\d\d:?\d\d)", re.ASCII)
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_MICROSECOND = timedelta(microseconds=1)


def epoch_microseconds(timestamp: str) -> int:
    """An event's `timestamp` as a whole number, so that differences are exact."""
    text = timestamp.upper()
    if text[17:19] == "60":  # a leap second, which datetime cannot hold
        text = f"{text[:17]}59{text[19:]}"
    return (datetime.fromisoformat(text) - _EPOCH) // _MICROSECOND


def check_timestamp(timestamp: str) -> str:
    if not _RFC_3339.fullmatch(timestamp):
        raise ValueError(f"{timestamp!r:.60} is not an RFC 3339 time with a zone, such as 2026-03-01T09:30:00Z")
    epoch_microseconds(timestamp)
    return timestamp


def _whole(count: Any) -> Any:
    """JSON has one kind of number, and many writers spell 2 as 2.0."""
    return int(count) if isinstance(count, float) and count.is_integer() else count


def _check_detail(detail: dict[str, Any]) -> dict[str, Any]:
    level: list[Any] = [detail]
    for _ in range(limits.MAX_NESTING + 1):
        if any(isinstance(value, float) and not math.isfinite(value) for value in level):
            raise ValueError("holds a number that is not finite")
        nests = [value for value in level if isinstance(value, dict | list)]
        level = [inner for nest in nests for inner in (nest.values() if isinstance(nest, dict) else nest)]
        if not nests:
            break
    else:
        raise ValueError(f"is nested more than {limits.MAX_NESTING} deep")
    if len(to_json(detail)) > limits.MAX_DETAIL_BYTES:
        raise ValueError(f"is larger than {limits.MAX_DETAIL_BYTES} bytes")
    return detail


def _check_part(part: str) -> str:
    match = _PART.fullmatch(part)
    if not match or not int(match[1]) <= int(match[2]) <= limits.MAX_PARTS:
        raise ValueError(f"{part!r:.40} is not a shard such as '2/4', counted from 1, of {limits.MAX_PARTS:,} at most")
    return part


def _text_or_list(value: Any) -> str:
    return "list" if isinstance(value, list) else "text"


_Id = Annotated[str, Field(min_length=1, max_length=limits.MAX_ID_LENGTH)]
_Signature = Annotated[str, Field(min_length=1, max_length=limits.MAX_SIGNATURE_LENGTH)]
_Signatures = Annotated[
    Annotated[_Signature, Tag("text")]
    | Annotated[list[_Signature], Field(max_length=limits.MAX_SIGNATURES_IN_EVENT), Tag("list")],
    Discriminator(_text_or_list),
]
Target = Annotated[
    dict[Literal["id", "signature", "incident", "source"], _Signature], Field(min_length=1, max_length=1)
]


class Event(Incoming):
    """One thing that a harness or a person tells us about one component."""

    campaign: Campaign = Field(DEFAULT_CAMPAIGN, description="Use one campaign for each release.")
    component: Name = Field(description="The thing under test.")
    type: EventType = "failure"
    at: Exposure | None = Field(None, description="Position, as cumulative exposure.")
    elapsed: Exposure | None = Field(None, description="Position, as exposure added.")
    timestamp: Annotated[str, AfterValidator(check_timestamp)] | None = Field(
        None,
        description="Position, as an RFC 3339 time. Beside `at` or `elapsed` it is only a note.",
        json_schema_extra={"format": "date-time"},
    )
    failures: Annotated[int, Field(ge=0, le=limits.MAX_FAILURES_IN_EVENT), BeforeValidator(_whole)] | None = Field(
        None, description="progress, leave: failures since the last position."
    )
    unit: Unit | None = Field(None, description="Of `at` or `elapsed`. Time units are converted to the policy's.")
    id: _Id | None = Field(None, description="Makes it safe to send the event twice.")
    detail: Annotated[dict[str, Any], AfterValidator(_check_detail)] | None = Field(
        None, description="Free content, carried into the verdicts that the event triggers."
    )
    policy: Policy | None = Field(None, description="start, reset: used if the service's file has no match.")
    tally: Tally | None = Field(None, description="Set by the table readers, on events positioned by `at`.")
    source: Name | None = Field(None, description="The rig, job or pipeline that reports. It has its own positions.")
    part: Annotated[str, AfterValidator(_check_part)] | None = Field(
        None, description="join, leave, lost: one shard of the source, such as 2/4."
    )
    timeout: float | None = Field(
        None, gt=0, le=limits.MAX_SECONDS, description="join: seconds of silence after which the source is lost."
    )
    stretch: _Id | None = Field(None, description="lost: set by the service, so that it ends no later stretch.")
    build: Name | None = Field(None, description="What was under test. In a start or reset, it pins the run.")
    signature: _Signatures | None = Field(None, description="What failed: a test's name or a stack hash, or a list.")
    severity: Name | None = Field(None, description="Free text, matched without regard to case.")
    incident: Name | None = Field(None, description="Failures that share one count as one.")
    tests: Annotated[int, Field(ge=0, le=10**15), BeforeValidator(_whole)] | None = Field(
        None, description="How many tests the run executed, so that one that stopped early is noticed."
    )
    arm: Literal["control", "candidate"] | None = Field(None, description="For the compare test.")
    target: Target | None = Field(None, description="dismiss, restore: which failures.")
    note: str | None = Field(None, max_length=limits.MAX_NOTE_LENGTH, description="Why. Kept in the record.")
    by: Name | None = Field(None, description="Who says so. Kept in the record.")
    ongoing: bool | None = Field(None, description="dismiss: quarantine the signature for the rest of the run.")
    retire: bool | None = Field(None, description="close: the component is gone, so its campaign leaves it out.")

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.elapsed is not None:
            if self.at is not None:
                raise ValueError("fields 'at' and 'elapsed' are two positions; give one")
            if self.elapsed and self.type in ("start", "reset", "join"):
                raise ValueError(f"field 'elapsed' cannot be an origin; leave it out of a {self.type}")
        if self.failures is not None and self.failures != self.count:
            raise ValueError(f"field 'failures' needs type 'progress', and this event's type is {self.type!r}")
        for name in _TYPES_WITH.keys() & self.model_fields_set:
            if self.type not in _TYPES_WITH[name] and getattr(self, name) is not None:
                raise ValueError(f"field {name!r} needs type {' or '.join(map(repr, _TYPES_WITH[name]))}")
        if self.type not in ("failure", "progress"):
            self._check_needs()
        if self.tally is not None and self.source is not None:
            raise ValueError("field 'tally' is for a table, which has one counter; leave out 'source'")
        if self.tally is not None and (self.at is None or self.type not in ("failure", "progress")):
            raise ValueError("field 'tally' needs a failure or progress positioned by 'at'")
        if self.tally is not None and self.tally.total < self.count:
            raise ValueError("field 'tally': the total is less than this event's own failures")
        return self

    def _check_needs(self) -> None:
        if self.type in _SOURCE_EVENTS and self.source is None:
            raise ValueError(f"a {self.type} needs field 'source'")
        if self.type in AMENDMENTS and self.target is None:
            raise ValueError(f"a {self.type} needs field 'target', with one of id, signature, incident and source")
        if (self.type in AMENDMENTS or self.retire) and not (self.note or "").strip():
            raise ValueError("field 'note' is required: say why, for the record")
        if self.ongoing and "signature" not in (self.target or {}):
            raise ValueError("field 'ongoing' quarantines a signature, so the target must be one")

    @property
    def key(self) -> str:
        return component_key(self.campaign, self.component)

    @property
    def count(self) -> int:
        """How many failures the event reports."""
        kind = self.type
        return self.failures or 0 if kind == "progress" or kind == "leave" else int(kind == "failure" or kind == "lost")

    @property
    def labelled(self) -> bool:
        """Whether it says more than a position and a count."""
        return not self.model_fields_set <= _BARE

    def to_json(self) -> bytes:
        """The event as one line of JSON, with its campaign and type spelled out."""
        return self.__pydantic_serializer__.to_json(self, exclude_none=True)
