"""What a table reader says about the table that an event comes from."""

from pydantic import Field

from stopline.contract import limits
from stopline.contract.fields import Incoming


class Tally(Incoming):
    """A table's running total, which lets the whole table be sent again however long it is."""

    source: str = Field(min_length=1, max_length=limits.MAX_ID_LENGTH, description="Names the table.")
    total: int = Field(ge=0, le=10**15, description="The table's failures up to and including this event's.")
