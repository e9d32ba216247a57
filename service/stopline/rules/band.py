"""`band`: the papers' rule, Wald's boundaries between two curves either side of a given or fitted one.

Both hypotheses come from the data under test, so no requirement enters and neither risk holds. The moving parameters
must stay above 0.
"""

from math import log
from typing import TYPE_CHECKING, Annotated, ClassVar, Literal

from pydantic import Discriminator, Field, Tag

from stopline.contract.limits import MAX_EXPOSURE
from stopline.contract.policy_fields import MODEL_PARAMETERS, Rate, number_or_table, whole_parameters
from stopline.presentation.curves import curve_in_words, curve_shape
from stopline.presentation.numbers import curve_name
from stopline.rules.evidence import Evidence, Fits
from stopline.rules.rule import Rule
from stopline.rules.totals import TotalsEvidence
from stopline.stats.sequential.boundaries import Expected, Lines, along_curve, wald_thresholds

if TYPE_CHECKING:
    from stopline.rules.scenarios import Scenarios
    from stopline.stats.truths import Truth

_FAILURES_PLANNED = 400

Delta = Annotated[
    Annotated[Rate, Tag("number")] | Annotated[dict[Literal["b", "c"], Rate], Tag("table")],
    Discriminator(number_or_table),
]


class Band(Rule):
    name = "band"
    guaranteed = False
    obstacles: ClassVar[dict[str, str]] = {
        "no_fit": "there is no fit to centre the band on",
        "band_too_wide": "the band's delta is not less than the fitted parameter",
    }

    delta: Delta | None = Field(None, description="How far b (for burr3, b and c) moves each way.")
    relative_delta: float | None = Field(None, ge=1e-9, lt=1, description="The same, as a fraction.")

    def complete_params(self) -> None:
        if self.model == "auto":
            raise ValueError("the band test needs a named 'model'")
        if self.params is None or self.only_gives_imperfection():
            super().complete_params()
        else:
            self.params = whole_parameters(self.model, self.params)

    def complete(self) -> None:
        super().complete()
        if self.model == "homogeneous":
            raise ValueError("the band test moves b, which the homogeneous model lacks")
        if (self.delta is None) == (self.relative_delta is None):
            raise ValueError("the band test needs one of 'delta' and 'relative_delta'")
        if isinstance(self.delta, dict) and set(self.delta) != set(self._moved()):
            raise ValueError(f"a 'delta' table for {self.model} needs exactly {' and '.join(self._moved())}")
        if (centre := self.curve_params()) is not None:
            for name, step in self.steps(centre).items():
                if centre[name] - step <= 0:
                    raise ValueError(f"'delta' ({step:g}) must be less than {name} ({centre[name]:g})")

    def _moved(self) -> str:
        return "bc" if self.model == "burr3" else "b"

    def steps(self, centre: dict[str, float]) -> dict[str, float]:
        """How far each moving parameter goes from `centre`, either way."""
        if isinstance(self.delta, dict):
            return {str(name): step for name, step in self.delta.items()}
        return {name: self.delta or centre[name] * (self.relative_delta or 0) for name in self._moved()}

    def shifted(self, centre: dict[str, float], side: int) -> dict[str, float]:
        steps = self.steps(centre)
        return {name: value + side * steps.get(name, 0.0) for name, value in centre.items()}

    def evidence(self, fits: Fits) -> Evidence:
        return BandEvidence(self, fits)

    def question(self) -> str:
        given = self.curve_params()
        about = curve_in_words(self.model, given) if given else curve_shape(self.model)
        centre = "a given curve" if given else "their own fitted curve"
        return f"Do failures follow the lower or the higher edge of a band around {centre} ({about})?"

    def risks(self) -> list[str]:
        return ["No requirement enters this rule, so it guarantees no risk."]

    def finding(self, accepted: bool) -> str:
        return f"the count crossed the band's {'accept' if accepted else 'reject'} line, which guarantees no risk"

    def scenarios(self) -> "Scenarios":
        from stopline.rules.scenarios import Scenarios
        from stopline.stats.truths import along

        model, centre = self.model, self.curve_params()
        if centre is None:
            # The policy names no curve, so try one that delta fits inside, at sizes a hundredfold apart.
            steps = self.steps({"b": 0.01, "c": 1.0}) if self.delta else {}
            shape = {"b": 2 * steps.get("b", 0.5 if model in ("burr3", "power_law") else 0.005)}
            if "c" in MODEL_PARAMETERS[model]:
                imperfection = (self.given_params() or {"c": 0.05})["c"]
                shape["c"] = imperfection if model == "imperfect_debugging" else 2 * steps.get("c", 0.5)
            sizes = [{"a": size, **shape} for size in (10.0, 100.0, 1000.0)]
            return Scenarios([along(model, each, curve_name(model, each)) for each in sizes], [], horizon=_played_out)
        moves = {-1: "− delta", 0: "as given", 1: "+ delta"}
        moved = ", ".join(self.steps(centre))
        truths = [along(model, self.shifted(centre, side), f"{moved} {words}") for side, words in moves.items()]
        if model == "burr3":  # its edges may cross, so neither is the good one throughout
            return Scenarios(truths, [], horizon=_played_out)
        good, bad = sorted((truths[0], truths[2]), key=lambda truth: -truth.reaches(centre["a"] / 100))
        return Scenarios(truths, [], good, bad, horizon=_played_out)


