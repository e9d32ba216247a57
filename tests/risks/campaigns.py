"""Simulated campaigns for the risk tests and for benchmarks/risks.py.

All use an objective of 1, a ratio of 2 and both risks at 10%, and end at exposure 400.
"""

from math import inf, log, sqrt
from typing import NamedTuple

import numpy as np

from stopline.contract.policies import Policy
from stopline.engine.describe import status_fields
from stopline.engine.run import Run
from stopline.stats.truths import Failures, Truth, along, steady

END, RISK = 400.0, 0.1


def growth(**fields):
    return Policy.model_validate({"objective": 1.0, "alpha": RISK, "beta": RISK, **fields})


def allowed(runs, risk=RISK):
    """A risk plus three standard errors."""
    return risk + 3 * sqrt(risk * (1 - risk) / runs)


def _curve(name, model, good_from, **params):
    return along(model, params, name)._replace(good_from=good_from)


AT_OBJECTIVE, HALF = steady(1.0, "t", inf), steady(0.5, "t/2", 0.0)
FLOORED = Truth("100(1 − e^(−t/10)) + t", lambda t: -100 * np.expm1(-t / 10) + t, good_from=inf)
EXPONENTIAL = _curve("200(1 − e^(−t/20))", "goel_okumoto", 20 * log(10), a=200.0, b=0.05)
LOGARITHMIC = _curve("40·ln(1 + t/2)", "musa_okumoto", 38.0, a=40.0, b=0.5)
S_SHAPED = _curve("200·P(2, t/10)", "delayed_s", 44.9976, a=200.0, b=0.1)
STEP = Truth("rate 5, then 0.3 from 30", lambda t: np.minimum(5 * t, 150 + 0.3 * (t - 30)), good_from=30.0)
# Its rate passes the objective at 29, peaks at 1.7 at 71, and is back under it at 124.
SLOW_START = _curve("200(1 − e^(−(t/100)²))", "rayleigh", 124.0, a=200.0, b=0.01)

# The median accept of two implementations that share no code with ours, over 2,000 campaigns each.
GROWTH_TABLE = [
    (AT_OBJECTIVE, {}),
    (FLOORED, {}),
    (HALF, {"goel_okumoto": 16.3, "auto": 15.7}),
    (EXPONENTIAL, {"goel_okumoto": 72.3, "auto": 73.4}),
    (LOGARITHMIC, {"goel_okumoto": 96.5, "auto": 89.9}),
    (S_SHAPED, {"goel_okumoto": 72.6, "auto": 64.3}),
    (STEP, {"goel_okumoto": 58.5, "auto": 57.3}),
]


def drawn(truth, runs, seed=0):
    """Each campaign's events, with exact times. An event is (position, failures, exact)."""
    failures = Failures(truth, END)
    return ([*((t, 1, True) for t in failures.draw(seed, run)), (END, 0, False)] for run in range(runs))


class Followed(NamedTuple):
    accepted_at: float | None
    vouched: bool  # accepted with `guaranteed` still true
    flagged: bool  # `guaranteed` was false at the end
    reason: str
    clustered: bool  # the clustering check had fired by the end


def follow(policy, events, to_the_end=False):
    """Play one campaign as far as its first accept, or to the end."""
    whole, accepted_at, vouched = Run(policy), None, False
    run = whole.assessment
    for position, failures, exact in events:
        run.estimates.due_at_exposure = inf
        run.report(position, failures, exact)
        if accepted_at is None and run.decider.decision == "accept":
            accepted_at, vouched = run.decider.decided_at[0], whole.guaranteed()
        if run.decider.decision != "continue" and not to_the_end:
            break
    return Followed(accepted_at, vouched, not whole.guaranteed(), run.decider.reason, run.monitors.clusters.fired)


def forecasts(policy, events, at):
    """The likely further exposure to accept, forecast at `at`, and the true one. None if decided by then."""
    whole, events = Run(policy), list(events)
    run = whole.assessment
    for event in [*(event for event in events if event[0] < at), (at, 0, False)]:
        run.report(*event)
    if run.decider.decision != "continue":
        return None
    likely = status_fields("c", "c", 1, whole, False)["forecast"]["likely_exposure_to_accept"]
    for event in (event for event in events if event[0] >= at):
        run.estimates.due_at_exposure = inf
        run.report(*event)
        if run.decider.decided_at:
            return likely, run.decider.decided_at[0] - at
    return likely, inf
