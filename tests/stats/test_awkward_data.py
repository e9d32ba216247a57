"""Whatever the history, every answer is finite or has a stated reason. Warnings from numpy fail these tests."""

import json
from itertools import pairwise

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from msgspec.structs import astuple

from stopline.engine.estimates import fit_fields
from stopline.stats.chart import chart
from stopline.stats.diagnostics import fits_poorly, goodness_of_fit, laplace
from stopline.stats.fitting import ESTIMATORS, fit, rank
from stopline.stats.forecast import expected_failures, forecast
from stopline.stats.history import History

STATUSES = {"ok", "no_failures", "too_few_failures", "too_few_stretches", "no_growth", "no_finite_maximum"}
AWKWARD = {
    "nothing": History.of(),
    "no failures": History.of(end=10),
    "one": History.of([3.0]),
    "two": History.of([1.0, 3.0], end=10),
    "only at zero": History.of([0.0] * 6, end=5),
    "no exposure": History.of([0.0] * 6),
    "all tied": History.of([2.0] * 6, end=10),
    "all tied at the end": History.of([2.0] * 6),
    "one stretch": History.of((), [(0, 5, 40)]),
    "only the first stretch": History.of((), [(0, 1, 40), (1, 2, 0), (2, 9, 0)]),
    "only the last stretch": History.of((), [(0, 1, 0), (1, 2, 0), (2, 9, 40)]),
    "tiny": History.of([1e-8, 3e-8, 7e-8, 2e-7, 4e-7], end=1e-6),
    "huge": History.of([1e10, 3e10, 7e10, 2e11, 4e11], end=1e12),
    "long silence": History.of([1.0, 2.0, 3.0, 5.0, 8.0], end=1e12),
}

shares = st.floats(0, 1) | st.floats(-40, 0).map(lambda exponent: 10.0**exponent) | st.sampled_from([0.0, 0.5, 1.0])
counts = st.sampled_from([0, 1, 2, 7, 1000, 10**9])


@st.composite
def histories(draw):
    end = 10.0 ** draw(st.integers(-12, 18))
    edges = sorted(end * share for share in draw(st.lists(shares, max_size=7)))
    stretches = [(start, stop, draw(counts)) for start, stop in pairwise(edges)]
    return History.of([end * share for share in draw(st.lists(shares, max_size=9))], stretches, end)


def check(history, model, estimator, objective=0.1):
    fits = rank(history, model, estimator)
    answers = [laplace(history), expected_failures(history, fits, [history.end])]
    for fitted in fits:
        assert (fitted.status == "ok") == (fitted.params is not None)
        assert fitted.note or fitted.status == "ok"
        answers += [fit_fields(fitted), fitted.failures, fitted.rate_error, fitted.alternatives, fitted.max_loglik]
        answers += [fitted.squared_error, goodness_of_fit(history, fitted), fits_poorly(history, fitted)]
        if fitted.params:
            assert min(fitted.params.values()) > 0
            answers.append(chart(history, fitted.model, fitted.params))
    for chosen in (fits, *([fitted] for fitted in fits)):
        outlook = forecast(history, chosen, objective, None)
        answers.append(outlook)
        for name in ("rate", "mtbf", "faults_remaining", "reliability", "exposure_to_objective"):
            interval = getattr(outlook, name)
            assert (interval is None) == (name in outlook.why_not)
            known = (
                [x for x in (0, interval.low, interval.estimate, interval.high) if x is not None] if interval else []
            )
            assert known == sorted(known), (name, chosen[0])
    json.dumps(answers, allow_nan=False, default=astuple)
    return fits


@pytest.mark.parametrize("estimator", ESTIMATORS)
@pytest.mark.parametrize("case", AWKWARD)
def test_awkward_histories_get_a_stated_status(case, estimator):
    fits = check(AWKWARD[case], "auto" if estimator == "ga" else "all", estimator)
    assert {fitted.status for fitted in fits} <= STATUSES | {"not_applicable"}


@pytest.mark.parametrize(
    ("case", "model", "status"),
    [
        ("no failures", "homogeneous", "no_failures"),
        ("only at zero", "power_law", "no_failures"),
        ("one", "homogeneous", "ok"),
        ("two", "goel_okumoto", "too_few_failures"),
        ("all tied", "weibull", "no_finite_maximum"),
        ("all tied at the end", "power_law", "no_finite_maximum"),
        ("one stretch", "delayed_s", "too_few_stretches"),
        ("only the first stretch", "goel_okumoto", "no_finite_maximum"),
        ("only the first stretch", "musa_okumoto", "no_finite_maximum"),
        ("only the last stretch", "goel_okumoto", "no_growth"),
        ("tiny", "goel_okumoto", "ok"),
        ("huge", "lognormal", "ok"),
    ],
)
def test_the_status_names_the_cause(case, model, status):
    assert fit(AWKWARD[case], model).status == status


@settings(max_examples=150)
@given(histories(), st.sampled_from(["mle", "mle", "mmle", "lse"]), st.sampled_from([1e-30, 1.0, 1e30, None]))
def test_any_history_gets_an_answer(history, estimator, objective):
    check(history, "all", estimator, objective)
