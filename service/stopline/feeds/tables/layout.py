"""Which column plays which part."""

from dataclasses import dataclass, field
from typing import Literal

from stopline.feeds.tables.grid import Column

Kind = Literal["time", "gap", "date"]


@dataclass
class Layout:
    kind: Kind
    position: Column
    unit: str | None = None  # if the table states one
    period: str | None = None  # if positions number days, weeks, months or other periods: which
    start: Column | None = None  # where each interval begins
    effort: Column | None = None  # the testing done in each row
    gap: Column | None = None  # beside cumulative times, to check them by
    count: Column | None = None  # failures in each interval
    total: Column | None = None  # failures so far
    outcome: Column | None = None  # whether the row is a failure at all
    attempt: Column | None = None  # of a CI run
    number: Column | None = None  # the failures' order
    key: Column | None = None  # names each failure or run
    signature: Column | None = None
    severity: Column | None = None
    source: Column | None = None  # names the system, if each has its own clock
    until: Column | None = None  # the age at which its observation ended
    components: list[Column] = field(default_factory=list)
    campaign: Column | None = None
    skipped: int = 0  # rows

    @property
    def counted(self) -> bool:
        return bool(self.count or self.total)

    def used(self) -> set[int]:
        columns = (*vars(self).values(), *self.components)
        return {column.index for column in columns if isinstance(column, Column) and column is not self.number}
