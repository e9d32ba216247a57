"""Simulated runs through the engine itself, each to its first decision."""

import sys
from collections.abc import Callable, Iterable
from heapq import merge
from math import inf
from random import Random

from stopline.contract.policies import Policy
from stopline.contract.policy_fields import MODEL_PARAMETERS
from stopline.engine.assessment import Assessment
from stopline.engine.triggers import REFIT
from stopline.planning.outcomes import End, Ending, Outcomes, OutOfReach, summarise
from stopline.stats.truths import Failures, Truth

USUAL_RUNS = 2000
HEARTBEATS = 100  # for a test that is looked at only at events, whose outcomes depend on how often it hears one

# Work is counted in failures, never by a clock, so that a seed gives the same figures on every machine.
_WORK_FOR_A_TRUTH, _WORK_FOR_A_RISK = 200_000, 1_200_000
_WORK_FOR_A_RUN = 25
_FEWEST_RUNS = 20
ENDS: dict[str, End] = {"accept_boundary": "accept", "reject_boundary": "reject", "budget_exhausted": "budget"}


def _refit_work(policy: Policy) -> int:
    """About how many failures the engine takes in during one refit."""
    work = 50 if policy.model == "auto" else 20
    if len(MODEL_PARAMETERS.get(policy.model, "")) == 3 and policy.model != "imperfect_debugging":
        work = 600
    return {"lse": work + 600, "ga": 1_000_000}.get(policy.estimator, work)


def play(policy: Policy, failures: Iterable[float], horizon: float, most_work: float = inf) -> tuple[Ending, int]:
    """One run's first decision, and the work that it took. Gives up undecided past `most_work`."""
    run, work = Assessment(policy.rule()), _WORK_FOR_A_RUN
    decider, estimates, tests_stretches = run.decider, run.estimates, run.decider.evidence.continuous
    refit_work = _refit_work(policy) if decider.evidence.steered_by_fits else 0
    if not refit_work:
        estimates.due_at_failures = sys.maxsize
    beats = 1 if tests_stretches else HEARTBEATS
    heartbeats = [(horizon * (beat / beats), True) for beat in range(1, beats + 1)]
    for t, quiet in merge(((t, False) for t in failures), heartbeats):
        # The stretch goes first, or the failure that ends it could withdraw an accept before we saw it.
        if quiet or tests_stretches:
            estimates.due_at_exposure = inf  # a fit made on a heartbeat is only shown
            run.heartbeat(t)
        if not quiet and decider.decided_at is None:
            work += refit_work if run.failure(t) & REFIT else 1
        if decider.decided_at is not None:
            return Ending(ENDS[decider.reason], decider.decided_at[0]), work
        if work > most_work:
            break
    return Ending("undecided", horizon), work


def _in_bursts(times: Iterable[float], size: int, seed: str) -> Iterable[float]:
    """As many failures on average, but `size` at a time."""
    if size == 1:
        return times
    chance = Random(seed)
    return (t for t in times if chance.random() * size < 1 for _ in range(size))


def simulate(
    policy: Policy,
    truth: Truth,
    horizon: float,
    runs: int | None = None,
    seed: int = 0,
    progress: Callable[[float], None] = lambda done: None,
    thorough: bool = False,
) -> Outcomes:
    """Without `runs`, makes as many as take about a second, or several if `thorough`, and 20 at least.

    Raises OutOfReach if even those would be slow.
    """
    failures, endings, work = Failures(truth, horizon), list[Ending](), 0
    size = policy.rule().burst_size()
    allowed = inf if runs else _WORK_FOR_A_RISK if thorough else _WORK_FOR_A_TRUTH
    while len(endings) < (runs or USUAL_RUNS) and (work < allowed or len(endings) % _FEWEST_RUNS):
        # The first runs show the pace.
        sampling = not runs and len(endings) < _FEWEST_RUNS
        patience = _WORK_FOR_A_RISK * (len(endings) + 2) / _FEWEST_RUNS - work if sampling else inf
        times = _in_bursts(failures.draw(seed, len(endings)), size, f"{seed}/{len(endings)}")
        ending, cost = play(policy, times, horizon, patience)
        if cost > patience:
            raise OutOfReach("each run is slow to simulate; say with --runs how many to wait for, or set a --horizon")
        endings.append(ending)
        work += cost
        spent = min(work / allowed, len(endings) / _FEWEST_RUNS, 1.0)
        progress(max(len(endings) / (runs or USUAL_RUNS), spent))
    return summarise(endings, horizon, truth.good_from)
