"""Figures as a glance takes them in."""

from math import floor, log10

_AGES = (("day", 86400), ("hour", 3600), ("minute", 60), ("second", 1))


def figure(value: float, digits: int = 3) -> str:
    """Rounded to `digits` significant digits, but never into the whole part. Only extremes get an exponent."""
    if not 1e-7 <= abs(value) < 1e12:
        return f"{value + 0.0:.{digits}g}"
    text = f"{value:,.{max(0, digits - 1 - floor(log10(abs(value))))}f}"
    return text.rstrip("0").removesuffix(".") if "." in text else text


def rough(value: float) -> float:
    """An estimate, without the digits that it cannot vouch for."""
    return float(f"{value:.2g}")


def singular(unit: str) -> str:
    return unit.removesuffix("s")


def span(exposure: float, unit: str, digits: int = 3) -> str:
    size = figure(exposure, digits)
    return f"{size} {singular(unit) if size == '1' else unit}"


def per(rate: float, unit: str, digits: int = 3) -> str:
    return f"{figure(rate, digits)} per {singular(unit)}"


def count(number: int, noun: str) -> str:
    return span(number, noun + "s")


def percent(share: float) -> str:
    return f"{figure(100 * share)}%"


def age(seconds: float) -> str:
    name, length = next((pair for pair in _AGES if seconds >= pair[1]), _AGES[-1])
    return count(int(max(seconds, 0) // length), name)
