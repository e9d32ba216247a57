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
_NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_UNIT = r"[^\W\d][\w -]*"
_AMOUNT = re.compile(rf"({_NUMBER}) ?({_UNIT})")
_PERCENTAGE = re.compile(rf"({_NUMBER}) ?%")
_RATE = re.compile(rf"({_NUMBER})(?: ?/ ?| per )({_NUMBER})? ?({_UNIT})")
_MULTIPLIER = re.compile(r"(?:[kKM]|m(?= )|(?i:thousand|million|billion)s?)\b")
_LONGEST_TEXT = 100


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


def _matched(form: re.Pattern[str], text: str) -> re.Match[str] | None:
    return form.fullmatch(" ".join(text.split())) if len(text) <= _LONGEST_TEXT else None


def _plural(unit: str) -> str:
    if _MULTIPLIER.match(unit):  # or 10k hours would be 10 of a new unit, and 1M one minute
        raise ValueError(f"{unit!r:.60} is not a unit; write the number in full, such as 10000 hours")
    unit = canonical_unit(unit)
    return unit if unit.endswith("s") else f"{unit}s"


def read_percentage(text: str) -> float | None:
    """`1.5%` as 0.015, or None if it is no percentage."""
    match = _matched(_PERCENTAGE, text)
    return match and float(f"{float(match[1]) / 100:.15g}")


def read_amount(text: str) -> tuple[float, str]:
    """An amount such as `500h` or `200 runs`, and its unit."""
    if (match := _matched(_AMOUNT, text)) is None:
        raise ValueError(f"{text!r:.60} is not an amount such as 500h or 200 runs")
    return float(match[1]), _plural(match[2])


def read_rate(text: str) -> tuple[float, str | None]:
    """A rate such as `2/day` or `3 per 1000 requests`, and its unit. A percentage is of whatever is counted: None."""
    if (share := read_percentage(text)) is not None:
        return share, None
    match = _matched(_RATE, text)
    if match is None or (span := float(match[2] or 1)) == 0:
        raise ValueError(f"{text!r:.60} is not a rate such as 0.05, 2/day or 1.5%")
    return float(match[1]) / span, _plural(match[3])
