"""`baseline`: is it like an earlier release's curve, or `ratio` times worse?

Wald's test, with the curve as m₀. The curve is taken as exact: the error of fitting it is in neither risk.
"""

from typing import TYPE_CHECKING

from pydantic import Field

from stopline.contract.policy_fields import Ratio, whole_parameters
from stopline.presentation.curves import curve_in_words
from stopline.presentation.numbers import multiple, percent
from stopline.rules.evidence import Evidence, Fits
from stopline.rules.rule import RATIO, Rule
from stopline.rules.wald_evidence import WaldEvidence
from stopline.stats.sequential.boundaries import along_curve

if TYPE_CHECKING:
    from stopline.rules.scenarios import Scenarios
    from stopline.stats.truths import Truth

_UNBOUNDED_MODELS = ("homogeneous", "musa_okumoto", "power_law")


class Baseline(Rule):
    name = "baseline"

    ratio: Ratio = Field(2.0, description=RATIO)

    def complete_params(self) -> None:
        if self.model == "auto":
            raise ValueError("the baseline test needs a named 'model'")
        self.params = whole_parameters(self.model, self.params or {})
        if self.model not in _UNBOUNDED_MODELS and self.max_exposure is None:
            raise ValueError(f"a {self.model} baseline is bounded and may never decide, so it needs 'max_exposure'")

    def evidence(self, fits: Fits) -> Evidence:
        return WaldEvidence(along_curve(self.model, self.curve_params() or {}), self.ratio, self.alpha, self.beta)

    def question(self) -> str:
        baseline = curve_in_words(self.model, self.curve_params() or {})
        return f"Does it fail like the baseline ({baseline}), or {multiple(self.ratio)} as often?"

    def risks(self) -> list[str]:
        alpha, beta = percent(self.alpha), percent(self.beta)
        return [
            f"If that curve is exact, the risk of accepting the worse is about {beta}, and of rejecting the better "
            f"about {alpha}.",
            "A curve fitted to few failures makes both far higher: the compare test needs no curve.",
        ]

    def finding(self, accepted: bool) -> str:
        if accepted:
            return f"it fails less than {multiple(self.ratio)} as often as the baseline"
        return "it is worse than the baseline"

    def scenarios(self) -> "Scenarios":
        from stopline.rules.scenarios import Scenarios
        from stopline.stats.truths import along

        def times(factor: float) -> "Truth":
            name = "baseline" if factor == 1 else f"baseline × {factor:.4g}"
            return along(self.model, self.curve_params() or {}, name, factor)

        good, bad = times(1), times(self.ratio)
        beyond = [times(0.5), times(2 * self.ratio)]
        return Scenarios([good, times((1 + self.ratio) / 2), bad], beyond, good, bad, ratio=self.ratio)
