"""Other ways to write a policy's fields. A policy is stored and shown in the plain ones."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from stopline.contract.limits import MAX_RATE, MIN_RATE
from stopline.contract.policy_fields import canonical_model
from stopline.contract.units import (
    DEFAULT_UNIT,
    SECONDS_IN,
    canonical_unit,
    conversion,
    duration_in,
    read_amount,
    read_percentage,
    read_rate,
)

DURATIONS = ("min_exposure", "max_exposure", "max_gap", "mission", "lost_after")  # these also take "90 minutes"
RATES = ("objective", "bad_rate", "good_rate", "rate", "ceiling")  # these also take "2/day" and "1.5%"
RISKS = ("alpha", "beta")  # these also take "5%"


def in_plain_fields(written: dict[str, Any]) -> dict[str, Any]:
    """A policy with no `unit` takes that of its first rate. Raises ValueError."""
    given, rates = dict(written), {}
    for other, plain in (("mtbf", "objective"), ("confidence", "beta")):
        if given.get(other) is not None and given.get(plain) is not None:
            raise ValueError(f"{other!r} is another way to write {plain!r}, so give only one of them")
    if (mtbf := given.pop("mtbf", None)) is not None:
        with _naming("mtbf"):
            rates["objective"] = _rate_between(mtbf)
    if (confidence := given.pop("confidence", None)) is not None:
        with _naming("confidence"):
            given["beta"] = _risk_left_by(confidence)
    for name in RATES:
        if isinstance(given.get(name), str):
            with _naming(name):
                rates[name] = _rate_and_unit(given[name])
    units = [per for _, per in rates.values() if per] + ["%"] * (given.get("pass_fail") is True)
    if given.get("unit") is None and units:
        given["unit"] = "runs" if units[0] == "%" else units[0]
    unit = given["unit"] if isinstance(given.get("unit"), str) else DEFAULT_UNIT
    for name, (rate, per) in rates.items():
        with _naming("mtbf" if name == "objective" and mtbf is not None else name):
            given[name] = _rate_in(rate, per, unit)
    for name in DURATIONS:
        if isinstance(given.get(name), str):
            with _naming(name):
                given[name] = duration_in(given[name], "seconds" if name == "lost_after" else unit)
    for name in RISKS:
        if isinstance(given.get(name), str) and (risk := read_percentage(given[name])) is not None:
            given[name] = risk
    if isinstance(given.get("model"), str):
        given["model"] = canonical_model(given["model"])
    return given


@contextmanager
def _naming(field: str) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise ValueError(f"field {field!r}: {error}") from None


def _rate_between(mtbf: Any) -> tuple[float, str | None]:
    span, unit = read_amount(mtbf) if isinstance(mtbf, str) else (mtbf, None)
    if type(span) not in (int, float) or not 1 / MAX_RATE <= span <= 1 / MIN_RATE:
        raise ValueError(f"must be an amount above 0, such as 500 or '500h', got {mtbf!r:.60}")
    return 1 / span, unit


def _risk_left_by(confidence: Any) -> float:
    share = read_percentage(confidence) if isinstance(confidence, str) else confidence
    # Below a half, it is surely the risk that was written.
    if not isinstance(share, float) or not 0.5 <= share < 1:
        raise ValueError(f"must be from 50% to below 100%, such as 0.9 or '90%', got {confidence!r:.60}")
    return round(1 - share, 14)


def written_rate_in(text: str, unit: str) -> float:
    """A rate such as `2/day` or `1.5%`, per `unit`. Raises ValueError."""
    return _rate_in(*_rate_and_unit(text), unit)


def _rate_and_unit(text: str) -> tuple[float, str]:
    rate, per = read_rate(text)
    return rate, per or "%"


def _rate_in(rate: float, per: str | None, unit: str) -> float:
    if per == "%":
        if rate > 1:
            raise ValueError("a percentage is a share of runs or the like, so it cannot be above 100%")
        if canonical_unit(unit) in SECONDS_IN:
            raise ValueError(f"a percentage is a share of runs or the like, but the unit is {canonical_unit(unit)}")
        return rate
    if (factor := conversion(unit, per or unit)) is None:
        raise ValueError(f"it is in {per}, which cannot be converted to the policy's unit, {unit}")
    return rate * factor
