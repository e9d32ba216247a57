"""The exact figures for Wald's test."""

from math import exp, inf, log

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import poisson

from stopline.planning.exact_wald import WaldPlan
from stopline.planning.fixed_length import fixed_length
from stopline.planning.outcomes import OutOfReach
from tests.support.needs import reference


def plain_walk(good, bad, alpha, beta, least, budget, rate):
    """Accept probability and mean exposure, from a list of every point where a line passes a whole number."""
    counts = np.arange(int(budget * bad) + 60)
    accept_at = np.maximum((counts * log(bad / good) + log((1 - alpha) / beta)) / (bad - good), least)
    allowed_from = (counts * log(bad / good) - log((1 - beta) / alpha)) / (bad - good)
    mass, now, accepted, spent = (counts == 0) * 1.0, 0.0, 0.0, 0.0
    nodes, weights = np.polynomial.legendre.leggauss(12)
    for end in sorted({t for t in [*accept_at, *allowed_from, budget] if 0 < t <= budget}):
        steps = [*((nodes + 1) / 2 * (end - now)), end - now]
        chances = poisson.pmf(counts, rate * np.array(steps)[:, None])
        *inside, mass = [np.convolve(mass, row)[: len(counts)] * (allowed_from <= now) for row in chances]
        spent += (end - now) / 2 * weights @ np.sum(inside, axis=1)
        accepted += mass[accept_at <= end].sum()
        mass, now = mass * (accept_at > end), end
    return accepted, spent


def test_it_matches_the_reference():
    for entry in reference("plans"):
        rates, risks = (entry["good_rate"], entry["bad_rate"]), (entry["alpha"], entry["beta"])
        exact = WaldPlan(*rates, *risks, max_exposure=entry["max_exposure"] or inf)
        for point in entry["points"]:
            expected = point["accept_probability"], point["mean_exposure"]
            assert exact.at(point["rate"])[:2] == pytest.approx(expected, rel=1e-6)


@settings(max_examples=40)
@given(
    ratio=st.floats(1.3, 30),
    alpha=st.floats(0.01, 0.45),
    beta=st.floats(0.01, 0.45),
    limits=st.tuples(st.just(0.0) | st.floats(0.1, 30), st.floats(0.1, 45)),
    rate=st.just(0.0) | st.floats(0.01, 2),
)
def test_it_agrees_with_a_plain_walk(ratio, alpha, beta, limits, rate):
    settings = 1 / ratio, 1.0, alpha, beta, limits[0] * 1.000123, sum(limits) * 1.000321
    assert WaldPlan(*settings).at(rate)[:2] == pytest.approx(plain_walk(*settings, rate), rel=1e-7, abs=1e-10)


@pytest.mark.parametrize("risks", [(0.2, 0.2), (0.1, 0.1)], ids=["lines a whole number apart", "lines not"])
def test_a_distant_budget_changes_nothing(risks):
    endless = WaldPlan(0.5, 1, *risks).at(0.72)
    assert WaldPlan(0.5, 1, *risks, max_exposure=1e18).at(0.72) == pytest.approx(endless, abs=1e-9)
    assert endless[:2] == pytest.approx(plain_walk(0.5, 1, *risks, 0.0, 260.0, 0.72), rel=1e-6)


@pytest.mark.parametrize(("ratio", "alpha", "beta"), [(2, 0.05, 0.1), (1.01, 0.05, 0.05), (1e6, 1e-12, 1e-12)])
def test_the_accept_line_is_met_without_overshoot(ratio, alpha, beta):
    # The likelihood ratio is exactly beta / (1 − alpha) at every accept, so the two chances stand in that ratio.
    exact = WaldPlan(1, ratio, alpha, beta)
    good, bad = exact.at(1).accept_probability, exact.at(ratio).accept_probability
    assert bad / good == pytest.approx(beta / (1 - alpha), rel=1e-6, abs=1e-11)
    assert good >= 1 - alpha


def test_a_build_that_never_fails_is_accepted_at_the_first_crossing():
    assert WaldPlan(0.5, 1, 0.1, 0.1).at(0)[:2] == pytest.approx((1, 4.394449))


def test_a_budget_short_of_the_first_crossing_accepts_nothing():
    outcomes = WaldPlan(0.5, 1, 0.1, 0.1, max_exposure=1e-20).at(0.5)
    assert outcomes[:4] == pytest.approx((0, 1e-20, 1, 1), rel=1e-9, abs=0)


def test_a_long_minimum_leaves_only_the_reject_line():
    # A good build's chance of ever reaching the reject line is 1/9 less the overshoot, at most a failure.
    good, bad = (WaldPlan(0.5, 1, 0.1, 0.1, min_exposure=1e12).at(rate) for rate in (0.5, 1))
    assert 1 / 18 < good.reject_probability < 1 / 9
    assert good.mean_exposure == pytest.approx(1e12 * good.accept_probability)
    assert bad.accept_probability == pytest.approx(0, abs=1e-11)


def test_a_torrent_of_failures_is_rejected_at_the_fourth():
    assert WaldPlan(0.5, 1, 0.1, 0.1).at(1e20)[:2] == pytest.approx((0, 4e-20), rel=1e-9, abs=0)


def test_lines_too_far_apart_are_refused():
    with pytest.raises(OutOfReach, match="move the rates apart"):
        WaldPlan(1, 1.001, 1e-12, 1e-12)


@given(ratio=st.floats(1.05, 50), alpha=st.floats(1e-6, 0.4), beta=st.floats(1e-6, 0.4))
def test_the_fixed_length_test_is_the_shortest_that_holds_both_risks(ratio, alpha, beta):
    expected, allowed = fixed_length(ratio, alpha, beta)
    assert poisson.cdf(allowed, expected) == pytest.approx(beta)
    assert poisson.sf(allowed, expected / ratio) <= alpha * (1 + 1e-9)
    shorter, counts = 0.999 * expected, np.arange(allowed + 2)
    assert not np.any((poisson.cdf(counts, shorter) <= beta) & (poisson.sf(counts, shorter / ratio) <= alpha))


def test_a_wide_ratio_needs_only_a_failure_free_test():
    expected, allowed = fixed_length(100, 0.05, 0.05)
    assert (exp(-expected), allowed) == (pytest.approx(0.05), 0)
