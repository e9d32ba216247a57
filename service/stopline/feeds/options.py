"""What a user can tell the readers."""

from dataclasses import dataclass
from typing import Literal, get_args

from stopline.feeds.errors import InputError, listed

ExposureKind = Literal["runs", "cases", "time"]
GroupBy = Literal["suite", "class", "file", "test"]
Retries = Literal["count", "ignore"]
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
    retries: Retries = "count"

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

    def check(self) -> None:
        """Raise InputError for a value that no file could use."""
        from stopline.contract.parsing import parse_event

        choices = {
            "exposure": get_args(ExposureKind),
            "group_by": (None, *get_args(GroupBy)),
            "retries": get_args(Retries),
            "date_order": (None, *get_args(DateOrder)),
            "decimal": (None, ".", ","),
        }
        for name, allowed in choices.items():
            if getattr(self, name) not in allowed:
                raise InputError(f"--{name.replace('_', '-')} must be one of {listed(filter(None, allowed))}")
        if sum(column is not None for column in (self.time_column, self.gap_column, self.date_column)) > 1:
            raise InputError("give only one of --time-column, --gap-column and --date-column")
        for name in ("campaign", "component", "unit"):
            if getattr(self, name) is not None:
                try:
                    parse_event({"component": "any", name: getattr(self, name)})
                except ValueError as error:
                    raise InputError(f"--{name}: {error}") from None
