"""A policy: the question a run must answer, and the risks it may take."""

import math
from typing import Annotated, Any, Literal, Self

from pydantic import (
    Discriminator,
    Field,
    SerializerFunctionWrapHandler,
    Tag,
    model_serializer,
    model_validator,
)

from stopline.contract.fields import Exposure, Incoming, Unit
from stopline.contract.limits import MAX_EXPOSURE, MAX_MATCH_LENGTH, MAX_RATE, MAX_UNIT_LENGTH, MIN_RATE
from stopline.contract.units import DEFAULT_UNIT, SECONDS_IN, canonical_unit, duration_in

TestName = Literal["growth", "wald", "baseline", "band", "watch"]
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
UNBOUNDED_MODELS = ("homogeneous", "musa_okumoto", "power_law")
DEFAULT_IMPERFECTION = 0.05

Rate = Annotated[float, Field(ge=MIN_RATE, le=MAX_RATE)]
Risk = Annotated[float, Field(ge=1e-12, lt=1)]
Span = Annotated[float, Field(gt=0, le=MAX_EXPOSURE)]
Parameters = dict[Literal["a", "b", "c"], Annotated[float, Field(ge=0, le=MAX_RATE)]]

_OWN_FIELDS: dict[str, set[str]] = {
    "growth": {"objective", "ratio", "ceiling"},
    "wald": {"good_rate", "bad_rate", "rate", "ratio"},
    "baseline": {"ratio"},
    "band": {"delta", "relative_delta"},
    "watch": set(),
}
_TEST_FIELDS = sorted(set().union(*_OWN_FIELDS.values()))


def _number_or_table(value: Any) -> str:
    return "table" if isinstance(value, dict | Incoming) else "number"


class PlannedCurve(Incoming):
    """The failures a plan expects, as a model and its parameters."""

    model: str
    params: Parameters

    @model_validator(mode="after")
    def _check(self) -> Self:
        self.params = _whole_parameters(self.model, self.params)
        return self


Ceiling = Annotated[
    Annotated[Rate, Tag("number")] | Annotated[PlannedCurve, Tag("table")], Discriminator(_number_or_table)
]
Delta = Annotated[
    Annotated[Rate, Tag("number")] | Annotated[dict[Literal["b", "c"], Rate], Tag("table")],
    Discriminator(_number_or_table),
]


