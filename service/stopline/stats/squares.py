"""Least squares of m(t) against the cumulative count, at each failure and at the end of each counted stretch."""

from functools import partial
from math import exp, inf, log
from typing import NamedTuple

import numpy as np

from stopline.stats.climbing import highest, in_blocks
from stopline.stats.history import Floats, History
from stopline.stats.models import MODELS, mean_values
from stopline.stats.sample import Sample
from stopline.stats.surfaces import SURFACES, Stretches, shape_parameters


class Staircase(NamedTuple):
    """The cumulative count at each of the sorted `exposures`."""

    exposures: Floats
    totals: Floats

    @classmethod
    def of(cls, history: History) -> "Staircase":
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


def least_squares(model: str, stairs: Staircase, sample: Sample) -> dict[str, float] | str:
    """The parameters, or the status that says why there are none."""
    parameters = len(MODELS[model].parameters)
    if len(np.unique(stairs.exposures)) < parameters:
        return "no_finite_maximum"
    shape = () if parameters == 1 else _search_line(model, stairs) if parameters == 2 else _climb(model, stairs, sample)
    if isinstance(shape, str):
        return shape
    return stairs.with_multiplier(model, shape) or "no_finite_maximum"


def _search_line(model: str, stairs: Staircase) -> tuple[float] | str:
    """Scan ln b over all that the data could tell apart, then zoom in on the best."""
    last = float(stairs.exposures[-1])
    positions = stairs.exposures / last

    def errors(log_b: Floats) -> Floats:
        return stairs.project(MODELS[model].shape(positions, np.exp(log_b)[:, None], None))[1]

    grid = np.arange(-9.0, (200 if model == "musa_okumoto" else 8) - log(positions[0]), 0.5)
    scan = in_blocks(errors, len(positions), grid)
    index = int(scan.argmin())
    noise = 1e-9 * float(scan[index]) + 1e-24 * float(stairs.totals.dot(stairs.totals))
    if scan[0] <= scan[index] + noise:
        return "no_finite_maximum" if model == "power_law" else "no_growth"
    if scan[-1] <= scan[index] + noise:
        return "no_finite_maximum"
    for _ in range(9):
        grid = np.linspace(grid[max(index - 1, 0)], grid[min(index + 1, len(grid) - 1)], 13)
        index = int(in_blocks(errors, len(positions), grid).argmin())
    return (exp(grid[index]) / (1.0 if model == "power_law" else last),)


def _climb(model: str, stairs: Staircase, sample: Sample) -> tuple[float, float] | str:
    surface = SURFACES[model](sample)
    positions = stairs.exposures / sample.end
    stretches = Stretches(np.zeros(len(positions)), positions, positions)
    size = len(positions)
    floor = 1e-8 * float(stairs.totals.dot(stairs.totals))

    def height(p: Floats, q: Floats) -> Floats:
        """The log-likelihood that normal residuals would have, which puts the climb on its usual scale."""
        logs = surface.log_mass(*surface.shape(p, q), stretches)
        heights: Floats = -size / 2 * np.log(stairs.project(np.exp(logs - logs[:, -1:]))[1] / floor + 1)
        return heights

    summit = highest(partial(in_blocks, height, size), surface.ps, surface.qs, size)
    shape = shape_parameters(surface, summit.p, summit.q) if summit.is_peak else None
    return shape or "no_finite_maximum"
