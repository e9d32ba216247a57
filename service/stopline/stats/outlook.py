"""What a forecast gives."""

from msgspec import Struct


class Interval(Struct, frozen=True, gc=False):
    """An estimate between 90% bounds. None is a bound that does not exist, or an estimate the data cannot give."""

    estimate: float | None
    low: float | None
    high: float | None


class Outlook(Struct, frozen=True, gc=False):
    """`reliability` is the chance of no failure in the next `mission`; `exposure_to_objective` is counted from now."""

    rate: Interval | None
    mtbf: Interval | None
    faults_remaining: Interval | None
    mission: float | None
    reliability: Interval | None
    exposure_to_objective: Interval | None
    why_not: dict[str, str]
