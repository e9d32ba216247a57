"""The engine against its plain twin, after every event of random histories."""

import random
from collections import Counter
from math import exp, expm1, log

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import brentq

from stopline.analysis import Analysis, analyze
from stopline.contract.policies import Policy
from tests.risks.twin import Twin, library_fit

TESTS = ("growth", "wald", "baseline", "band")


def random_curve(chance):
    model = chance.choice(["homogeneous", "goel_okumoto", "musa_okumoto", "delayed_s", "power_law"])
    if model == "homogeneous":
        return {"model": model, "params": {"a": chance.uniform(0.3, 3)}}
    if model == "power_law":
        return {"model": model, "params": {"a": chance.uniform(0.5, 4), "b": chance.uniform(0.5, 1)}}
    return {"model": model, "params": {"a": chance.uniform(10, 60), "b": chance.uniform(0.02, 0.1)}}


def random_band(chance):
    model = chance.choice(["goel_okumoto", "imperfect_debugging", "musa_okumoto", "rayleigh", "burr3"])
    width = {"relative_delta": chance.uniform(0.1, 0.7)} if chance.random() < 0.5 else {"delta": 0.009}
    if model == "burr3":
        return {"model": model, "params": {"a": 30.0, "b": chance.uniform(2, 6), "c": chance.uniform(0.3, 1)}, **width}
    if chance.random() < 0.4:
        return {"model": chance.choice(["goel_okumoto", "musa_okumoto"]), **width}
    return {"model": model, "params": {"a": chance.uniform(20, 80), "b": chance.uniform(0.01, 0.02)}, **width}


def random_policy(test, chance, positions):
    policy = {"test": test, "alpha": chance.uniform(0.01, 0.3), "beta": chance.uniform(0.01, 0.3)}
    ratio = chance.uniform(1.3, 4)
    if test == "growth":
        policy |= {
            "objective": chance.uniform(0.5, 2),
            "ratio": ratio,
            "model": chance.choice(["auto", "goel_okumoto"]),
            "burst": 1,
        }
        policy |= chance.choice([{}, {"ceiling": chance.uniform(1, 5)}, {"ceiling": random_curve(chance)}])
    elif test == "wald":
        policy |= chance.choice([{"good_rate": 0.6, "bad_rate": 0.6 * ratio}, {"rate": 1.0, "ratio": ratio}])
    elif test == "baseline":
        policy |= {**random_curve(chance), "ratio": ratio, "max_exposure": 1000.0}
    else:
        policy |= random_band(chance)
    # Half of the limits fall exactly on an event.
    positions = positions[: chance.choice([6, None])]
    least, most = sorted(chance.choice(positions) * chance.choice([1.0, chance.uniform(0.5, 1)]) for _ in range(2))
    if chance.random() < 0.35:
        policy["min_exposure"] = least
    if chance.random() < 0.5 and most > 0:
        policy["max_exposure"] = most
    return policy


def random_history(chance, exact_only=False):
    """(position, failures, exact) for each event. The rate falls, and in some histories jumps back up."""
    rate, decay, relapse = exp(chance.uniform(-1, 2)), chance.uniform(0.88, 1), chance.randrange(15, 70)
    counted_share = 0 if exact_only else chance.choice([0, 0, 0.3, 1])
    events, t = [], 0.0
    for number in range(45):
        rate = 8.0 if number == relapse else max(rate * decay, 0.25)
        tied = chance.random() < 0.06 and not exact_only
        t += 0.0 if tied else chance.expovariate(rate)
        if chance.random() < 0.2:
            events.append((t, 0, False))
        elif chance.random() < counted_share:
            events.append((t, chance.choice([1, 1, 1, 2, 3]), False))
        else:
            events.append((t, 1, True))
    return events


def as_event(step):
    t, failures, exact = step
    return {"component": "c", "at": t} | ({} if exact else {"type": "progress", "failures": failures})


