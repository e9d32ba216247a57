"""`wald`: the build is fixed; is its rate `good_rate` or `bad_rate`?

Wald's sequential probability ratio test between two Poisson processes. The log-likelihood ratio after N failures is
N·ln(m₁/m₀) − (m₁ − m₀), for expected counts 0 < m₀ < m₁. The risks hold to Wald's approximation, which ignores the
overshoot of a threshold. With `pass_fail` the factors are binomial. With `good_rate = 0` it is the zero-failure test.
"""

from math import log
from typing import TYPE_CHECKING, Annotated, Any, ClassVar

from pydantic import Field

from stopline.contract.limits import MAX_RATE, MIN_RATE
from stopline.contract.policy_fields import Rate, Ratio
from stopline.presentation.numbers import number, percent
from stopline.rules.calibrated import CalibratedEvidence, check_budget, prices_for
from stopline.rules.evidence import Evidence, Fits
from stopline.rules.fixed_build import PASS_FAIL, LogRatio, check_pass_fail
from stopline.rules.rule import RATIO, Rule
from stopline.rules.wald_evidence import PassFailEvidence, WaldEvidence, ZeroFailureEvidence
from stopline.stats.sequential.boundaries import constant, wald_thresholds
from stopline.stats.sequential.stops import Stops

if TYPE_CHECKING:
    from stopline.rules.scenarios import Scenarios
    from stopline.stats.sequential.calibration import Question

RateOrZero = Annotated[float, Field(ge=0, le=MAX_RATE)]
Prices = Annotated[list[Annotated[float, Field(ge=-20, le=20)]], Field(max_length=2)]


class Wald(Rule):
    name = "wald"
    obstacles: ClassVar[dict[str, str]] = {
        "possible_failure": "a refused event may have been a failure, so only a reset can lead to an accept"
    }

    good_rate: RateOrZero | None = Field(None, description="A rate that should be accepted. At 0, any failure rejects.")
    bad_rate: Rate | None = Field(None, description="A rate that should be rejected.")
    rate: Rate | None = Field(None, description="One rate between good and bad, with `ratio`.")
    ratio: Ratio | None = Field(None, description=RATIO)
    pass_fail: bool | None = Field(None, description=PASS_FAIL)
    calibrate: bool | None = Field(None, description="Choose the boundaries so that both risks hold within the budget.")
    calibration: Prices | None = Field(
        None, description="Filled in by `calibrate`, so that a run keeps its boundaries."
    )

    def complete(self) -> None:
        super().complete()
        given = {name for name in ("good_rate", "bad_rate", "rate", "ratio") if getattr(self, name) is not None}
        if given not in ({"good_rate", "bad_rate"}, {"rate"}, {"rate", "ratio"}):
            raise ValueError("the wald test needs either 'good_rate' and 'bad_rate', or 'rate' and 'ratio'")
        if self.good_rate and self.bad_rate and self.bad_rate < 1.001 * self.good_rate:
            raise ValueError("'bad_rate' must be above 'good_rate', by 0.1% at least")
        if self.rate is not None and self.ratio is None:
            self.ratio = 2.0
        if self.good_rate and self.good_rate < MIN_RATE:
            raise ValueError(f"'good_rate' must be 0, or {MIN_RATE:g} at least")
        if self.pass_fail:
            check_pass_fail(self.unit, "bad_rate", self.rates()[1])
        if self.calibrate:
            self._calibrate()
        elif self.calibration is not None:
            raise ValueError("field 'calibration' belongs with 'calibrate'")

    def _calibrate(self) -> None:
        if self.max_exposure is None:
            raise ValueError("'calibrate' needs 'max_exposure'")
        if self.good_rate == 0:  # its risks are exact as it is
            check_budget(self.max_exposure, self.untried_evidence().crossing(), self.unit or "")
        else:
            self.calibration = prices_for(self._question(), self.calibration, self.unit or "")

    def _question(self) -> "Question":
        from stopline.stats.sequential.calibration import Question

        limits = self.min_exposure or 0.0, self.max_exposure or 0.0
        return Question(*self.rates(), self.alpha, self.beta, bool(self.pass_fail), *limits)

    def run_by_run(self) -> bool:
        return bool(self.pass_fail)

    def allows_no_failure(self) -> bool:
        return self.good_rate == 0

    def rates(self) -> tuple[float, float]:
        """The good and the bad rate, by Stieber's choice where only one rate is given."""
        if self.good_rate is not None and self.bad_rate is not None:
            return self.good_rate, self.bad_rate
        assert self.rate is not None and self.ratio is not None
        good = self.rate * log(self.ratio) / (self.ratio - 1)
        return good, good * self.ratio

    def evidence(self, fits: Fits) -> Evidence:
        good, bad = self.rates()
        if good == 0:
            return ZeroFailureEvidence(bad, bool(self.pass_fail), self.alpha, self.beta)
        if self.calibration is not None:
            from stopline.stats.sequential.calibration import stops_at

            stops = stops_at(self._question(), tuple(self.calibration))
            return CalibratedEvidence(good, bad, bool(self.pass_fail), stops)
        if self.pass_fail:
            return PassFailEvidence(good, bad, self.alpha, self.beta)
        return WaldEvidence(constant(good), bad / good, self.alpha, self.beta)

    def target_rate(self) -> float:
        return self.rates()[1]

    def derived_fields(self) -> dict[str, Any]:
        return dict(zip(("good_rate", "bad_rate"), self.rates(), strict=True))

    def question(self) -> str:
        good, bad = self.rates()
        if good == 0:
            return f"Have failures stopped, or is their rate as high as {self.rate_in_words(bad)}?"
        low = percent(good) if self.pass_fail else number(good)
        return f"Is the failure rate as low as {low}, or as high as {self.rate_in_words(bad)}?"

    def risks(self) -> list[str]:
        alpha, beta = percent(self.alpha), percent(self.beta)
        if self.good_rate == 0:
            return [f"The risk of accepting that rate is at most {beta}. Any failure rejects, even after the accept."]
        near = "at most" if self.calibrate else "about"
        risks = [f"The risk of accepting the high rate is {near} {beta}, and of rejecting the low one {near} {alpha}."]
        return risks + ["Reporting failures as counts over long stretches raises the second."] * bool(self.calibrate)

    def finding(self, accepted: bool) -> str:
        good, bad = map(self.rate_in_words, self.rates())
        if accepted:
            return f"the rate is below {bad}"
        return "it still fails" if self.good_rate == 0 else f"the rate is above {good}"

    def scenarios(self) -> "Scenarios":
        from stopline.rules.scenarios import between_rates

        return between_rates(*self.rates(), "good_rate", "bad_rate")

    def stops(self) -> Stops:
        if (stops := super().stops()) is not None:
            return stops
        good, bad = self.rates()
        (per_unit, per_failure), (below, above) = (
            LogRatio.between(good, bad, False),
            wald_thresholds(self.alpha, self.beta),
        )
        return Stops(
            lambda failures: (per_failure * failures + below) / per_unit,
            lambda failures: (per_failure * failures - above) / per_unit,
            (good, bad),
        )

    def budget_in_risks(self) -> bool:
        return bool(self.calibrate)
