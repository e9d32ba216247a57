"""Dates for a forecast in effort. The engine knows nothing of the days on which effort was spent."""

import math
from datetime import date, timedelta
from typing import NamedTuple

from stopline.contract.status import Status
from stopline.contract.units import conversion
from stopline.presentation.numbers import amount

_FARTHEST_DAYS = 36_500


class Pace(NamedTuple):
    """How fast testing has gone of late, from which a forecast in hours has a date."""

    last: date  # the last day counted
    per_day: float
    days: int  # that it is the mean of
    unit: str

    def with_dates(self, status: Status) -> Status:
        forecast = status.forecast
        if forecast is None or status.decision != "continue":
            return status
        per_day = self.per_day * (conversion(self.unit, status.unit) or 0)
        needed = {
            "soonest_accept_date": forecast.exposure_to_accept,
            "likely_accept_date": forecast.likely_exposure_to_accept,
        }
        dates = {
            name: (self.last + timedelta(math.ceil(further / per_day))).isoformat()
            for name, further in needed.items()
            if further is not None and further < per_day * _FARTHEST_DAYS
        }
        why_not = {name: why for name, why in forecast.why_not.items() if name not in needed}
        why_not |= {name: "At the recent pace of testing, no date is in sight." for name in needed if name not in dates}
        return status.model_copy(update={"forecast": forecast.model_copy(update={**dates, "why_not": why_not})})

    def assumption(self, dated: Status) -> str | None:
        """What to say of a status from `with_dates`, if it has any."""
        if dated.forecast is None or dated.forecast.soonest_accept_date is None:
            return None
        weekly = amount(7 * self.per_day, self.unit)
        return f"{dated.key}: dates assume {weekly} a week, as in the {self.days} days to {self.last}."
