"""What a user can tell the readers."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from os import PathLike
from typing import Literal, get_args

from stopline.feeds.errors import InputError, listed, shown

ExposureKind = Literal["runs", "cases", "time"]
GroupBy = Literal["suite", "class", "file", "test"]
Retries = Literal["count", "ignore"]
DateOrder = Literal["dmy", "mdy", "ymd"]

_DAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")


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
    total_column: str | None = None
    outcome_column: str | None = None
    date_column: str | None = None
    start_column: str | None = None
    source_column: str | None = None
    key_column: str | None = None
    signature_column: str | None = None
    severity_column: str | None = None
    effort_column: str | None = None
    effort: str | PathLike[str] | None = None
    workdays: str | None = None
    holidays: str | PathLike[str] | None = None
    skip: str | Sequence[str] | None = None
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
        if (self.effort is not None) + (self.effort_column is not None) + bool(self.workdays or self.holidays) > 1:
            raise InputError("give only one of --effort, --effort-column, and --workdays with --holidays")
        self.skips()
        self.working_days()
        for name in ("campaign", "component", "unit"):
            if getattr(self, name) is not None:
                try:
                    parse_event({"component": "any", name: getattr(self, name)})
                except ValueError as error:
                    raise InputError(f"--{name}: {error}") from None

    def skips(self) -> list[tuple[str, list[str]]]:
        """Each --skip, as its column and values."""
        rules = [self.skip] if isinstance(self.skip, str) else self.skip or ()
        if bad := [rule for rule in rules if not rule.partition("=")[0].strip() or "=" not in rule]:
            raise InputError(f"--skip: {shown(bad[0])} is not of the form 'Resolution=Duplicate,Invalid'")
        # Punctuation does not matter in a title or value, so `Type!=Bug` would leave out the very bugs.
        if bad := [rule for rule in rules if re.match(r"[^=]*(?:[!<>~^]\s*=|=\s*(?:[!~^]|[<>]=?\s*\d))", rule)]:
            raise InputError(f"--skip: {shown(bad[0])} cannot negate or compare; list the values to leave out")
        parts = (rule.partition("=") for rule in rules)
        # A comma at the end must not skip every bug that has no resolution yet.
        return [(title.strip(), [*filter(None, map(str.strip, given.split(",")))] or [""]) for title, _, given in parts]

    def working_days(self) -> str | None:
        """--workdays as seven digits from Monday, with 1 for a working day."""
        if self.workdays is None:
            return None
        working = ["0"] * 7
        for part in self.workdays.lower().replace("–", "-").split(","):
            ends = [end.strip() for end in part.split("-")]
            found = [day for end in ends for day, name in enumerate(_DAYS) if len(end) > 1 and name.startswith(end)]
            if len(found) != len(ends) or len(ends) > 2:
                raise InputError(f"--workdays: {shown(self.workdays)} is not of the form mon-fri or mon,wed,fri")
            for later in range((found[-1] - found[0]) % 7 + 1):
                working[(found[0] + later) % 7] = "1"
        return "".join(working)
