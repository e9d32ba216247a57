"""Whatever the harness, the risks hold and a good component passes. `python -m benchmarks.rounds` is the long form."""

from statistics import median

import pytest

from tests.risks.campaigns import allowed
from tests.risks.labs import LABS, campaign, hanging_jobs

RUNS = 25


@pytest.mark.parametrize("name", LABS)
def test_a_component_at_its_objective_is_rarely_accepted_and_a_good_one_passes(name):
    lab, _ = LABS[name]
    assert sum(campaign(lab, 1.0, seed).accepted_at is not None for seed in range(RUNS)) <= RUNS * allowed(RUNS)
    good = [campaign(lab, 0.4, seed) for seed in range(RUNS, 2 * RUNS)]
    assert all(each.passed for each in good) and median(each.accepted_at for each in good) < 40


def test_it_is_joining_that_makes_the_difference():
    def unannounced(rate, dice):
        return (event for event in hanging_jobs(rate, dice) if event["type"] != "join")

    assert all(campaign(unannounced, 1.0, seed).accepted_at for seed in range(10))
