import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from stopline.stats.models import MODELS, curve, mean_values
from tests.stats import plain

TIMES = np.array([1e-3, 0.4, 1.0, 3.0, 11.0])
wild = st.floats(-300, 300).map(lambda exponent: 10.0**exponent) | st.sampled_from([0.5, 1.0, 2.0])
exposures = st.floats(-300, 30).map(lambda exponent: 10.0**exponent) | st.sampled_from([0.0, 1.0, 1e30])


def params_for(model, c=1.7):
    every = {"a": 40.0, "b": 0.7, "c": 0.05 if model == "imperfect_debugging" else c}
    return {name: every[name] for name in MODELS[model].parameters}


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("c", [0.6, 1.7])
def test_curves_agree_with_scipy(model, c):
    params = params_for(model, c)
    fitted, means = curve(model, params), plain.mean(model, TIMES, **params)
    assert [fitted.mean(t) for t in TIMES] == pytest.approx(means, rel=1e-9)
    assert mean_values(model, params, TIMES) == pytest.approx(means, rel=1e-9)
    assert [fitted.intensity(t) for t in TIMES] == pytest.approx(plain.intensity(model, TIMES, **params), rel=1e-9)
    assert [fitted.expected(t, 0.5) for t in TIMES] == pytest.approx(plain.mean(model, TIMES + 0.5, **params) - means)
    if fitted.total is None:
        assert model in ("homogeneous", "musa_okumoto", "power_law")
    else:
        assert [fitted.remaining(t) for t in TIMES] == pytest.approx(fitted.total - means, abs=1e-9)
        assert fitted.mean(1e30) == pytest.approx(fitted.total)


@pytest.mark.parametrize("model", [model for model in MODELS if model != "homogeneous"])
@pytest.mark.parametrize("share", [0.99, 0.3])
def test_the_rate_settles_where_it_last_crosses_the_objective(model, share):
    fitted, now = curve(model, params_for(model)), 0.01
    grid = np.geomspace(now, 1e6, 5000)
    rates = np.array([fitted.intensity(t) for t in grid.tolist()])
    objective = share * rates.max()
    assert fitted.settles_at(objective, now) == pytest.approx(grid[rates > objective].max(), rel=5e-3)
    assert fitted.settles_at(1.01 * rates.max(), now) == now


def test_a_rate_that_does_not_fall_never_settles():
    assert curve("homogeneous", {"a": 2.0}).settles_at(1.0, 5.0) == math.inf
    assert curve("power_law", {"a": 1e-9, "b": 1.5}).settles_at(1.0, 5.0) == math.inf


def test_a_gap_far_in_the_tail_keeps_its_digits():
    fitted = curve("weibull", {"a": 100.0, "b": 1.0, "c": 1.0})
    assert fitted.expected(100.0, 1.0) == pytest.approx(100 * math.exp(-100) * (1 - math.exp(-1)), rel=1e-9, abs=0)


@settings(max_examples=400)
@given(wild, wild, wild, exposures, exposures)
def test_no_curve_raises_or_gives_nan(a, b, c, t, length):
    for model, kind in MODELS.items():
        fitted = curve(model, dict(zip(kind.parameters, (a, b, c), strict=False)))
        values = fitted.mean(t), fitted.intensity(t), fitted.remaining(t), fitted.expected(t, length), fitted.peak()
        assert all(value >= 0 for value in values), model