def _played_out(truth: "Truth") -> float:
    """Where a curve has had most of its failures, or very many."""
    count = min(_FAILURES_PLANNED, 0.99 * truth.by(MAX_EXPOSURE))
    return min(truth.reaches(count), MAX_EXPOSURE) if count else MAX_EXPOSURE


class BandEvidence(TotalsEvidence):
    accept_threshold: float
    reject_threshold: float

    def __init__(self, rule: Band, fits: Fits) -> None:
        super().__init__()
        self.rule, self.fits = rule, fits
        self.accept_threshold, self.reject_threshold = wald_thresholds(rule.alpha, rule.beta)
        self._given = rule.curve_params()
        self.steered_by_fits = self._given is None
        self._centre: dict[str, float] | None = None
        self._edges: list[Expected] = []

    def _separation(self, t: float) -> tuple[float, float] | None:
        """ln(m₁/m₀) and m₁ − m₀. None where the curves coincide, or one expects no failure at all."""
        centre = self._given or (self.fits.steering_fit[1] if self.fits.steering_fit else None)
        if centre != self._centre:
            self._centre, self._edges, rule = centre, [], self.rule
            if centre and all(centre[name] > step for name, step in rule.steps(centre).items()):
                self._edges = [along_curve(rule.model, rule.shifted(centre, side)) for side in (-1, 1)]
        if not self._edges:
            return None
        # Whichever is higher at t is the unreliable one: Burr III falls as b rises.
        low, high = sorted(edge(t) for edge in self._edges)
        return None if low <= 0 or high <= low * (1 + 1e-13) else (log(high) - log(low), high - low)

    def accept_value(self, t: float) -> float | None:
        apart = self._separation(t)
        return apart and -(self.failures * apart[0] - apart[1]) - self.unconfirmed * apart[0]

    def reject_value(self, t: float) -> float | None:
        apart = self._separation(t)
        return apart and self.failures * apart[0] - apart[1]

    def lines(self, t: float) -> Lines:
        if (apart := self._separation(t)) is None:
            return None, None
        log_ratio, difference = apart
        accept = (difference - self.accept_threshold) / log_ratio - self.unconfirmed
        return accept, (difference + self.reject_threshold) / log_ratio

    def obstacle(self, t: float) -> str | None:
        self._separation(t)
        return None if self._edges else "band_too_wide" if self._centre else "no_fit"
