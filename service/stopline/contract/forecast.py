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


class NewKinds(Outgoing):
    """Estimates from the failures' signatures."""

    seen: int = Field(description="Distinct signatures, up to the bound on remembered ones.")
    next_failure: float = Field(description="The chance that the next failure is of a new kind (Good–Turing).")
    within_mission: float = Field(description="The chance that a new kind appears over `mission` more exposure.")
    unseen_at_least: float | None = Field(description="A low estimate of the kinds not yet seen (Chao1).")


class Forecast(Outgoing):
    """What has been shown, and what the fits expect. Every null has its reason in `why_not`."""

    as_of: Point = Field(description="The last refit, which the fitted figures date from.")
    rate: Interval | None = Field(description="Failures per unit of exposure.")
    mtbf: Interval | None = Field(description="Mean exposure between failures.")
    faults_remaining: Interval | None
    mission: float | None
    reliability: Interval | None = Field(description="The chance of no failure over `mission` more exposure.")
    exposure_to_objective: Interval | None = Field(description="More exposure until the rate meets the objective.")
    exposure_to_accept: float | None = Field(description="More exposure, from now, that accepts if nothing fails.")
    likely_exposure_to_accept: float | None = Field(description="The same, if failures go on as fitted.")
    rate_shown: float | None = Field(None, description="The lowest rate ruled out, with confidence 1 − beta.")
    new_kinds: NewKinds | None = None
    soonest_accept_date: str | None = Field(None, description="For dated data: `exposure_to_accept` as YYYY-MM-DD.")
    likely_accept_date: str | None = Field(None, description="The same for `likely_exposure_to_accept`.")
    burst: float = Field(1.0, description="The burst in force, given or measured: it divides the evidence.")
    why_not: dict[str, str]