class Policy(Incoming):
    """The test that a run is put to. Each test takes its own fields and refuses the others'."""

    match: str | None = Field(
        None, min_length=1, max_length=MAX_MATCH_LENGTH, description="A glob on campaign/component."
    )
    test: TestName = Field(description="May be left out where `objective` makes it `growth`.")
    unit: Unit | None = Field(None, description="Of exposure. Hours by default; `watch` adopts the first it sees.")
    alpha: Risk = Field(0.05, description="The risk of rejecting a good component.")
    beta: Risk = Field(0.05, description="The risk of accepting a bad component.")
    objective: Rate | None = Field(None, description="growth: the failure rate to get below.")
    ratio: float | None = Field(None, ge=1.001, le=1e6, description="How many times worse bad is than good (2).")
    ceiling: Ceiling | None = Field(None, description="growth: a rate or planned curve; exceeding it rejects.")
    good_rate: Rate | None = Field(None, description="wald: a rate that should be accepted.")
    bad_rate: Rate | None = Field(None, description="wald: a rate that should be rejected.")
    rate: Rate | None = Field(None, description="wald: one rate between good and bad, with `ratio`.")
    delta: Delta | None = Field(None, description="band: how far b (for burr3, b and c) moves each way.")
    relative_delta: float | None = Field(None, ge=1e-9, lt=1, description="band: the same, as a fraction.")
    model: str = Field("auto", description="The growth model to fit.", json_schema_extra={"examples": ["auto"]})
    params: Parameters | None = Field(None, description="baseline, band: the model's parameters.")
    estimator: Estimator = "mle"
    limits: Literal["exact", "paper"] = Field("exact", description="Of the control chart.")
    min_exposure: Exposure | None = Field(None, description="Nothing is accepted before this.")
    max_exposure: Span | None = Field(None, description="A run still undecided here is rejected.")
    max_gap: Span | None = Field(None, description="A longer gap between timestamps adds no exposure (one hour).")
    mission: Span | None = Field(None, description="The exposure that the reliability forecast covers.")

    @model_validator(mode="before")
    @classmethod
    def _read_shorthands(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        given = dict(given)
        if "objective" in given:
            given.setdefault("test", "growth")
        unit = given.get("unit")
        for name in ("min_exposure", "max_exposure", "max_gap", "mission"):
            if isinstance(given.get(name), str):
                try:
                    given[name] = duration_in(given[name], unit if isinstance(unit, str) else DEFAULT_UNIT)
                except ValueError as error:
                    raise ValueError(f"field {name!r}: {error}") from None
        return given

    @model_validator(mode="after")
    def _check(self) -> Self:
        for name in _TEST_FIELDS:
            if getattr(self, name) is not None and name not in _OWN_FIELDS[self.test]:
                raise ValueError(f"field {name!r} does not belong to the {self.test} test")
        self._check_common()
        self._check_model()
        if self.test == "growth" and self.objective is None:
            raise ValueError("the growth test needs 'objective'")
        if self.test == "wald":
            self._check_wald()
        if self.test == "baseline" and self.model not in UNBOUNDED_MODELS and self.max_exposure is None:
            raise ValueError(f"a {self.model} baseline is bounded and may never decide, so it needs 'max_exposure'")
        if self.test == "band":
            self._check_band()
        if self.ratio is None and (self.test in ("growth", "baseline") or self.rate is not None):
            self.ratio = 2.0
        return self

    def _check_common(self) -> None:
        if self.unit is not None or self.test != "watch":
            self.unit = canonical_unit(self.unit or DEFAULT_UNIT)[:MAX_UNIT_LENGTH]
            if not self.unit:
                raise ValueError("field 'unit' is blank")
        if self.alpha + self.beta >= 1:
            raise ValueError("'alpha' and 'beta' must add up to less than 1")
        if self.max_exposure is not None and (self.min_exposure or 0) > self.max_exposure:
            raise ValueError("'min_exposure' is beyond 'max_exposure', so nothing could be accepted")

    def _check_model(self) -> None:
        if self.model != "auto":
            _check_model_name(self.model)
        elif self.test in ("baseline", "band"):
            raise ValueError(f"the {self.test} test needs a named 'model'")
        if self.estimator == "mmle" and self.model != "goel_okumoto":
            raise ValueError("the mmle estimator needs model = 'goel_okumoto'")
        only_imperfection = self.model == "imperfect_debugging" and set(self.params or ()) == {"c"}
        if self.test == "baseline" or (self.test == "band" and self.params is not None and not only_imperfection):
            self.params = _whole_parameters(self.model, self.params or {})
        elif only_imperfection:
            _whole_parameters(self.model, {"a": 1.0, "b": 1.0, **(self.params or {})})
        elif self.params is not None:
            raise ValueError(f"field 'params' does not belong to the {self.test} test")

    def _check_wald(self) -> None:
        given = {name for name in _OWN_FIELDS["wald"] if getattr(self, name) is not None}
        if given not in ({"good_rate", "bad_rate"}, {"rate"}, {"rate", "ratio"}):
            raise ValueError("the wald test needs either 'good_rate' and 'bad_rate', or 'rate' and 'ratio'")
        if self.good_rate and self.bad_rate and self.bad_rate < 1.001 * self.good_rate:
            raise ValueError("'bad_rate' must be above 'good_rate', by 0.1% at least")

    def _check_band(self) -> None:
        if self.model == "homogeneous":
            raise ValueError("the band test moves b, which the homogeneous model lacks")
        if (self.delta is None) == (self.relative_delta is None):
            raise ValueError("the band test needs one of 'delta' and 'relative_delta'")
        moved = {"b", "c"} if self.model == "burr3" else {"b"}
        if isinstance(self.delta, dict) and set(self.delta) != moved:
            raise ValueError(f"a 'delta' table for {self.model} needs exactly {' and '.join(sorted(moved))}")
        if (centre := self.curve_params()) is not None:
            for name, step in self.band_steps(centre).items():
                if centre[name] - step <= 0:
                    raise ValueError(f"'delta' ({step:g}) must be less than {name} ({centre[name]:g})")

    @model_serializer(mode="wrap")
    def _leave_out_unset(self, serialize: SerializerFunctionWrapHandler):  # type: ignore[no-untyped-def]
        # A return annotation would replace the model's JSON Schema.
        return {name: value for name, value in serialize(self).items() if value is not None}

    def curve_params(self) -> dict[str, float] | None:
        """The parameters, if the policy gives a whole curve."""
        return {str(name): value for name, value in self.params.items()} if self.params and "a" in self.params else None

    def given_params(self) -> dict[str, float] | None:
        """Parameters that a fit takes as known."""
        if self.model == "imperfect_debugging" and self.params:
            return {"c": self.params["c"]}
        return None

    def wald_rates(self) -> tuple[float, float]:
        """The good and the bad rate, by Stieber's choice where only one rate is given."""
        if self.good_rate is not None and self.bad_rate is not None:
            return self.good_rate, self.bad_rate
        assert self.rate is not None and self.ratio is not None
        good = self.rate * math.log(self.ratio) / (self.ratio - 1)
        return good, good * self.ratio

    def band_steps(self, centre: dict[str, float]) -> dict[str, float]:
        """How far each moving parameter goes from `centre`, either way."""
        if isinstance(self.delta, dict):
            return {str(name): step for name, step in self.delta.items()}
        moved = "bc" if self.model == "burr3" else "b"
        return {name: self.delta or centre[name] * (self.relative_delta or 0) for name in moved}

    def max_gap_seconds(self, unit: str) -> float:
        return 3600.0 if self.max_gap is None else self.max_gap * SECONDS_IN[unit]


def _check_model_name(model: str) -> None:
    if model not in MODEL_PARAMETERS:
        raise ValueError(f"unknown 'model' {model!r:.60}; choose from {', '.join(MODEL_PARAMETERS)}")


def _whole_parameters(model: str, params: Parameters) -> Parameters:
    _check_model_name(model)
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
