"""The exact figures for any test that stops by its count of failures."""

from collections import defaultdict

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import binom

from stopline.contract.policies import Policy
from stopline.planning.exact import exact_outcomes
from stopline.planning.fixed_length import fixed_runs
from stopline.planning.parts import Request
from stopline.planning.plans import plan
from stopline.stats.sequential.walk import walk
from tests.support.needs import reference


def test_it_matches_the_reference_for_wald():
    for entry in reference("plans")[::3]:
        fields = {name: entry[name] for name in ("good_rate", "bad_rate", "alpha", "beta", "max_exposure")}
        stops = Policy(test="wald", **fields).rule().stops()
        for point in entry["points"]:
            ends = walk(stops, point["rate"], False, budget=entry["max_exposure"] or float("inf"))
            expected = point["accept_probability"], point["mean_exposure"]
            assert (ends.accepted, ends.mean_exposure) == pytest.approx(expected, rel=1e-6)


def run_by_run(rule, share):
    """The chance of an accept and the mean runs, from the evidence itself after every run."""
    undecided, accepted, spent = {0: 1.0}, 0.0, 0.0
    for run in range(1, int(rule.max_exposure) + 1):
        spent += sum(undecided.values())
        reached = defaultdict(float)
        for failures, chance in undecided.items():
            reached[failures] += chance * (1 - share)
            reached[failures + 1] += chance * share
        undecided = {}
        for failures, chance in reached.items():
            evidence = rule.untried_evidence()
            evidence.count(run, failures)
            if evidence.rejects(run):
                continue
            if run >= rule.min_exposure and evidence.accept_value(run) >= evidence.accept_threshold:
                accepted += chance
            else:
                undecided[failures] = chance
    return accepted, spent


@settings(max_examples=25)
@given(
    test=st.sampled_from(["demonstrate", "wald"]),
    bad=st.floats(0.05, 0.95).map(lambda share: share * 1.000123),
    ratio=st.floats(1.5, 20),
    risks=st.tuples(st.floats(0.02, 0.3), st.floats(0.02, 0.3)),
    limits=st.tuples(st.floats(0, 20), st.floats(20, 45)),
    share=st.sampled_from([0.0, 1.0]) | st.floats(0.01, 0.99),
)
def test_pass_fail_runs_agree_with_the_evidence_run_by_run(test, bad, ratio, risks, limits, share):
    fields = {"good_rate": bad / ratio, "bad_rate": bad} if test == "wald" else {"objective": bad, "ratio": ratio}
    fields |= dict(zip(("alpha", "beta", "min_exposure", "max_exposure"), (*risks, *limits), strict=True))
    rule = Policy(test=test, pass_fail=True, **fields).rule()
    assert exact_outcomes(rule, rule.stops(), True)(share)[:2] == pytest.approx(run_by_run(rule, share), abs=1e-8)


def test_demonstrate_holds_both_risks():
    found = plan(Policy(test="demonstrate", objective=1.0), Request())
    assert (found.method, round(found.beta.value, 3), round(found.alpha.value, 3)) == ("exact", 0.049, 0.038)


@pytest.mark.parametrize("rates", [(0.0, 0.02), (0.01, 0.03), (0.3, 0.5), (0.5, 0.9)])
def test_the_fixed_number_of_runs_is_the_least_that_holds_both_risks(rates):
    def holds(runs):
        allowed = binom.ppf(0.95, runs, rates[0]) if rates[0] else 0
        return binom.cdf(allowed, runs, rates[1]) <= 0.05

    runs = int(fixed_runs(*rates, 0.05, 0.05).exposure)
    assert holds(runs) and not any(holds(fewer) for fewer in range(max(1, runs - 60), runs))
