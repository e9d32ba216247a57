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
