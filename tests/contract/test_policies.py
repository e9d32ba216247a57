import math

import pytest
from pydantic import ValidationError

from stopline.contract.fields import explain
from stopline.contract.policies import Policy

CURVE = {"model": "goel_okumoto", "params": {"a": 30, "b": 0.01}}


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({}, "'test' is required"),
        ({"test": "growth"}, "needs 'objective'"),
        ({"objective": 0}, "'objective'"),
        ({"objective": 1, "objectve": 1}, "did you mean 'objective'"),
        ({"objective": 1, "good_rate": 1}, "does not belong to the growth test"),
        ({"objective": 1, "alpha": 0.5, "beta": 0.5}, "less than 1"),
        ({"objective": 1, "ratio": 1}, "'ratio'"),
        ({"objective": 1, "model": "nope"}, "unknown 'model'"),
        ({"objective": 1, "estimator": "mmle"}, "goel_okumoto"),
        ({"objective": 1, "min_exposure": 5, "max_exposure": 4}, "nothing could be accepted"),
        ({"objective": 1, "unit": "runs", "max_gap": "5 min"}, "not an amount of runs"),
        ({"objective": 1, "ceiling": {"model": "weibull", "params": {"a": 1}}}, "exactly a, b, c"),
        ({"test": "wald", "good_rate": 1}, "either"),
        ({"test": "wald", "good_rate": 1, "bad_rate": 1}, "must be above"),
        ({"test": "baseline", **CURVE}, "needs 'max_exposure'"),
        ({"test": "baseline"}, "named 'model'"),
        ({"test": "band", **CURVE}, "one of 'delta'"),
        ({"test": "band", "delta": 0.01, **CURVE}, "must be less than b"),
        ({"test": "band", "model": "burr3", "delta": {"b": 1}}, "exactly b and c"),
        ({"test": "demonstrate"}, "needs 'objective'"),
        ({"objective": 1, "mtbf": 1}, "only one of them"),
        ({"objective": 1, "beta": 0.1, "confidence": 0.9}, "only one of them"),
        ({"mtbf": 0}, "field 'mtbf'"),
        ({"mtbf": True}, "field 'mtbf'"),
        ({"mtbf": "500h", "unit": "runs"}, "cannot be converted"),
        ({"objective": 1, "confidence": 90}, "field 'confidence'"),
        ({"objective": 1, "confidence": 0.1}, "field 'confidence'"),
        ({"objective": "2 a day"}, "not a rate such as"),
        ({"objective": "2/0 days"}, "not a rate such as"),
        ({"objective": "1e999/day"}, "'objective'"),
        ({"objective": "2%", "unit": "hours"}, "a percentage is a share"),
        ({"objective": 0.1, "pass_fail": True}, "does not belong to the growth test"),
        ({"test": "demonstrate", "objective": 1, "pass_fail": True}, "must be below 1"),
        ({"test": "demonstrate", "objective": 0.1, "pass_fail": True, "unit": "h"}, "counts trials"),
        ({"test": "wald", "good_rate": 1e-300, "bad_rate": 1}, "must be 0, or"),
        ({"test": "compare", "burst": "auto"}, "must be a number"),
    ],
)
def test_a_bad_policy_says_what_is_wrong(fields, cause):
    with pytest.raises(ValidationError) as raised:
        Policy.model_validate(fields)
    assert cause in explain(raised.value, Policy.model_fields)


def test_one_rate_gives_stiebers_pair():
    assert Policy(test="wald", rate=1, ratio=3).rule().rates() == pytest.approx((math.log(3) / 2, 1.5 * math.log(3)))


def test_a_policy_written_out_reads_back_the_same():
    policy = Policy(test="band", model="imperfect_debugging", params={"a": 30, "b": 0.01}, delta=0.005, unit="Min")
    assert (policy.params["c"], policy.unit) == (0.05, "minutes")
    assert Policy.model_validate(policy.model_dump()) == policy


@pytest.mark.parametrize(
    ("written", "plain"),
    [
        ({"mtbf": 500, "confidence": 0.9}, {"objective": 0.002, "beta": 0.1}),
        ({"mtbf": "500h", "confidence": "99.9%"}, {"objective": 0.002, "beta": 0.001}),
        ({"mtbf": "2 days", "unit": "h", "test": "demonstrate"}, {"objective": 1 / 48, "test": "demonstrate"}),
        ({"objective": "2/day", "max_exposure": "2w"}, {"objective": 2, "unit": "days", "max_exposure": 14}),
        ({"objective": "2/day", "ceiling": "1/h"}, {"objective": 2, "unit": "days", "ceiling": 24}),
        ({"objective": "3 per 1000 requests"}, {"objective": 0.003, "unit": "requests"}),
        ({"objective": "1.5%", "alpha": "1%"}, {"objective": 0.015, "unit": "runs", "alpha": 0.01}),
        ({"objective": "1.5%", "unit": "requests"}, {"objective": 0.015, "unit": "requests"}),
        ({"objective": 1, "model": "duane"}, {"objective": 1, "model": "power_law"}),
        (
            {"objective": 1, "ceiling": CURVE | {"model": "crow_amsaa"}},
            {"objective": 1, "ceiling": CURVE | {"model": "power_law"}},
        ),
    ],
)
def test_other_spellings_give_the_plain_policy(written, plain):
    assert Policy.model_validate(written).model_dump() == Policy.model_validate(plain).model_dump()


def test_the_released_tests_gain_no_field_that_was_not_set():
    common = ["test", "unit", "alpha", "beta", "model", "estimator", "limits"]
    assert list(Policy(objective=1, ceiling=2).model_dump()) == [*common, "ratio", "objective", "ceiling"]
    assert list(Policy(test="wald", good_rate=1, bad_rate=2).model_dump()) == [*common, "good_rate", "bad_rate"]
