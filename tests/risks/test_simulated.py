"""The true risks, by seeded simulation through the engine: a short form of benchmarks/risks.py."""

from statistics import fmean

import pytest

from stopline.contract.policies import Policy
from stopline.planning.exact_wald import WaldPlan
from stopline.planning.simulation import simulate
from stopline.stats.truths import steady
from tests.risks.campaigns import (
    AT_OBJECTIVE,
    END,
    EXPONENTIAL,
    GROWTH_TABLE,
    HALF,
    LOGARITHMIC,
    SLOW_START,
    allowed,
    drawn,
    follow,
    forecasts,
    growth,
)
from tests.risks.harnesses import BROKEN, SOUND, reported
from tests.support.needs import reference


def assert_wald_gives(policy, rate, accept_probability, mean_exposure):
    found = simulate(Policy(test="wald", **policy), steady(rate), 1e4 / rate, runs=800)
    assert found.accept_probability == pytest.approx(accept_probability, abs=3 * found.accept_probability_error)
    assert found.mean_exposure == pytest.approx(mean_exposure, abs=3 * found.mean_exposure_error)


def test_wald_matches_the_reference():
    for entry in reference("plans"):
        for point in entry.pop("points"):
            assert_wald_gives(entry, **point)


@pytest.mark.parametrize("limits", [{"min_exposure": 9.0}, {"min_exposure": 6.0, "max_exposure": 11.0}])
def test_wald_matches_its_exact_plan(limits):
    for rate in (0.4, 1.2):
        exact = WaldPlan(0.4, 1.2, 0.1, 0.2, **limits).at(rate)
        assert_wald_gives({"good_rate": 0.4, "bad_rate": 1.2, "alpha": 0.1, "beta": 0.2, **limits}, rate, *exact[:2])


@pytest.mark.parametrize("model", ["goel_okumoto", "auto"])
@pytest.mark.parametrize(("truth", "medians"), GROWTH_TABLE, ids=[truth.name for truth, _ in GROWTH_TABLE])
def test_growth_accepts_neither_too_early_nor_late(model, truth, medians):
    runs = {HALF: 600, AT_OBJECTIVE: 200}.get(truth, 60)
    found = simulate(growth(model=model), truth, END, runs)
    assert found.early_accept_probability <= allowed(runs)
    if medians:
        assert found.accept_probability == 1
        assert found.median_exposure_to_accept == pytest.approx(medians[model], rel=0.1)


@pytest.mark.parametrize(
    ("ceiling", "truth"),
    [(1.0, AT_OBJECTIVE), ({"model": "goel_okumoto", "params": {"a": 200.0, "b": 0.05}}, EXPONENTIAL)],
    ids=["rate", "curve"],
)
def test_a_ceiling_rejects_within_alpha_and_catches_twice_as_many(ceiling, truth):
    policy = growth(objective=1e-9, ceiling=ceiling, model="homogeneous")
    assert simulate(policy, truth, 100.0, 300).reject_probability <= allowed(300)
    assert simulate(policy, truth._replace(mean=lambda t: 2 * truth.mean(t)), 100.0, 50).reject_probability == 1


def test_an_accept_is_seldom_withdrawn_at_the_objective_and_always_at_twice_it():
    def regressed(rate, runs):
        feeds = ([(10.0, 0, False), *((t + 10, *rest) for t, *rest in events)] for events in drawn(steady(rate), runs))
        return fmean(
            follow(growth(model="homogeneous"), events, to_the_end=True).reason == "regressed" for events in feeds
        )

    assert regressed(1.0, 200) <= allowed(200)
    assert regressed(2.0, 20) == 1


def test_min_exposure_holds_back_a_slow_start():
    assert simulate(growth(), SLOW_START, END, 30).early_accept_probability > 0.8
    assert simulate(growth(min_exposure=70.0), SLOW_START, END, 30).early_accept_probability < 0.1


@pytest.mark.parametrize("harness", ["a count every 5 mean gaps", "one event a batch of 50 jobs"])
def test_counted_stretches_keep_the_risk(harness):
    ends = [follow(growth(model="homogeneous"), events) for events in reported(SOUND[harness], 200)]
    assert fmean(end.accepted_at is not None for end in ends) <= allowed(200)
    assert fmean(end.clustered for end in ends) <= allowed(200, 0.01)


@pytest.mark.parametrize(
    "harness", ["pairs", "fives", "times rounded to 5 mean gaps", "50 rigs, failures at once with no position"]
)
def test_no_accept_of_clustered_failures_stays_guaranteed_if_they_are_taken_as_independent(harness):
    policy = growth(model="homogeneous", burst=1)
    ends = [follow(policy, events, to_the_end=True) for events in reported(BROKEN[harness], 20)]
    assert any(end.accepted_at for end in ends)
    assert all(end.flagged for end in ends)


def test_the_likely_exposure_to_accept_is_near_the_median():
    pairs = [pair for events in drawn(LOGARITHMIC, 80) if (pair := forecasts(growth(), events, 60.0))]
    assert 0.35 < fmean(taken <= said for said, taken in pairs if said is not None) < 0.75
