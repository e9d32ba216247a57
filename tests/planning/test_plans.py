"""Plans for each kind of policy, and the simulated failures behind them."""

from math import inf, log

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import kstest

from stopline.analysis import analyze
from stopline.contract.policies import Policy
from stopline.contract.policy_fields import MODEL_PARAMETERS, PlannedCurve
from stopline.planning.comparison import simulate_arms
from stopline.planning.exact_wald import WaldPlan
from stopline.planning.parts import Request
from stopline.planning.plans import cautions, plan
from stopline.planning.simulation import play, simulate
from stopline.stats.truths import Failures, along, steady

FEW = Request(runs=10)


def test_failures_are_a_poisson_process_with_the_truths_mean():
    truth = along("weibull", {"a": 50.0, "b": 0.1, "c": 0.6})
    failures = Failures(truth, 30.0)
    runs = [list(failures.draw(0, run)) for run in range(400)]
    expected, counts = truth.mean(np.array([30.0]))[0], [len(times) for times in runs]
    assert np.mean(counts) == pytest.approx(expected, abs=3 * (expected / 400) ** 0.5)
    assert np.var(counts) == pytest.approx(expected, rel=0.25)
    assert kstest(truth.mean(np.concatenate(runs)) / expected, "uniform").pvalue > 0.01
    assert all(times == sorted(times) for times in runs)


@pytest.mark.parametrize(
    "fields",
    [
        {"objective": 1.0, "ceiling": 0.6, "max_exposure": 45.0},
        {"test": "baseline", "model": "musa_okumoto", "params": {"a": 50.0, "b": 0.01}},
    ],
    ids=["growth", "baseline"],
)
def test_a_simulated_run_ends_as_the_same_events_do(fields):
    policy, failures = Policy.model_validate(fields), Failures(steady(0.7), 50.0)
    for run in range(15):
        times = list(failures.draw(0, run))
        events = [*({"component": "c", "at": t} for t in times), {"component": "c", "type": "progress", "at": 50.0}]
        first = next((verdict for verdict in analyze(events, policy).verdicts if verdict.decided_at), None)
        ending, _ = play(policy, times, 50.0)
        assert ending.exposure == (first.decided_at.exposure if first else 50.0)
        assert (ending.end == "accept") == bool(first and first.decision == "accept")


def test_a_curved_baseline_has_the_risks_of_wald_in_expected_failures():
    policy = Policy(test="baseline", model="musa_okumoto", params={"a": 30.0, "b": 0.2}, ratio=3.0, max_exposure=1.5)
    found, exact = plan(policy, Request(rates=[0.0], runs=1500)), WaldPlan(1, 3, 0.05, 0.05, 0, 30 * log(1.3))
    assert found.alpha.value == pytest.approx(exact.at(1).reject_probability, abs=3 * found.alpha.error)
    assert found.beta.value == pytest.approx(exact.at(3).accept_probability, abs=3 * found.beta.error)
    assert found.points[0].outcomes.mean_exposure == pytest.approx(found.soonest_accept)


def test_a_tight_budget_shows_in_growths_true_alpha():
    found = plan(Policy(objective=1.0, max_exposure=12.0), Request(rates=[0.5], runs=200))
    assert found.alpha.value == found.points[0].outcomes.budget_probability > 0.5


def test_a_named_curve_says_when_it_becomes_good():
    falling = PlannedCurve(model="goel_okumoto", params={"a": 200.0, "b": 0.05})
    [point] = plan(Policy(objective=1.0, beta=0.3), Request(curves=[falling], runs=10)).points
    assert point.truth.good_from == pytest.approx(20 * log(10))
    assert point.outcomes.median_exposure_to_accept > point.truth.good_from


def test_a_seed_gives_the_same_figures_and_another_does_not():
    policy = Policy(test="baseline", model="homogeneous", params={"a": 1.0})
    first, again, other = (plan(policy, Request(runs=30, seed=seed)).points[1].outcomes for seed in (1, 1, 2))
    assert first == again != other


def test_progress_rises_to_one():
    heard = []
    plan(Policy(objective=1.0, ratio=5.0), FEW, heard.append)
    assert heard == sorted(heard) and heard[0] < 0.1 and heard[-1] == 1


@pytest.mark.parametrize(
    ("fields", "why"),
    [
        ({"objective": 1.0, "ratio": 1.001}, "raise the ratio"),
        ({"objective": 1e30, "min_exposure": 1e18}, "lower min_exposure"),
        ({"objective": 1.0, "model": "goel_okumoto", "estimator": "ga"}, "--runs"),
        ({"test": "band", "model": "power_law", "params": {"a": 1e12, "b": 1e-6}, "delta": 1e-7}, "at once"),
        ({"test": "wald", "rate": 1.0, "ratio": 1.001}, "move the rates apart"),
    ],
)
def test_what_would_take_too_long_is_refused_with_a_remedy(fields, why):
    found = plan(Policy.model_validate(fields), Request())
    assert why in found.why_not
    assert not found.points and (found.fixed or fields["test"] == "band")


