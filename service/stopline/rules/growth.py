"""`growth`: faults are being fixed; is the rate now below the objective?

The hypothesis ruled out is a Poisson process whose rate is at least `objective` and does not rise. Accept evidence is
the mean of two supermartingales under it: a bet steered by the latest fit, and a restart mixture. Each bet is chosen
before the stretch it covers, so a wrong fit can slow the test but cannot make it accept too often (Ville's inequality).
docs/methods.md gives the formulas.
"""

from typing import TYPE_CHECKING, Annotated

from pydantic import Discriminator, Field, Tag

from stopline.contract.policy_fields import PlannedCurve, Rate, Ratio, number_or_table
from stopline.presentation.curves import curve_in_words
from stopline.presentation.numbers import percent
from stopline.rules.evidence import Evidence, Fits
from stopline.rules.growth_evidence import GrowthEvidence
from stopline.rules.rule import BURST, RATIO, Burst, Rule
from stopline.stats.sequential.boundaries import Expected, along_curve, constant

if TYPE_CHECKING:
    from stopline.rules.scenarios import Scenarios

Ceiling = Annotated[
    Annotated[Rate, Tag("number")] | Annotated[PlannedCurve, Tag("table")], Discriminator(number_or_table)
]


class Growth(Rule):
    name = "growth"
    implied_by = ("objective",)

    objective: Rate = Field(description="The failure rate to get below.")
    ratio: Ratio = Field(2.0, description=RATIO)
    ceiling: Ceiling | None = Field(None, description="A rate or planned curve; exceeding it rejects.")
    burst: Burst | None = Field(None, description=BURST)

    def evidence(self, fits: Fits) -> Evidence:
        return GrowthEvidence(self, fits)

    def target_rate(self) -> float:
        return self.objective

    def ceiling_count(self) -> Expected | None:
        if isinstance(self.ceiling, PlannedCurve):
            return along_curve(self.ceiling.model, self.ceiling.named_params())
        return None if self.ceiling is None else constant(self.ceiling)

    def question(self) -> str:
        return f"Is the failure rate now below {self.rate_in_words(self.objective, 6)}?"

    def risks(self) -> list[str]:
        risks = [f"The risk of accepting it too early is at most {percent(self.beta)}."]
        if isinstance(ceiling := self.ceiling, PlannedCurve):
            limit = f"the planned curve ({curve_in_words(ceiling.model, ceiling.named_params())})"
        elif ceiling is not None:
            limit = self.rate_in_words(ceiling, 6)
        else:
            return risks
        return [*risks, f"The risk of rejecting one that stays within {limit} is at most {percent(self.alpha)}."]

    def finding(self, accepted: bool) -> str:
        if accepted:
            return f"the rate is now below {self.rate_in_words(self.objective)}"
        return "failures exceed the ceiling"

    def cautions(self) -> list[str]:
        if isinstance(self.ceiling, float) and self.ceiling < self.objective:
            return ["the ceiling is below the objective, so a component that meets the objective can be rejected"]
        return []

    def scenarios(self) -> "Scenarios":
        from stopline.rules.scenarios import Scenarios, at_rate, on_curve

        objective, ratio, limit = self.objective, self.ratio, self.ceiling
        good = at_rate(objective, objective / ratio, "objective / ratio")
        bad = at_rate(objective, objective, "objective")
        beyond, ceiling = [at_rate(objective, objective / ratio / 2)], None
        if isinstance(limit, PlannedCurve):
            ceiling = on_curve(objective, limit, "ceiling")
            worse = limit.model_copy(update={"params": {**limit.params, "a": ratio * limit.params["a"]}})
            beyond += [ceiling, on_curve(objective, worse, "ceiling × ratio")]
        else:
            if limit is not None:
                ceiling = bad if limit == objective else at_rate(objective, limit, "ceiling")
                beyond += [ceiling, at_rate(objective, ratio * limit, "ceiling × ratio")]
            # Fifty faults, found at first at ten times the objective.
            falling = PlannedCurve.model_construct(model="goel_okumoto", params={"a": 50.0, "b": objective / 5})
            beyond.append(on_curve(objective, falling))
        points = [good, at_rate(objective, (objective / ratio + objective) / 2), bad]
        return Scenarios(points, beyond, good, bad, ceiling, ratio, objective, may_never_end=True)
