"""What the fits say about a run."""

from pydantic import Field

from stopline.contract.fields import Outgoing


class Point(Outgoing):
    exposure: float
    failures: int


class Fit(Outgoing):
    """One model fitted to the failures."""

    model: str
    estimator: str
    status: str = Field(description="`ok`, or a code for why there is no estimate.")
    params: dict[str, float] | None
    loglik: float | None
    aic: float | None
    note: str | None = Field(None, description="The status in words, where it needs any.")


class Interval(Outgoing):
    """An estimate with its 90% interval. Null stands for no estimate, or no bound."""

    estimate: float | None
    low: float | None
    high: float | None


class Forecast(Outgoing):
    """What the fits expect. Every null has its reason in `why_not`."""

    as_of: Point = Field(description="The last refit, which the fitted figures date from.")
    rate: Interval | None = Field(description="Failures per unit of exposure.")
    mtbf: Interval | None = Field(description="Mean exposure between failures.")
    faults_remaining: Interval | None
    mission: float | None
    reliability: Interval | None = Field(description="The chance of no failure over `mission` more exposure.")
    exposure_to_objective: Interval | None = Field(description="More exposure until the rate meets the objective.")
    exposure_to_accept: float | None = Field(description="More exposure, from now, that accepts if nothing fails.")
    likely_exposure_to_accept: float | None = Field(description="The same, if failures go on as fitted.")
    why_not: dict[str, str]
