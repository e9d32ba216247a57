"""Ways of reporting a component that sits exactly at the objective, so that every accept is a false one.

Each takes a random generator and gives events as (position, failures, exact).
"""

from functools import partial

import numpy as np

from tests.risks.campaigns import END

RIGS = 50


def _poisson(chance, rate=1.0):
    return np.sort(chance.uniform(0, END, chance.poisson(rate * END)))


def _exact(times):
    return [*((t, 1, True) for t in times.tolist() if t <= END), (END, 0, False)]


def independent(chance):
    return _exact(_poisson(chance))


def clustered(chance, size, spread=0.0):
    """Each incident gives `size` failures, the later ones after a mean delay of `spread`."""
    incidents = _poisson(chance, 1 / size)
    delays = spread * chance.standard_exponential((size, len(incidents)))
    delays[0] = 0
    return _exact(np.sort((incidents + delays).ravel()))


def rounded(chance, tick):
    return _exact(np.ceil(_poisson(chance) / tick) * tick)


def counted(chance, tick):
    counts = chance.poisson(tick, round(END / tick)).tolist()
    return [(tick * number, count, False) for number, count in enumerate(counts, 1)]


def failures_first(chance, positioned):
    """Rigs send each failure at once, with no exposure or no position, and their heartbeats of 1 together."""
    for start in range(0, int(END), RIGS):
        yield from [(float(start) if positioned else None, 1, True)] * chance.poisson(RIGS)
        yield from ((float(start + rig), 0, False) for rig in range(1, RIGS + 1))


def jobs(chance, failing_last, length=0.2):
    """Batches of fifty jobs, each reported with its count."""
    counts = chance.poisson(length, (round(END / length / RIGS), RIGS))
    if failing_last:
        counts.sort(axis=1)
    return [(length * number, count, False) for number, count in enumerate(counts.ravel().tolist(), 1)]


SOUND = {
    "independent failures, exact times": independent,
    "times rounded to a tenth of a mean gap": partial(rounded, tick=0.1),
    "a count every 5 mean gaps": partial(counted, tick=5.0),
    "a count every mean gap": partial(counted, tick=1.0),
    "jobs in the order they began": partial(jobs, failing_last=False),
    "one event a batch of 50 jobs": partial(counted, tick=10.0),
}
BROKEN = {
    "pairs": partial(clustered, size=2),
    "pairs a tenth of a mean gap apart": partial(clustered, size=2, spread=0.1),
    "fives": partial(clustered, size=5),
    "times rounded to 5 mean gaps": partial(rounded, tick=5.0),
    "50 rigs, failures at once with elapsed 0": partial(failures_first, positioned=True),
    "50 rigs, failures at once with no position": partial(failures_first, positioned=False),
    "failing jobs report last": partial(jobs, failing_last=True),
}


def reported(harness, runs, seed=0):
    return (harness(np.random.default_rng([seed, run])) for run in range(runs))
