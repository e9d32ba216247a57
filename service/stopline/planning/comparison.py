"""What a comparison with equal arms will risk and cost. A truth's rate is the candidate's over the control's."""

from collections.abc import Callable
from math import inf, log

import numpy as np

from stopline.engine.assessment import Assessment
from stopline.planning.outcomes import Ending, Outcomes, OutOfReach, summarise
from stopline.planning.simulation import ENDS, USUAL_RUNS
from stopline.rules.compare import Compare
from stopline.rules.evidence import Arms
from stopline.stats.sequential.stops import Stops
from stopline.stats.sequential.walk import walk

_MOST_ROUNDS = 30_000  # with failures, for one truth, unless the number of runs is given
_LONGEST_RUN = 20_000
_FEWEST_RUNS = 20


def in_failures(rule: Compare, multiple: float) -> Outcomes:
    """Exact for rounds too short to hold two failures, with no limit on exposure. The mean is of failures.

    Each failure, or each burst, is then a trial that falls on the candidate or not, whatever the rates.
    """
    size = rule.burst_size()
    burst = rule.untried_evidence().burst / size
    per_failure, per_own = log((1 + rule.ratio) / 2), log(rule.ratio)
    stops = Stops(
        lambda own: (own * per_own - burst * log(rule.beta)) / per_failure,
        lambda own: (own * per_own + burst * log(rule.alpha)) / per_failure,
    )
    ends = walk(stops, multiple / (1 + multiple), per_run=True)
    return Outcomes(ends.accepted, size * ends.mean_exposure, 1 - ends.accepted, 0.0)


def simulate_arms(
    rule: Compare,
    rates: tuple[float, float],
    runs: int | None,
    horizon: float,
    seed: int,
    progress: Callable[[float], None],
) -> Outcomes:
    """Through the engine, at the control's and the candidate's rate. In `runs`, a round is one trial of each."""
    endings, work = list[Ending](), 0
    while len(endings) < (runs or USUAL_RUNS) and (runs or work < _MOST_ROUNDS):
        ending, rounds = _play(rule, rates, horizon, np.random.default_rng([seed, len(endings)]))
        endings.append(ending)
        work += rounds
        progress(min(max(len(endings) / (runs or USUAL_RUNS), 0 if runs else work / _MOST_ROUNDS), 1.0))
    if not runs and len(endings) < _FEWEST_RUNS:
        raise OutOfReach("each run is slow to simulate; say with --runs how many to wait for, or set a --horizon")
    return summarise(endings, horizon if horizon < inf else max(each.exposure for each in endings))


def _play(rule: Compare, rates: tuple[float, float], horizon: float, chance: np.random.Generator) -> tuple[Ending, int]:
    run, size = Assessment(rule), rule.burst_size()
    length = size * (1.0 if rule.in_runs() else 1e-6 / sum(rates))
    run.estimates.due_at_failures, run.estimates.due_at_exposure = 2**62, inf  # no fit steers a comparison
    control, candidate = (min(rate * length / size, 1.0) for rate in rates)
    either, decider = control + candidate - control * candidate, run.decider
    for rounds in range(1, _LONGEST_RUN):
        clean = length * (float(chance.geometric(either)) - 1)
        if last := run.exposure + 2 * (clean + length) > horizon:
            clean = (horizon - run.exposure) / 2
        run.round(horizon if last else run.exposure + 2 * clean, 0, Arms(clean, clean, 0, 0), whole=False)
        if decider.decided_at is None and not last:
            of_control = chance.random() * either < control
            of_candidate = not of_control or chance.random() < candidate
            arms = Arms(length, length, size * of_control, size * of_candidate)
            run.round(run.exposure + 2 * length, arms.control_failures + arms.candidate_failures, arms)
        if decider.decided_at is not None:
            return Ending(ENDS[decider.reason], decider.decided_at[0]), rounds
        if last:
            break
    return Ending("undecided", run.exposure), rounds