def test_a_run_is_left_off_before_a_leap_to_countless_failures():
    leaping = PlannedCurve(model="weibull", params={"a": 1e12, "b": 1.0, "c": 1e30})
    [point] = plan(Policy(objective=1.0, ratio=5.0), Request(curves=[leaping], runs=10)).points
    assert 0.8 < point.outcomes.horizon < 1


POSITIVE = st.sampled_from([1e-30, 1e-6, 0.3, 1.0, 50.0, 1e12, 1e30])


@st.composite
def extreme_policies(draw):
    model = draw(st.sampled_from(sorted(set(MODEL_PARAMETERS) - {"homogeneous", "imperfect_debugging"})))
    curve = {"model": model, "params": {name: draw(POSITIVE) for name in MODEL_PARAMETERS[model]}}
    ratio, budget = draw(st.sampled_from([4.0, 1e6])), draw(st.sampled_from([1e-30, 1.0, 1e18]))
    choices = [
        {"test": "wald", "rate": draw(POSITIVE), "ratio": ratio, "min_exposure": draw(st.sampled_from([0.0, budget]))},
        {"objective": draw(POSITIVE), "ratio": ratio, "ceiling": curve, "model": "homogeneous"},
        {"test": "baseline", **curve, "ratio": ratio},
        {"test": "band", **curve, "relative_delta": 0.5},
    ]
    return Policy.model_validate({**draw(st.sampled_from(choices)), "max_exposure": budget})


@settings(max_examples=25)
@given(extreme_policies())
def test_any_policy_gives_sound_figures_or_says_why_not(policy):
    found = plan(policy, FEW)
    assert bool(found.why_not) != bool(found.points)
    for _, outcomes in found.curve:
        shares = outcomes.accept_probability, outcomes.reject_probability, outcomes.undecided_probability
        assert min(shares) >= 0 and sum(shares) == pytest.approx(1)
        assert 0 <= outcomes.mean_exposure <= policy.max_exposure * (1 + 1e-9)


def test_a_policy_that_can_never_accept_is_cautioned():
    policy = Policy(test="baseline", model="goel_okumoto", params={"a": 2.0, "b": 0.1}, max_exposure=500.0)
    found = plan(policy, FEW)
    assert "nothing can ever be accepted" in cautions(policy)[0]
    assert (found.soonest_accept, found.fixed.exposure, found.alpha.value) == (inf, None, 1)
    assert not cautions(Policy(objective=1.0, ceiling=2.0))


@pytest.mark.parametrize(
    "fields",
    [
        {"test": "demonstrate", "objective": 1.0},
        {"test": "demonstrate", "objective": 0.2, "pass_fail": True},
        {"test": "compare"},
    ],
    ids=["demonstrate", "pass_fail", "compare"],
)
def test_bursts_of_five_keep_the_risks_and_take_five_times_the_testing(fields):
    singly, in_fives = (plan(Policy.model_validate({**fields, "burst": burst}), Request()) for burst in (1, 5))
    assert (in_fives.alpha.value, in_fives.beta.value) == pytest.approx((singly.alpha.value, singly.beta.value))
    assert 0.03 < in_fives.beta.value < 0.05
    means = [[point.outcomes.mean_exposure for point in found.curve] for found in (singly, in_fives)]
    assert means[1] == pytest.approx([5 * mean for mean in means[0]])
    assert in_fives.method == ("approximation" if "pass_fail" in fields else "exact")
    if singly.fixed:
        assert in_fives.fixed[:2] == pytest.approx([5 * each for each in singly.fixed[:2]])


@pytest.mark.parametrize("fields", [{"test": "demonstrate", "objective": 1.0}, {"test": "compare"}], ids=str)
def test_simulated_failures_come_in_the_policys_bursts(fields):
    policy = Policy.model_validate({**fields, "burst": 3, "ratio": 4, "alpha": 0.2, "beta": 0.2})
    exact = plan(policy, Request()).beta.value
    if policy.test == "compare":
        found = simulate_arms(policy.rule(), (1.0, 4.0), 300, inf, 0, lambda done: None)
    else:
        found = simulate(policy, steady(1.0), 300.0, runs=300)
    # One at a time, under 1% would be accepted.
    assert exact > 0.12
    assert found.accept_probability == pytest.approx(exact, abs=3 * found.accept_probability_error)


def test_an_objective_that_lets_every_run_fail_is_queried():
    assert cautions(Policy(objective=5, unit="runs")) == [
        "5 per run allows every run to fail; for 5%, write the % sign"
    ]
    assert cautions(Policy(objective=5)) == cautions(Policy(objective="5%")) == []
