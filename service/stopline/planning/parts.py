"""What is asked of a plan, and what it holds."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

from stopline.contract.policies import Policy
from stopline.contract.policy_fields import PlannedCurve
from stopline.planning.outcomes import Outcomes
from stopline.stats.truths import Truth


class Request(NamedTuple):
    """`rates` and `curves` are truths to try, in place of the usual ones."""

    rates: Sequence[float] = ()
    curves: Sequence[PlannedCurve] = ()
    runs: int | None = None
    horizon: float | None = None
    seed: int = 0


class Point(NamedTuple):
    truth: Truth
    outcomes: Outcomes


class Risk(NamedTuple):
    """The chance of the wrong decision under `truth`, and its standard error if it was simulated."""

    value: float
    error: float | None
    truth: Truth


class FixedTest(NamedTuple):
    exposure: float | None  # None if the curve never expects enough failures
    most_failures: int
    alpha: float
    beta: float


class Plan(NamedTuple):
    """`curve` holds the `points`, those that the risks were read from, and more either side."""

    policy: Policy
    method: Literal["exact", "approximation", "simulation"] | None = None
    why_not: str | None = None
    points: Sequence[Point] = ()
    curve: Sequence[Point] = ()
    alpha: Risk | None = None
    beta: Risk | None = None
    soonest_accept: float | None = None  # with no failure at all; infinity if even that is never accepted
    fixed: FixedTest | None = None
    fixed_at_true_risks: FixedTest | None = None
    can_reject: bool = True
    beta_is_a_bound: bool = False  # the true risk cannot exceed it
    heartbeats: int | None = None  # in each simulated run, if their number bears on its outcome
    per_run: bool = False  # the truths are shares of runs that fail, and not Poisson rates
    control_rate: float | None = None  # of a comparison, whose truths are the candidate's multiples of it
    in_failures: bool = False  # a comparison with no such rate: its means count failures, and not exposure
