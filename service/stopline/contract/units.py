"""Units of exposure: time units convert into each other, and any other unit matches only itself."""

import re
from functools import lru_cache

DEFAULT_UNIT = "hours"

SECONDS_IN = {
    "milliseconds": 1e-3,
    "seconds": 1.0,
    "minutes": 60.0,
    "hours": 3600.0,
    "days": 86400.0,
    "weeks": 604800.0,
}
_SHORT = {
    "milliseconds": ("ms", "msec", "msecs"),
    "seconds": ("s", "sec", "secs"),
    "minutes": ("m", "min", "mins"),
    "hours": ("h", "hr", "hrs"),
    "days": ("d",),
    "weeks": ("w", "wk", "wks"),
}
_TIME_UNITS = {spelling: unit for unit, short in _SHORT.items() for spelling in (unit, unit[:-1], *short)}
_DURATION = re.compile(r"\s*(\d+\.?\d*|\.\d+)\s*([a-zA-Z]+)\s*")


def canonical_unit(unit: str) -> str:
    """One spelling for each time unit; other units lose only case and outer spaces."""
    plain = unit.strip().lower()
    return _TIME_UNITS.get(plain, plain)


@lru_cache(maxsize=256)
def conversion(source: str, target: str) -> float | None:
    """What an amount in `source` is multiplied by to be in `target`, or None if they measure different things."""
    source, target = canonical_unit(source), canonical_unit(target)
    if source in SECONDS_IN and target in SECONDS_IN:
        return SECONDS_IN[source] / SECONDS_IN[target]
    return 1.0 if source.removesuffix("s") == target.removesuffix("s") else None


def duration_in(text: str, unit: str) -> float:
    """A duration such as `90 minutes` or `2h`, as an amount of `unit`."""
    match = _DURATION.fullmatch(text)
    factor = conversion(match[2], unit) if match else None
    if match is None or factor is None:
        raise ValueError(f"{text!r} is not an amount of {unit}")
    return float(match[1]) * factor
