"""An event: one thing that a harness tells us about one component."""

import math
import re
from datetime import UTC, datetime, timedelta
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator
from pydantic_core import to_json

from stopline.contract import limits
from stopline.contract.fields import DEFAULT_CAMPAIGN, Campaign, Exposure, Incoming, Name, Unit, component_key
from stopline.contract.policies import Policy
from stopline.contract.tally import Tally

EventType = Literal["failure", "progress", "start", "reset", "close"]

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


class Event(Incoming):
    """A failure, progress, or the start, reset or close of a run."""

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
        None, description="progress: failures since the last position."
    )
    unit: Unit | None = Field(None, description="Of `at` or `elapsed`. Time units are converted to the policy's.")
    id: str | None = Field(
        None, min_length=1, max_length=limits.MAX_ID_LENGTH, description="Makes it safe to send the event twice."
    )
    detail: Annotated[dict[str, Any], AfterValidator(_check_detail)] | None = Field(
        None, description="Free content, carried into the verdicts that the event triggers."
    )
    policy: Policy | None = Field(None, description="start, reset: used if the service's file has no match.")
    tally: Tally | None = Field(None, description="Set by the table readers, on events positioned by `at`.")

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.elapsed is not None:
            if self.at is not None:
                raise ValueError("fields 'at' and 'elapsed' are two positions; give one")
            if self.elapsed and self.type in ("start", "reset"):
                raise ValueError(f"field 'elapsed' cannot be an origin; leave it out of a {self.type}")
        if self.failures is not None and self.type != "progress" and self.failures != (self.type == "failure"):
            raise ValueError(f"field 'failures' needs type 'progress', and this event's type is {self.type!r}")
        if self.policy is not None and self.type not in ("start", "reset"):
            raise ValueError("field 'policy' needs type 'start' or 'reset'")
        if self.tally is not None and (self.at is None or self.type not in ("failure", "progress")):
            raise ValueError("field 'tally' needs a failure or progress positioned by 'at'")
        if self.tally is not None and self.tally.total < self.count:
            raise ValueError("field 'tally': the total is less than this event's own failures")
        return self

    @property
    def key(self) -> str:
        return component_key(self.campaign, self.component)

    @property
    def count(self) -> int:
        """How many failures the event reports."""
        return 1 if self.type == "failure" else self.failures or 0

    def to_json(self) -> bytes:
        """The event as one line of JSON, with its campaign and type spelled out."""
        return self.__pydantic_serializer__.to_json(self, exclude_none=True)
