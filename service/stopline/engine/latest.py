"""Tables that stay within a bound by forgetting their oldest entry."""

from typing import TypeVar

Value = TypeVar("Value")


def keep_latest(table: dict[str, Value], name: str, value: Value, most: int) -> str | None:
    """Make it the newest entry. Returns the name of the one that was forgotten, if any."""
    table.pop(name, None)
    table[name] = value
    if len(table) <= most:
        return None
    del table[oldest := next(iter(table))]
    return oldest
