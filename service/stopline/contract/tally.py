"""What a table reader says about the table that an event comes from."""

from datetime import date
from typing import Annotated

from pydantic import AfterValidator, Field

from stopline.contract import limits
from stopline.contract.fields import Incoming

MAX_KEYS_IN_ROW = 1_000
MAX_HOLIDAYS = 400


def _check_date(text: str) -> str:
    date.fromisoformat(text)
    return text


def _check_workdays(days: str) -> str:
    if "1" not in days:
        raise ValueError("has no working day")
    return days


_Date = Annotated[str, Field(pattern=r"^[0-9]{4}-[0-9]{2}-[0-9]{2}$"), AfterValidator(_check_date)]
_Key = Annotated[str, Field(min_length=1, max_length=limits.MAX_NAME_LENGTH)]


class Tally(Incoming):
    """A table's running total, which lets the whole table be sent again however long it is."""

    source: str = Field(min_length=1, max_length=limits.MAX_ID_LENGTH, description="Names the table.")
    total: int = Field(ge=0, le=10**15, description="The table's failures up to and including this event's.")
    keys: list[_Key] | None = Field(
        None, max_length=MAX_KEYS_IN_ROW, description="One for each of this event's failures. Each counts once."
    )
    key_column: _Key | None = Field(None, description="Where the keys come from.")
    calendar: bool | None = Field(None, description="True if exposure is bare calendar time, with no regard to effort.")
    origin: _Date | None = Field(None, description="If `at` is in days: the day that begins at 0.")
    workdays: Annotated[str, Field(pattern=r"^[01]{7}$"), AfterValidator(_check_workdays)] | None = Field(
        None, description="The days of the week that add exposure, from Monday: 1111100. By default, all."
    )
    holidays: list[_Date] | None = Field(None, max_length=MAX_HOLIDAYS, description="Days that add no exposure.")
