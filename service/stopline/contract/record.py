"""A run's bounded record: what a chart of it needs, beyond its status."""

from typing import Literal

from pydantic import Field

from stopline.contract.fields import Outgoing
from stopline.contract.forecast import Point
from stopline.contract.status import Status
from stopline.contract.status_parts import LEFT_OUT, Dismissal


class Stretch(Outgoing):
    """Failures known only to lie somewhere in (start, end]."""

    start: float
    end: float
    failures: int


class PathPoint(Outgoing):
    exposure: float
    failures: int
    accept: float | None
    reject: float | None
    accept_line: float | None
    reject_line: float | None


class SourceRow(Outgoing):
    source: str
    state: Literal["open", "left", "lost"]
    exposure: float = Field(description="Reported by it, tested or waiting.")
    failures: int = Field(description="Those that count.")
    build: str | None = Field(description="The last that it named.")
    awaited: bool = Field(description="Whether testing waits for its report.")
    parts_awaited: list[str] = Field(description="Its shards that have not ended, such as 3/4.")
    since: float | None = Field(description="When its open stretch began, in Unix seconds.")
    last_heard: float | None
    silent: bool = Field(description="Whether its silence holds the gate.")
    stands_out: bool = Field(description="Whether it fails clearly more often than the others.")
    settled_by: str | None = Field(None, description="The `by` of its last `leave` or `lost` that had one.")
    settled_note: str | None = Field(None, description="That event's `note`.")


class FailureRow(Outgoing):
    """One event that reported failures."""

    id: str = Field(description="The event's, or else one that begins with `stopline:`.")
    position: float = Field(description="The run's exposure at it, at its stretch's end, or else when it came.")
    failures: int
    counted: int = Field(description="How many of them count.")
    left_out: str | None = Field(description="Why the rest do not: one of " + ", ".join(LEFT_OUT) + ".")
    source: str | None = None
    build: str | None = None
    signatures: list[str] = Field(default_factory=list)
    severity: str | None = None
    incident: str | None = None
    arm: str | None = None
    link: str | None = Field(None, description="From the event's `detail`. It is the sender's text, and unchecked.")


class SignatureRow(Outgoing):
    signature: str
    failures: int = Field(description="In the whole run, but not those dismissed, quarantined or of other severities.")
    left_out: int = Field(description="Those others, among the kept failures.")
    first_seen: float = Field(description="The run's exposure then.")
    last_seen: float
    builds: list[str] = Field(description="The latest few, among the kept failures.")
    sources: list[str]
    link: str | None


class Dates(Outgoing):
    """For dated data: an exposure x lies `days_at_start` + x·`days_per_unit` working days after `origin` begins."""

    origin: str = Field(description="As YYYY-MM-DD.")
    workdays: str = Field(description="The days of the week that add exposure, from Monday: 1111100.")
    holidays: list[str]
    days_at_start: float
    days_per_unit: float


class RunRecord(Outgoing):
    status: Status
    times: list[float] = Field(description="Exact failure positions: the latest 1,024 at most.")
    stretches: list[Stretch] = Field(description="Counted stretches, and older failures merged.")
    path: list[PathPoint] = Field(
        description="Evidence and lines from 0 to now, thinned. After an accept, `reject` is the watch for regression."
    )
    accepted_at: Point | None = Field(None, description="The accept that stands, or that a regression overturned.")
    last_heard: float | None = Field(description="When the last event came, in Unix seconds.")
    silent_after: float | None = Field(None, description="The seconds without an event after which it is silent.")
    sources: list[SourceRow] = Field(default_factory=list, description="Every open one, and the last 2,048 to end.")
    failures: list[FailureRow] = Field(default_factory=list, description="The latest 1,024, oldest first.")
    signatures: list[SignatureRow] = Field(default_factory=list, description="Most failures first.")
    dismissals: list[Dismissal] = Field(default_factory=list)
    dates: Dates | None = None
