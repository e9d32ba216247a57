"""How a reader says that something is wrong."""

from collections.abc import Callable

Warn = Callable[[str], None]


class InputError(ValueError):
    """A file cannot be read. The message names the place, the cause and, if there is one, the option that settles it."""
