"""Stopline tells a test campaign when it can stop."""

from typing import TYPE_CHECKING, Any

from stopline import compiled as compiled  # first, since it chooses how the other modules load

__all__ = ["__version__", "analyze"]
__version__ = "0.2.0"

if TYPE_CHECKING:
    from stopline.notebook import analyze


def __getattr__(name: str) -> Any:
    # Loaded on first use, so that the client and the commands start without numpy and scipy.
    if name == "analyze":
        from stopline.notebook import analyze

        return analyze
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
