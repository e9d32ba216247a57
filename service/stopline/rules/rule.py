"""What a test supplies: its fields, its evidence, its words and its planning scenarios."""

from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal, Self

from pydantic import Discriminator, Field, Tag

from stopline.contract.limits import MAX_UNIT_LENGTH
from stopline.contract.policy_fields import CommonFields, check_model_name, whole_parameters
from stopline.contract.units import DEFAULT_UNIT, canonical_unit
from stopline.presentation.numbers import per, percent
from stopline.rules.evidence import MAX_BURST, Evidence, Fits, NoFits
from stopline.rules.fixed_build import FixedBuildEvidence
from stopline.stats.sequential.boundaries import Expected
from stopline.stats.sequential.stops import Stops

if TYPE_CHECKING:
    from stopline.rules.scenarios import Scenarios

RATIO = "How many times worse bad is than good (2)."
BURST = "The variance of a count of failures over its mean: 1 if they are independent, or `auto` to measure it."


def _number_or_word(value: Any) -> str:
    return "word" if isinstance(value, str) else "number"


Burst = Annotated[
    Annotated[float, Field(ge=1, le=MAX_BURST), Tag("number")] | Annotated[Literal["auto"], Tag("word")],
    Discriminator(_number_or_word),
]


class Rule(CommonFields):
    """A test, with the values that one policy gives it. A subclass declares its own fields as any model does."""

    name: ClassVar[str]
    implied_by: ClassVar[tuple[str, ...]] = ()  # fields that choose this test when a policy names none
    decides: ClassVar[bool] = True
    guaranteed: ClassVar[bool] = True  # its stated risks hold; without that, no later failure undoes its accept
    compares_arms: ClassVar[bool] = False  # each event names an `arm`, and a round ends only when both have exposure
    obstacles: ClassVar[dict[str, str]] = {}  # in words, each reason that its evidence can give for not deciding

    def __deepcopy__(self, memo: dict[int, Any] | None = None) -> Self:
        return self  # it never changes once complete, so copies of a run's state share it

    def complete(self) -> None:
        """Check the fields against each other, and fill in what depends on others. Raises ValueError."""
        if self.unit is not None or self.decides:
            self.unit = canonical_unit(self.unit or DEFAULT_UNIT)[:MAX_UNIT_LENGTH]
            if not self.unit:
                raise ValueError("field 'unit' is blank")
        if self.alpha + self.beta >= 1:
            raise ValueError("'alpha' and 'beta' must add up to less than 1")
        if self.max_exposure is not None and (self.min_exposure or 0) > self.max_exposure:
            raise ValueError("'min_exposure' is beyond 'max_exposure', so nothing could be accepted")
        if self.model != "auto":
            check_model_name(self.model)
        if self.estimator == "mmle" and self.model != "goel_okumoto":
            raise ValueError("the mmle estimator needs model = 'goel_okumoto'")
        self.complete_params()

    def complete_params(self) -> None:
        """Unless a test takes a curve, `params` can only give the share of fixes that bring a new fault."""
        if self.only_gives_imperfection():
            whole_parameters(self.model, {"a": 1.0, "b": 1.0, **(self.params or {})})
        elif self.params is not None:
            raise ValueError(f"field 'params' does not belong to the {self.name} test")

    def only_gives_imperfection(self) -> bool:
        return self.model == "imperfect_debugging" and set(self.params or ()) == {"c"}

    def evidence(self, fits: Fits) -> Evidence:
        """As it stands before any testing."""
        raise NotImplementedError

    def untried_evidence(self) -> Evidence:
        """For what follows from the policy alone: thresholds, lines and the soonest accept."""
        return self.evidence(NoFits())

    def run_by_run(self) -> bool:
        """Whether each whole unit of exposure is one trial, so that a failure at t is all of the run that t lies in."""
        return False

    def burst_size(self) -> int:
        """How many failures a plan takes to come together: what the policy's `burst` allows for."""
        return int(self.untried_evidence().burst)

    def allows_no_failure(self) -> bool:
        """Whether a single failure rejects, at any time."""
        return False

    def target_rate(self) -> float | None:
        """The rate to get below, which forecasts and charts measure progress against."""
        return None

    def ceiling_count(self) -> Expected | None:
        """For a chart of a test with no reject line: the count of failures that is too many to keep up."""
        return None

    def question(self) -> str:
        raise NotImplementedError

    def risks(self) -> list[str]:
        """Sentences on what may go wrong."""
        raise NotImplementedError

    def finding(self, accepted: bool) -> str:
        """What crossing a threshold has shown, as a clause."""
        raise NotImplementedError

    def cautions(self) -> list[str]:
        """What is valid in the policy, but is unlikely to be meant."""
        return []

    def scenarios(self) -> "Scenarios":
        """The true courses of failures that `plan` tries."""
        raise NotImplementedError

    def stops(self) -> Stops | None:
        """If they depend on the number of failures alone, `plan` is exact at constant rates."""
        evidence = self.untried_evidence()
        return evidence.stops() if isinstance(evidence, FixedBuildEvidence) else None

    def budget_in_risks(self) -> bool:
        """Whether the stated risks allow for `max_exposure`."""
        return False

    def derived_fields(self) -> dict[str, Any]:
        """Values that the policy implies without stating, for `plan --json`."""
        return {}

    def reads_as_mtbf(self) -> bool:
        """Whether those who ask its question state their requirement as a mean time between failures."""
        return False

    def rate_in_words(self, rate: float, digits: int = 4) -> str:
        if self.run_by_run():
            return f"{percent(rate)} of {self.unit}"
        return per(rate, self.unit or DEFAULT_UNIT, digits)
