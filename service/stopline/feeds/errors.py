"""How a reader says that something is wrong."""

from collections.abc import Callable, Iterable

Warn = Callable[[str], None]


class InputError(ValueError):
    """A file cannot be read. The message names the place, the cause, and any option that settles it."""


def shown(value: object) -> str:
    """A user's value, quoted, shortened and safe to print."""
    text = str(value)[:61].encode(errors="replace").decode()
    return repr(text if len(text) <= 60 else text[:59] + "…")


def listed(values: Iterable[object], most: int = 12) -> str:
    """The first few values, as `shown` gives them."""
    every = list(values)
    rest = f" and {len(every) - most} more" if len(every) > most else ""
    return ", ".join(map(shown, every[:most])) + rest
