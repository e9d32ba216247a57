"""The risks of the fixed-build tests and `compare`, by seeded simulation. benchmarks.fixed_build is the long form."""

import pytest

from stopline.contract.policies import Policy
from stopline.planning.exact import exact_outcomes, passes_or_fails
from tests.rules.trials import CALIBRATED, exact_times, follow, noise, single_runs, stretches, two_arms

RISKS = {"alpha": 0.15, "beta": 0.15}
RUNS = 400


@pytest.mark.parametrize(
    ("fields", "good", "bad"),
    [
        ({"test": "demonstrate", "objective": 1} | RISKS, 0.5, 1),
        ({"test": "demonstrate", "objective": 0.4, "pass_fail": True, "min_exposure": 6.5} | RISKS, 0.2, 0.4),
        ({"test": "wald", "good_rate": 0.3, "bad_rate": 0.6, "pass_fail": True, "max_exposure": 14} | RISKS, 0.3, 0.6),
        ({"test": "wald", "good_rate": "20%", "bad_rate": "60%"} | RISKS, 0.2, 0.6),
        ({"test": "wald", "good_rate": 0, "bad_rate": "2%", "pass_fail": True} | RISKS, 0.001, 0.02),
        (CALIBRATED | {"max_exposure": 20.6}, 0.5, 1),
        (CALIBRATED | {"good_rate": 0.2, "bad_rate": 0.5, "pass_fail": True, "max_exposure": 20}, 0.2, 0.5),
    ],
)
def test_the_engine_ends_as_the_exact_plan_says(fields, good, bad):
    rule = Policy.model_validate(fields).rule()
    per_run = passes_or_fails(rule)
    exact = exact_outcomes(rule, rule.stops(), per_run)
    for rate in (good, bad):
        found, due = follow(fields, (single_runs if per_run else exact_times)(rate), RUNS), exact(rate)
        assert found.accepted == pytest.approx(due.accept_probability, abs=noise(due.accept_probability, RUNS))
        # A Poisson test may accept part of the way through the clean run that the plan counts whole.
        assert found.exposure == pytest.approx(
            due.mean_exposure, abs=3 * found.exposure_error + per_run - rule.run_by_run()
        )


def test_a_given_burst_keeps_demonstrates_beta():
    fields = {"test": "demonstrate", "objective": 1} | RISKS
    assert follow(fields, stretches(1, 4, burst=5), RUNS).accepted > 0.4
    assert follow(fields | {"burst": 5}, stretches(1, 4, burst=5), RUNS).accepted <= 0.15 + noise(0.15, RUNS)


def test_compare_keeps_its_risks_while_the_common_rate_swings():
    fields = {"test": "compare", "ratio": 3} | RISKS
    assert follow(fields, two_arms(0.15, 1, swing=10), RUNS).rejected <= 0.15 + noise(0.15, RUNS)
    assert follow(fields, two_arms(0.15, 3, swing=10), RUNS).accepted <= 0.15 + noise(0.15, RUNS)
