"""Figures as people read them."""

from collections.abc import Mapping, Sequence
from math import ceil, floor, log10

_AGES = (("day", 86400), ("hour", 3600), ("minute", 60), ("second", 1))
_BY_DIGITS = [(10.0 ** (digits - 1), f".{digits}g") for digits in range(18)]


def number(value: float | None, digits: int = 4) -> str:
    """Rounded to `digits` significant digits, but never into the whole part. Only extremes get an exponent."""
    if value is None:
        return "-"
    size: float = abs(value)
    least_whole, general = _BY_DIGITS[digits]
    if least_whole <= size < 1e12:
        return format(value, ",.0f")
    if 1e-7 <= size < 1e-4:
        return f"{value:.{digits - 1 - floor(log10(size))}f}".rstrip("0")
    return format(value + 0.0, general if size < 999 else f",{general}")  # grouping is slow, even with nothing to group


def rough(value: float) -> float:
    """An estimate, without the digits that it cannot vouch for."""
    return float(f"{value:.2g}")


def singular(unit: str) -> str:
    return unit.removesuffix("s")


def is_runs(unit: str) -> bool:
    return singular(unit) == "run"


def amount(exposure: float, unit: str, digits: int = 4) -> str:
    """Runs are whole: what is reached within a run is known at its end."""
    size = number(ceil(exposure - 1e-6), 12) if is_runs(unit) and exposure < 1e12 else number(exposure, digits)
    return f"{size} {singular(unit) if size == '1' else unit}"


def per(rate: float, unit: str, digits: int = 4) -> str:
    return f"{number(rate, digits)} per {singular(unit)}"


def counted(count: int, thing: str) -> str:
    return f"{count if count < 1000 else format(count, ',')} {thing}" + ("" if count == 1 else "s")


def multiple(ratio: float) -> str:
    return "twice" if ratio == 2 else f"{ratio:g} times"


def percent(share: float) -> str:
    return f"{number(100 * share, 3)}%"


def age(seconds: float) -> str:
    name, length = next((pair for pair in _AGES if seconds >= pair[1]), _AGES[-1])
    return counted(int(max(seconds, 0) // length), name)


def some_of(names: Sequence[str], most: int, total: int | None = None) -> str:
    """The first few names, and how many more there are of `total`."""
    more = (len(names) if total is None else total) - min(len(names), most)
    return ", ".join(names[:most]) + (f" and {more:,} more" if more > 0 else "")


def curve_name(model: str, params: Mapping[str, float]) -> str:
    """As `plan --curve` takes it."""
    return f"{model}:" + ",".join(f"{name}={value:.4g}" for name, value in sorted(params.items()))
