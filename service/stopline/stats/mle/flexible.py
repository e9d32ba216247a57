"""The three-parameter models: maximise the likelihood, then compare it with the limits that the model can reach."""

from math import hypot, inf, pi

import numpy as np

from stopline.stats.coordinates import shape_parameters
from stopline.stats.fitted import Alternative, Fitted, Z, no_finite_maximum, no_growth
from stopline.stats.history import Floats
from stopline.stats.mle import exponential_family, logarithmic
from stopline.stats.mle.likelihood import Likelihood, likelihood_of
from stopline.stats.models import MODELS
from stopline.stats.newton import Maximum, grid_maximum
from stopline.stats.sample import Sample

# A maximum must lie this far above a limit to be told from it.
_CLEARANCE = 1e-6
_RADII: Floats = np.array([0.0, 0.02, 0.05, 0.1, 0.2, 0.35, 0.5, 0.7, 0.9, 1.1, 1.4, 2.0, 3.0, 5.0])


def _limit_loglik(name: str, sample: Sample) -> float:
    """The best log-likelihood of a model that another turns into, less the sample's offset."""
    if name == "power_law":
        return exponential_family.power_law_exponent(sample)[1] - sample.offset
    if name == "rising":
        # An exponentially rising rate is Goel–Okumoto with time running backwards.
        sample = sample.backwards()
    fitted = logarithmic.musa_okumoto(sample) if name == "musa_okumoto" else exponential_family.goel_okumoto(sample)
    return -inf if fitted.loglik is None else fitted.loglik - sample.offset


def maximise(model: str, sample: Sample, with_uncertainty: bool = False) -> Fitted:
    """The fit. Its uncertainty costs as much again, so it is left out unless asked for."""
    if model != "pareto" and _is_one_point(sample):
        return no_finite_maximum(model, None)
    likelihood = likelihood_of(model, sample)
    coordinates, n = likelihood.coordinates, sample.failures
    limits = {name: _limit_loglik(name, sample) for name in coordinates.limits}
    limit = max(limits, key=limits.__getitem__)
    maximum = grid_maximum(likelihood, coordinates.ps, coordinates.qs, n, limits[limit])
    if maximum.value < limits[limit] + _CLEARANCE + 1e-13 * n:
        return _at_limit(model, sample, limit, max(limits[limit], maximum.value) + sample.offset)
    loglik = maximum.value + sample.offset
    shape = shape_parameters(coordinates, maximum.p, maximum.q) if maximum.is_interior else None
    found = MODELS[model](1.0, *shape).mean(sample.end) if shape else 0.0
    if shape is None or found < 1e-300 * n:
        near = limit if maximum.value < limits[limit] + Z * Z / 2 and limit in MODELS else None
        return no_finite_maximum(model, loglik if abs(loglik) < inf else None, near)
    params = {"a": n / found, "b": shape[0], "c": shape[1]}
    note = "The data barely fix a, which is far beyond the failures seen." if found < 1e-3 else None
    fitted = Fitted(model, "mle", "ok", params, loglik, 6 - 2 * loglik, note, n)
    if not with_uncertainty:
        return fitted
    rate_error, alternatives = _uncertainty(likelihood, maximum)
    if any(name != "goel_okumoto" and at_limit > maximum.value - Z * Z / 2 for name, at_limit in limits.items()):
        alternatives.append((0.0, None))
    fitted.rate_error, fitted.alternatives = rate_error, tuple(alternatives)
    return fitted


def _is_one_point(sample: Sample) -> bool:
    """Whether a spike at one exact time could hold every failure, which makes the likelihood unbounded."""
    if not sample.exact or sample.times[0] != sample.times[-1]:
        return False
    return bool(((sample.starts <= sample.times[0]) & (sample.times[0] <= sample.ends)).all())


def _at_limit(model: str, sample: Sample, limit: str, loglik: float) -> Fitted:
    if not abs(loglik) < inf:
        return no_finite_maximum(model, None)
    if limit != "power_law" and loglik < exponential_family.flat_loglik(sample) + _CLEARANCE:
        return no_growth(model, loglik)
    if limit == "rising":
        return no_growth(model, loglik, "power_law")
    if model == "inflection_s" and (plain := exponential_family.goel_okumoto(sample)).params:
        # c = 0 is a curve of the family like any other, but policies take positive parameters.
        note = "The best c is 0, where the model is goel_okumoto."
        params = {**plain.params, "c": 1e-12}
        return Fitted(model, "mle", "ok", params, loglik, 6 - 2 * loglik, note, sample.failures, limit=limit)
    return no_finite_maximum(model, loglik, limit)


def _uncertainty(likelihood: Likelihood, maximum: Maximum) -> tuple[float, list[Alternative]]:
    """The error of the log rate, and shapes around the contour at which the likelihood has fallen by Z²/2."""
    # Columns are one standard error along each principal axis.
    axes = np.array([[axis.p, axis.q] for axis in maximum.axes]).T / np.sqrt([axis.curvature for axis in maximum.axes])
    centre = np.array([[maximum.p], [maximum.q]])
    nudged = centre + 1e-4 * np.hstack([axes, -axes])
    rates = likelihood.log_rate(nudged[0][:, None], nudged[1][:, None])
    gradient = np.nan_to_num((rates[:2] - rates[2:]) / 2e-4)
    towards_higher_rate = np.arctan2(gradient[1], gradient[0])
    angles = np.concatenate([towards_higher_rate + np.arange(12) * pi / 6, [pi / 2, -pi / 2]])
    rays = Z * axes.dot(np.array([np.cos(angles), np.sin(angles)]))
    points = centre[:, :, None] + rays[:, :, None] * _RADII
    logliks = likelihood(points[0].reshape(-1, 1), points[1].reshape(-1, 1)).reshape(len(angles), -1)
    distances = np.sqrt(2 * np.clip(maximum.value - np.nan_to_num(logliks, nan=-inf), 0.0, 1e6))
    radii = [np.interp(Z, distance, _RADII) for distance in np.maximum.accumulate(distances, axis=1)]
    ps, qs = centre + rays * radii
    sides = np.cos(angles - towards_higher_rate).round(12).tolist()
    shapes = [shape_parameters(likelihood.coordinates, p, q) for p, q in zip(ps, qs, strict=True)]
    # Where the ridge bends, the rate moves further along the contour than its gradient says.
    moves = np.nan_to_num(likelihood.log_rate(ps[:, None], qs[:, None]) - rates.mean(), posinf=0.0, neginf=0.0)
    error = max(hypot(*gradient.tolist()), float(np.ptp(moves)) / (2 * Z))
    return error, list(zip(sides, shapes, strict=True))