def compare(policy, history, fitter=library_fit, tolerance=1e-7):
    """Asserts agreement after each event, and returns the twin."""
    analysis, twin = Analysis(Policy.model_validate(policy)), Twin(policy, fitter)

    def close(expected):
        if isinstance(expected, tuple):
            return tuple(map(close, expected))
        return expected if expected is None else pytest.approx(expected, rel=tolerance, abs=tolerance)

    for t, failures, exact in history:
        event = as_event((t, failures, exact))
        status = analysis.status(analysis.add(event))
        twin.failure(t) if exact else twin.counted(t, failures) if failures else twin.heartbeat(t)
        where = f"{policy} after {event}"
        assert (status.decision, status.failures) == (twin.decision, twin.failures), where
        if twin.decided_at:
            assert status.reason == twin.reason, where
            assert (status.decided_at.exposure, status.decided_at.failures) == close(twin.decided_at), where
        else:
            assert (status.accept_line, status.reject_line) == close(twin.test.lines(t)), where
        sides = status.evidence.accept, status.evidence.reject
        assert tuple(side and side.value for side in sides) == close(twin.evidence()), where
        thresholds = twin.test.thresholds[0], -log(policy["alpha"]) if twin.relapse else twin.test.thresholds[1]
        assert all(side.threshold == close(due) for side, due in zip(sides, thresholds, strict=True) if side), where
    assert not analysis.dead_letters
    return twin


def compare_at_random(test, seed):
    chance = random.Random(seed)
    history = random_history(chance)
    return compare(random_policy(test, chance, [t for t, _, _ in history]), history)


@pytest.mark.parametrize("test", TESTS)
@settings(max_examples=40)
@given(seed=st.integers(1000, 2**32))
def test_the_engine_agrees_with_its_twin(test, seed):
    compare_at_random(test, seed)


@pytest.mark.parametrize("test", TESTS)
def test_the_random_histories_reach_every_ending(test):
    endings = Counter(compare_at_random(test, seed).reason for seed in range(40))
    assert {"accept_boundary", "reject_boundary", "budget_exhausted"} <= set(endings)
    assert ("regressed" in endings) == (test != "band")


def plain_goel_okumoto(model, times, stretches, end):
    """The root of the score equation, which exists only while the mean failure time is under half the exposure."""
    share = sum(times) / len(times) / end
    if share >= 0.5:
        return None
    scaled = brentq(lambda z: 1 / z - 1 / expm1(z) - share, 1e-6, 700, xtol=1e-13)
    return model, {"a": len(times) / -expm1(-scaled), "b": scaled / end}


@settings(max_examples=25)
@given(seed=st.integers(0, 2**32))
def test_growth_agrees_with_a_twin_that_borrows_no_fit(seed):
    policy = {"test": "growth", "objective": 1.0, "ratio": 2.0, "alpha": 0.1, "beta": 0.02, "model": "goel_okumoto"}
    policy["burst"] = 1
    compare(policy, random_history(random.Random(seed), exact_only=True), plain_goel_okumoto, tolerance=1e-5)


@pytest.mark.parametrize("failures", [0, 1], ids=["heartbeat", "failure"])
def test_band_cuts_a_failure_free_stretch_at_the_budget(failures):
    policy = {"test": "band", "model": "goel_okumoto", "params": {"a": 30.0, "b": 0.01}, "delta": 0.005}
    twin = compare(policy | {"alpha": 0.05, "beta": 0.05, "max_exposure": 20.0}, [(25.0, failures, bool(failures))])
    assert (twin.decision, twin.decided_at) == ("accept", (20.0, 0))


@pytest.mark.parametrize("test", ["growth", "wald", "baseline"])
@settings(max_examples=25)
@given(seed=st.integers(0, 2**32))
def test_exposure_to_accept_is_where_the_twin_accepts_if_nothing_fails(test, seed):
    chance = random.Random(seed)
    history = random_history(chance)
    policy, history = random_policy(test, chance, [t for t, _, _ in history]), history[: chance.randrange(1, 14)]
    twin, [status] = compare(policy, history), analyze(map(as_event, history), Policy.model_validate(policy)).statuses
    if status.decision == "continue":
        twin.heartbeat(status.exposure + 120)
        forecast = status.forecast.exposure_to_accept
        if twin.decision == "accept":
            assert forecast == pytest.approx(twin.decided_at[0] - status.exposure, abs=1e-7)
        else:
            assert forecast is None or forecast > 120
