"""Least squares of m(t) against the cumulative count, at each failure and at the end of each counted stretch.

It takes as many distinct exposures as the model has parameters. Cumulative counts are not independent, so the residuals
give no standard errors, and exposure after the last point does not move the fit.
"""

from functools import partial
from math import exp, inf, log
from typing import NamedTuple

import numpy as np

from stopline.stats.coordinates import COORDINATES, Stretches, shape_parameters
from stopline.stats.history import Floats, History
from stopline.stats.models import MODELS, mean_values
from stopline.stats.newton import grid_maximum, in_blocks
from stopline.stats.sample import Sample


class CumulativeCounts(NamedTuple):
    """The cumulative count at each of the sorted `exposures`."""

    exposures: Floats
    totals: Floats

    @classmethod
    def of(cls, history: History) -> "CumulativeCounts":
        exposures = np.concatenate([history.times, history.ends])
        counts = np.concatenate([np.ones(len(history.times)), history.counts])
        order = exposures.argsort(kind="stable")
        order = order[exposures[order] > 0]
        return cls(exposures[order], counts[order].cumsum())

    def squared_error(self, model: str, params: dict[str, float]) -> float:
        residuals = mean_values(model, params, self.exposures) - self.totals
        return float(residuals.dot(residuals))

    def project(self, shapes: Floats) -> tuple[Floats, Floats]:
        """For each row of m(t)/a, the best a and the sum of squares it leaves, which is inf for an unusable row."""
        tops = shapes[:, -1:]
        shapes = shapes / tops
        multipliers = shapes.dot(self.totals) / np.einsum("ij,ij->i", shapes, shapes)
        residuals = multipliers[:, None] * shapes - self.totals
        errors = np.einsum("ij,ij->i", residuals, residuals)
        multipliers /= tops[:, 0]
        return multipliers, np.where((multipliers < 1e300) & (errors < inf), errors, inf)

    def with_multiplier(self, model: str, shape: tuple[float, ...]) -> dict[str, float] | None:
        """The model's parameters for this shape, or None if floating-point numbers cannot hold them."""
        params = dict(zip(MODELS[model].parameters, (1.0, *shape), strict=True))
        multipliers, errors = self.project(mean_values(model, params, self.exposures)[None])
        return {**params, "a": float(multipliers[0])} if errors[0] < inf and multipliers[0] > 1e-300 else None


def least_squares(model: str, observed: CumulativeCounts, sample: Sample) -> dict[str, float] | str:
    """The parameters, or the status that says why there are none."""
    parameters = len(MODELS[model].parameters)
    if len(np.unique(observed.exposures)) < parameters:
        return "no_finite_maximum"
    shape = (
        ()
        if parameters == 1
        else _search_line(model, observed)
        if parameters == 2
        else _search_plane(model, observed, sample)
    )
    if isinstance(shape, str):
        return shape
    return observed.with_multiplier(model, shape) or "no_finite_maximum"


def _search_line(model: str, observed: CumulativeCounts) -> tuple[float] | str:
    """Scan ln b over all that the data could tell apart, then zoom in on the best."""
    last = float(observed.exposures[-1])
    positions = observed.exposures / last

    def errors(log_b: Floats) -> Floats:
        return observed.project(MODELS[model].shape(positions, np.exp(log_b)[:, None], None))[1]

    grid = np.arange(-9.0, (200 if model == "musa_okumoto" else 8) - log(positions[0]), 0.5)
    scan = in_blocks(errors, len(positions), grid)
    index = int(scan.argmin())
    noise = 1e-9 * float(scan[index]) + 1e-24 * float(observed.totals.dot(observed.totals))
    if scan[0] <= scan[index] + noise:
        return "no_finite_maximum" if model == "power_law" else "no_growth"
    if scan[-1] <= scan[index] + noise:
        return "no_finite_maximum"
    for _ in range(9):
        grid = np.linspace(grid[max(index - 1, 0)], grid[min(index + 1, len(grid) - 1)], 13)
        index = int(in_blocks(errors, len(positions), grid).argmin())
    return (exp(grid[index]) / (1.0 if model == "power_law" else last),)


def _search_plane(model: str, observed: CumulativeCounts, sample: Sample) -> tuple[float, float] | str:
    coordinates = COORDINATES[model](sample)
    positions = observed.exposures / sample.end
    stretches = Stretches(np.zeros(len(positions)), positions, positions)
    size = len(positions)
    floor = 1e-8 * float(observed.totals.dot(observed.totals))

    def loglik(p: Floats, q: Floats) -> Floats:
        """The log-likelihood that normal residuals would have, which puts the search on its usual scale."""
        logs = coordinates.log_mass(*coordinates.shape(p, q), stretches)
        logliks: Floats = -size / 2 * np.log(observed.project(np.exp(logs - logs[:, -1:]))[1] / floor + 1)
        return logliks

    maximum = grid_maximum(partial(in_blocks, loglik, size), coordinates.ps, coordinates.qs, size)
    shape = shape_parameters(coordinates, maximum.p, maximum.q) if maximum.is_interior else None
    return shape or "no_finite_maximum"
