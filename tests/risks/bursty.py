"""Campaigns whose failures come in bursts, and sound ones reported in every way that could be mistaken for that.

Each takes a truth and a random generator, and gives events as (position, failures, exact).
"""

from functools import partial
from math import inf
from statistics import fmean

import numpy as np

from stopline.engine.forecasts import rate_shown
from stopline.engine.run import Run
from tests.risks.campaigns import END, follow, growth

_GRID = np.append(0.0, np.geomspace(1e-6, END, 4000))


def _times(truth, chance, share=1.0):
    means = truth.mean(_GRID)
    return np.interp(np.sort(chance.uniform(0, means[-1], chance.poisson(share * means[-1]))), means, _GRID)


def _exact(times):
    return [*((t, 1, True) for t in times.tolist()), (END, 0, False)]


def _counts(ends, counts):
    return [(end, count, False) for end, count in zip(ends.tolist(), counts.tolist(), strict=True)]


def _expected(truth, ends):
    return np.maximum(np.diff(truth.mean(ends), prepend=0.0), 1e-300)


def independent(truth, chance):
    return _exact(_times(truth, chance))


def in_groups(truth, chance, size):
    return _exact(np.repeat(_times(truth, chance, 1 / size), size))


def geometric(truth, chance, mean=3):
    """The true burst is 2·mean − 1."""
    times = _times(truth, chance, 1 / mean)
    return _exact(np.repeat(times, chance.geometric(1 / mean, len(times))))


def daily(truth, chance, burst=1, day=1.0):
    ends = np.arange(1, END / day + 1) * day
    expected = _expected(truth, ends)
    return _counts(ends, chance.poisson(expected if burst == 1 else chance.gamma(expected / (burst - 1), burst - 1)))


def unequal(truth, chance, mean=1.0, spread=1.5, burst=1):
    """Log-normal stretches, a tenth of them of no length."""
    lengths = mean * chance.lognormal(-spread * spread / 2, spread, round(3 * END / mean))
    ends = np.cumsum(lengths * (chance.random(len(lengths)) > 0.1))
    ends = np.append(ends[ends < END], END)
    return _counts(ends, burst * chance.poisson(_expected(truth, ends) / burst))


def runs(truth, chance, length=0.05):
    """Each passes or fails once."""
    ends = np.arange(1, END / length + 1) * length
    failed = chance.random(len(ends)) < _expected(truth, ends)
    told = failed | np.append(failed[1:], True)  # the clean runs between these change nothing
    return _counts(ends[told], failed[told].astype(int))


pairs, overdispersed = partial(in_groups, size=2), partial(daily, burst=4)

SOUND_REPORTS = {
    "exact times": independent,
    "daily counts": daily,
    "short unequal stretches": unequal,
    "long unequal stretches": partial(unequal, mean=5.0, spread=1.0),
    "runs, one at a time": runs,
}
BURSTY_REPORTS = {
    "pairs": (pairs, 2),
    "geometric bursts of mean 3": (geometric, 5),
    "daily counts, variance 4 × mean": (overdispersed, 4),
    "threes in unequal stretches": (partial(unequal, burst=3), 3),
}


def campaigns_of(report, truth, count, seed=0):
    return (report(truth, np.random.default_rng([seed, run])) for run in range(count))


def agreement(report, truth, count):
    """The share of campaigns that the default burst decides exactly where `burst = 1` does."""
    measured, plain = growth(), growth(burst=1)
    return fmean(
        follow(measured, events).accepted_at == follow(plain, events).accepted_at
        for events in campaigns_of(report, truth, count)
    )


def ever_understates(policy, truth, events):
    """Whether the true rate is ever above the rate shown. That is lowest just before a failure, so it looks there."""
    run = Run(policy)
    now = run.assessment
    for position, failures, exact in events:
        now.estimates.due_at_exposure = inf
        now.report(position, 0 if exact else failures, False)
        true_rate = (truth.by(position) - truth.by(position * (1 - 1e-6))) / (position * 1e-6)
        if (rate_shown(run) or inf) <= true_rate * (1 + 1e-6):
            return True
        if exact:
            now.report(position, 1, True)
    return False
