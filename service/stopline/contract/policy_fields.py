"""The fields that every policy has, and the types that tests build their own fields from."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from stopline.contract.fields import Exposure, Incoming, Name, Unit
from stopline.contract.limits import MAX_EXPOSURE, MAX_MATCH_LENGTH, MAX_RATE, MAX_SECONDS, MIN_RATE
from stopline.contract.units import SECONDS_IN

Estimator = Literal["mle", "mmle", "lse", "ga"]

MODEL_PARAMETERS = {
    "homogeneous": "a",
    "goel_okumoto": "ab",
    "imperfect_debugging": "abc",
    "musa_okumoto": "ab",
    "rayleigh": "ab",
    "burr3": "abc",
    "delayed_s": "ab",
    "power_law": "ab",
    "weibull": "abc",
    "gamma": "abc",
    "inflection_s": "abc",
    "lognormal": "abc",
    "loglogistic": "abc",
    "pareto": "abc",
}
OTHER_MODEL_NAMES = {"crow_amsaa": "power_law", "duane": "power_law"}
DEFAULT_IMPERFECTION = 0.05

Rate = Annotated[float, Field(ge=MIN_RATE, le=MAX_RATE)]
Ratio = Annotated[float, Field(ge=1.001, le=1e6)]
Risk = Annotated[float, Field(ge=1e-12, lt=1)]
Span = Annotated[float, Field(gt=0, le=MAX_EXPOSURE)]
Parameters = dict[Literal["a", "b", "c"], Annotated[float, Field(ge=0, le=MAX_RATE)]]


def number_or_table(value: Any) -> str:
    """Tells apart the two forms of a field that takes either."""
    return "table" if isinstance(value, dict | Incoming) else "number"


class PlannedCurve(Incoming):
    """The failures a plan expects, as a model and its parameters."""

    model: str
    params: Parameters

    @model_validator(mode="after")
    def _check(self) -> Self:
        self.model = canonical_model(self.model)
        self.params = whole_parameters(self.model, self.params)
        return self

    def named_params(self) -> dict[str, float]:
        return {str(name): value for name, value in self.params.items()}


class CommonFields(Incoming):
    match: str | None = Field(
        None, min_length=1, max_length=MAX_MATCH_LENGTH, description="A glob on campaign/component."
    )
    test: str
    unit: Unit | None = Field(None, description="Of exposure. Hours by default; `watch` adopts the first it sees.")
    alpha: Risk = Field(0.05, description="The risk of rejecting a good component.")
    beta: Risk = Field(0.05, description="The risk of accepting a bad component.")
    model: str = Field("auto", description="The growth model to fit.", json_schema_extra={"examples": ["auto"]})
    params: Parameters | None = Field(None, description="baseline, band: the model's parameters.")
    estimator: Estimator = "mle"
    limits: Literal["exact", "paper"] = Field("exact", description="Of the control chart.")
    min_exposure: Exposure | None = Field(None, description="Nothing is accepted before this.")
    max_exposure: Span | None = Field(None, description="A run still undecided here is rejected.")
    max_gap: Span | None = Field(None, description="A longer gap between timestamps adds no exposure (one hour).")
    mission: Span | None = Field(None, description="The exposure that the reliability forecast covers.")
    lost_after: float | None = Field(
        None, gt=0, le=MAX_SECONDS, description="Seconds of silence after which a source is lost (24 hours)."
    )
    severities: list[Name] | None = Field(
        None, min_length=1, max_length=100, description="Only these count. A failure with no severity counts."
    )
    quarantine: list[Name] | None = Field(None, max_length=200, description="Globs of signatures that do not count.")
    count: Literal["all", "new_signatures"] | None = Field(
        None, description="With `new_signatures`, only a signature's first failure counts."
    )

    def curve_params(self) -> dict[str, float] | None:
        """The parameters, if the policy gives a whole curve."""
        return {str(name): value for name, value in self.params.items()} if self.params and "a" in self.params else None

    def given_params(self) -> dict[str, float] | None:
        """Parameters that a fit takes as known."""
        if self.model == "imperfect_debugging" and self.params:
            return {"c": self.params["c"]}
        return None

    def max_gap_seconds(self, unit: str) -> float:
        return 3600.0 if self.max_gap is None else self.max_gap * SECONDS_IN[unit]


def canonical_model(name: str) -> str:
    return OTHER_MODEL_NAMES.get(name, name)


def check_model_name(model: str) -> None:
    if model not in MODEL_PARAMETERS:
        raise ValueError(f"unknown 'model' {model!r:.60}; choose from {', '.join(MODEL_PARAMETERS)}")


def whole_parameters(model: str, params: Parameters) -> Parameters:
    """With defaults filled in. Raises ValueError unless they are exactly the model's."""
    check_model_name(model)
    if model == "imperfect_debugging":
        params = {**params, "c": params.get("c", DEFAULT_IMPERFECTION)}
        if params["c"] >= 1:
            raise ValueError("'params': c must be below 1 for imperfect_debugging")
    if set(params) != set(MODEL_PARAMETERS[model]):
        raise ValueError(f"'params' for {model} must be exactly {', '.join(MODEL_PARAMETERS[model])}")
    for name, value in params.items():
        may_be_zero = name == "c" and model in ("imperfect_debugging", "inflection_s")
        if value < MIN_RATE and not (may_be_zero and value == 0):
            raise ValueError(f"'params': {name} must be above 0")
    return params
