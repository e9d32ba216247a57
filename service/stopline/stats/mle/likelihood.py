"""A three-parameter model's log-likelihood over its two coordinates, with the multiplier at its best value."""

from math import inf, lgamma, log

import numpy as np
from scipy.special.cython_special import gammainc

from stopline.stats.coordinates import COORDINATES, Gamma, Stretches
from stopline.stats.history import Floats
from stopline.stats.models.base import safe_exp
from stopline.stats.newton import in_blocks
from stopline.stats.sample import Sample


class Likelihood:
    """Called with columns of coordinates, it gives the log-likelihood at each, less the sample's offset."""

    def __init__(self, model: str, sample: Sample) -> None:
        self.coordinates = COORDINATES[model](sample)
        self.times, self.log_times, self.weights = sample.times, np.log(sample.times), sample.weights
        if isinstance(self.coordinates, Gamma) and sample.exact:
            # Its log-density is linear in the position and its logarithm, so their means stand for all the times.
            shares = sample.weights[None] / sample.exact
            self.times, self.log_times = shares.dot(self.times), shares.dot(self.log_times)
            self.weights = np.array([sample.exact])
        # The last stretch is the whole, which normalises the shape.
        parts = (sample.starts, 0.0), (sample.ends, 1.0), (sample.widths, 1.0), (sample.counts, -sample.failures)
        starts, ends, widths, self.counts = (np.concatenate([part, [whole]]) for part, whole in parts)
        self.stretches = Stretches(starts, ends, widths)

    def __call__(self, p: Floats, q: Floats) -> Floats:
        return in_blocks(self._logliks, len(self.times) + len(self.counts), p, q)

    def _logliks(self, p: Floats, q: Floats) -> Floats:
        x, c = self.coordinates.shape(p, q)
        logliks: Floats = self.coordinates.log_mass(x, c, self.stretches).dot(self.counts)
        if len(self.times):
            logliks += self.coordinates.log_density(x, c, self.times, self.log_times).dot(self.weights)
        return logliks

    def log_rate(self, p: Floats, q: Floats) -> Floats:
        """The rate at the end, relative to the mean rate."""
        x, c = self.coordinates.shape(p, q)
        zero, one = np.zeros(1), np.ones(1)
        whole = self.coordinates.log_mass(x, c, Stretches(zero, one, one))
        return (self.coordinates.log_density(x, c, one, zero) - whole)[:, 0]


class _GammaOnTimes(Likelihood):
    """With two means for data, numpy's cost a call is all there is to save, so this is the same sum in scalars."""

    def __call__(self, p: Floats, q: Floats) -> Floats:
        n, mean, mean_log = self.weights.item(), self.times.item(), self.log_times.item()
        base, logliks = 1 / self.coordinates.depth, []
        for log_x, log_scale in zip(p.ravel().tolist(), q.ravel().tolist(), strict=True):
            x = safe_exp(log_x)
            c = safe_exp(log_scale) * (base + mean * x)
            whole = gammainc(c, x)
            per_failure = c * (log_x + mean_log) - mean_log - x * mean - lgamma(c) - log(whole) if whole > 0 else -inf
            logliks.append(n * per_failure)
        return np.array(logliks)


def likelihood_of(model: str, sample: Sample) -> Likelihood:
    return (_GammaOnTimes if model == "gamma" and not sample.counted else Likelihood)(model, sample)
