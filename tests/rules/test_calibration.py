"""`wald` with `calibrate`."""

import re
import subprocess
import sys
from math import inf

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pydantic import ValidationError

from stopline.contract.policies import Policy
from stopline.planning.parts import Request
from stopline.planning.plans import plan
from stopline.stats.sequential import calibration
from tests.rules.trials import CALIBRATED
from tests.support.engine import Rig

HANDBOOK = CALIBRATED | {"max_exposure": 20.6}
# In 256ths of the budget. Stored runs rely on these, so a change needs a new kind of `calibration`.
ACCEPT_STEPS = [72, 89, 105, 121, 136, 152, 167, 182, 196, 210, 223, 234, 244, 252, 256]
REJECT_STEPS = [13, 31, 49, 68, 87, 106, 126, 147, 169, 194]


def planned(fields):
    return plan(Policy.model_validate(fields), Request())


def test_the_handbooks_budget_holds_both_risks_in_two_thirds_of_the_fixed_length():
    found = planned(HANDBOOK)
    assert 0.099 < found.alpha.value <= 0.1 and 0.099 < found.beta.value <= 0.1
    good, _, bad = (point.outcomes.mean_exposure for point in found.points)
    assert good < 13.1 and bad < 11


@settings(max_examples=10)
@given(
    rates=st.sampled_from([(0.5, 0.9), (1e-7, 3e-7), (0.01, 0.2), (0.0, 0.3), (0.3, 0.5)]),
    risks=st.tuples(st.floats(0.001, 0.4), st.floats(0.001, 0.4)),
    pass_fail=st.booleans(),
    least=st.sampled_from([0, 5]),
    slack=st.sampled_from([1, 1.3, 1e6]),
)
def test_the_shortest_budget_that_it_names_works(rates, risks, pass_fail, least, slack):
    fields = CALIBRATED | dict(zip(("good_rate", "bad_rate", "alpha", "beta"), (*rates, *risks), strict=True))
    fields |= {"pass_fail": pass_fail}
    with pytest.raises(ValidationError) as raised:
        Policy.model_validate(fields | {"max_exposure": 0.01})
    shortest = float(re.search(r"shortest that works is ([\d,.]+)", str(raised.value))[1].replace(",", ""))
    fields |= {"max_exposure": slack * shortest, "min_exposure": least * shortest / 10}
    found = planned(fields)
    assert found.alpha.value <= risks[0] and found.beta.value <= risks[1] * (1 + 1e-9)
    assert all(point.outcomes.mean_exposure <= slack * shortest for point in found.curve)


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({}, "needs 'max_exposure'"),
        ({"max_exposure": 20}, "the shortest that works is 20.13 hours"),
        ({"max_exposure": 1e9, "good_rate": 0.99}, "up to 500 failures"),
        ({"max_exposure": 1e18, "min_exposure": 1e17}, "up to 500 failures"),
        ({"max_exposure": 1e9, "alpha": 1e-12}, "risks of 1e-06 or more"),
        ({"calibrate": False, "calibration": [0.0, 0.0]}, "belongs with 'calibrate'"),
    ],
)
def test_what_cannot_be_calibrated_says_why(fields, cause):
    with pytest.raises(ValidationError, match=cause):
        Policy.model_validate(CALIBRATED | fields)


def test_a_stored_run_keeps_its_boundaries_without_another_search(monkeypatch):
    monkeypatch.setattr(calibration, "calibrate", None)
    stops = Policy.model_validate(HANDBOOK | {"calibration": [-0.6387, -0.7207]}).rule().stops()
    assert [round(stops.accept_at(failures) / 20.6 * 256) for failures in range(15)] == ACCEPT_STEPS
    assert [round(stops.reject_until(failures) / 20.6 * 256) for failures in range(5, 15)] == REJECT_STEPS
    assert stops.accept_at(15) == stops.reject_until(15) == inf


def test_a_calibration_that_does_not_hold_the_risks_is_replaced():
    assert Policy.model_validate(HANDBOOK | {"calibration": [-9.0, -9.0]}) == Policy.model_validate(HANDBOOK)


def test_the_status_shows_how_far_each_side_has_to_go():
    rig = Rig(HANDBOOK)
    rig.beat(4, failures=2)
    rig.reload()
    status = rig.status
    assert status.accept_line < 2 < status.reject_line
    assert all(side.value < side.threshold for side in (status.evidence.accept, status.evidence.reject))
    rig.beat(50)
    assert rig.status.decided_at.exposure == pytest.approx(4 + status.forecast.exposure_to_accept)


@pytest.mark.parametrize(("failures", "decision"), [(14, "accept"), (15, "reject")])
def test_a_stretch_that_passes_the_budget_is_judged_at_it(failures, decision):
    rig = Rig(HANDBOOK)
    rig.beat(24, failures=failures)
    assert (rig.status.decision, rig.status.decided_at.exposure) == (decision, 20.6)


def test_refused_events_can_use_up_the_budget():
    rig = Rig(HANDBOOK)
    rig.refuse(15)
    rig.beat(50)
    assert rig.status.reason == "budget_exhausted"


def test_checking_a_policy_does_not_load_scipy():
    program = f"import sys; from stopline.contract.policies import Policy; Policy(**{HANDBOOK}); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=True).stdout.split()
    assert "stopline.stats.sequential.calibration" in loaded and "scipy" not in loaded
