"""A run's bounded record: what a chart of it needs, beyond its status."""

from pydantic import Field

from stopline.contract.fields import Outgoing
from stopline.contract.status import Point, Status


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


class RunRecord(Outgoing):
    status: Status
    times: list[float] = Field(description="Exact failure positions: the latest 1,024 at most.")
    stretches: list[Stretch] = Field(description="Counted stretches, and older failures merged.")
    path: list[PathPoint] = Field(
        description="Evidence and lines from 0 to now, thinned. After an accept, `reject` is the watch for regression."
    )
    accepted_at: Point | None = Field(None, description="The accept that stands, or that a regression overturned.")
    last_heard: float | None = Field(description="When the last event came, in Unix seconds.")
