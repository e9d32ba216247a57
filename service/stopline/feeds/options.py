"""What a user can tell the readers."""

from dataclasses import dataclass
from typing import Literal

ExposureKind = Literal["runs", "cases", "time"]
GroupBy = Literal["suite", "class", "file", "test"]
DateOrder = Literal["dmy", "mdy", "ymd"]


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """Each field is the command-line option of the same name. One that does not apply to a file is ignored."""

    campaign: str | None = None
    component: str | None = None
    unit: str | None = None
    run_id: str | None = None
    encoding: str | None = None

    # Test reports
    exposure: ExposureKind = "runs"
    group_by: GroupBy | None = None
    retries: Literal["count", "ignore"] = "count"

    # Tables
    sheet: str | None = None
    time_column: str | None = None
    gap_column: str | None = None
    count_column: str | None = None
    date_column: str | None = None
    component_column: str | None = None
    campaign_column: str | None = None
    date_order: DateOrder | None = None
    separator: str | None = None
    decimal: Literal[".", ","] | None = None
    start: str | float | None = None
    end: str | float | None = None
