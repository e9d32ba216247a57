"""Seeded runs of the fixed-build tests and of `compare`, as events through the engine, each to its first decision."""

from itertools import count
from math import inf, sqrt
from typing import NamedTuple

import numpy as np

from stopline import compiled
from stopline.contract.parsing import parse_event
from stopline.contract.policies import Policy
from stopline.engine.component import Component

CALIBRATED = {"test": "wald", "good_rate": 0.5, "bad_rate": 1, "alpha": 0.1, "beta": 0.1, "calibrate": True}


class Tally(NamedTuple):
    accepted: float
    rejected: float
    exposure: float
    exposure_error: float
    failures: float
    shown_too_low: float  # the share of runs in which `rate_shown` was ever under the true rate


def noise(share, runs):
    """Three standard errors."""
    return 3 * sqrt(max(share * (1 - share), 1 / runs) / runs)


def exact_times(rate):
    def events(chance):
        while True:
            gap = chance.exponential(1 / rate)
            yield {"type": "progress", "elapsed": gap * (1 - 1e-12)}  # or the failure could hide an accept before it
            yield {"elapsed": gap * 1e-12}

    return events


def single_runs(share):
    def events(chance):
        while True:
            yield {"type": "progress", "elapsed": int(chance.geometric(share)) - 1}
            yield {"elapsed": 1} if chance.random() < 0.5 else {"type": "progress", "elapsed": 1, "failures": 1}

    return events


def stretches(rate, length, burst=1):
    """Failures come `burst` at a time."""

    def events(chance):
        while True:
            yield {
                "type": "progress",
                "elapsed": length,
                "failures": burst * int(chance.poisson(rate * length / burst)),
            }

    return events


def two_arms(rate, multiple, candidate_length=1.0, swing=1.0, in_runs=False, burst=1):
    """Every ten rounds the rate of both arms goes up or down `swing` times."""

    def events(chance):
        for number in count():
            common = rate * (swing if number // 10 % 2 else 1)
            for arm, length, own in (("control", 1.0, common), ("candidate", candidate_length, common * multiple)):
                failures = chance.random() < own if in_runs else burst * chance.poisson(own * length / burst)
                yield {"type": "progress", "arm": arm, "elapsed": length, "failures": int(failures)}

    return events


def follow(fields, events, runs, seed=0, true_rate=None):
    policy, ends = Policy.model_validate(fields), []
    for number in range(runs):
        component, too_low = _quiet("default/x"), False
        for event in events(np.random.default_rng([seed, number])):
            component.apply(parse_event({"component": "x"} | event), lambda *_: policy)
            now = component.run.assessment
            now.estimates.due_at_failures, now.estimates.due_at_exposure = 2**62, inf  # no fit steers these tests
            if true_rate is not None and not too_low:
                too_low = (component.status().forecast.rate_shown or inf) < true_rate
            if now.decider.decided_at:
                break
        ends.append(
            (now.decider.decision == "accept", now.decider.decision == "reject", *now.decider.decided_at, too_low)
        )
    accepted, rejected, exposure, failures, too_low = np.array(ends, float).T
    error = exposure.std() / sqrt(runs)
    return Tally(accepted.mean(), rejected.mean(), exposure.mean(), error, failures.mean(), too_low.mean())


def _quiet(key):
    """Verdicts take most of the time, and nothing here reads them. A compiled component cannot be told so."""
    component = Component(key)
    if not compiled.IN_USE:
        component._verdicts = lambda *_: setattr(component, "seq", 1) or []
    return component
