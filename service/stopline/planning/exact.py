"""The exact outcomes at a constant rate, for every test that stops by its count of failures."""

from collections.abc import Callable
from math import inf

from stopline.contract.units import conversion
from stopline.planning.exact_wald import WaldPlan
from stopline.planning.outcomes import Outcomes, OutOfReach
from stopline.rules.rule import Rule
from stopline.stats.sequential.stops import Stops
from stopline.stats.sequential.walk import TooLong, walk

TOO_LONG = "it stays undecided through too many failures to follow; raise the ratio or lower min_exposure"


def passes_or_fails(rule: Rule) -> bool:
    """Whether to plan for runs that fail once at most, as they do in the unit `runs` whatever the test assumes."""
    in_runs = conversion(rule.unit or "", "runs") is not None
    return rule.run_by_run() or (in_runs and rule.stops() is not None and (rule.target_rate() or 1) < 1)


def exact_outcomes(rule: Rule, stops: Stops, per_run: bool) -> Callable[[float], Outcomes]:
    """By rate. Raises OutOfReach, and so does its result."""
    least, budget = rule.min_exposure or 0.0, rule.max_exposure or inf
    if stops.wald_rates and not per_run:
        return WaldPlan(*stops.wald_rates, rule.alpha, rule.beta, least, budget).at

    # Counted in bursts, and in units that many times longer, failures come one at a time at the same rate.
    size = rule.burst_size()
    in_bursts = Stops(lambda n: stops.accept_at(n * size) / size, lambda n: stops.reject_until(n * size) / size)

    def at(rate: float) -> Outcomes:
        if per_run and rate > 1:
            raise OutOfReach(f"each run passes or fails, so the rate cannot be {rate:g}")
        try:
            accepted, undecided, mean = walk(in_bursts, rate, per_run, least / size, budget / size)
        except TooLong:
            raise OutOfReach(TOO_LONG) from None
        return Outcomes(accepted, size * mean, 1 - accepted, min(undecided, 1 - accepted))

    return at
