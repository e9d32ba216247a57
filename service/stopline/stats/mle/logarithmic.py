"""Musa–Okumoto. Its likelihood can have several peaks, so a coarse scan of the slope finds them before Newton's method.

With x = b·end and y = 1/x, the slope against ln x is the sample's sum of y/(y + position) less the model's. The scan
covers ln x from −16 to 238.
"""

from math import exp, expm1, log, log1p, sqrt

import numpy as np

from stopline.stats.fitted import Fitted, Z, no_finite_maximum, no_growth
from stopline.stats.history import Floats
from stopline.stats.mle.exponential_family import flat_loglik
from stopline.stats.sample import Sample

_STEP = 1.5
_LOG_X: Floats = np.concatenate([[-16.0, -4.0], np.arange(-1.5, 240.0, _STEP)])
_KNOTS: list[float] = _LOG_X.tolist()
_Y: Floats = np.exp(-_LOG_X)
_COLUMN: Floats = _Y[:, None].copy()
# The model's mean of 1/(y + position).
_EXPECTED: Floats = 1 / (_Y * (1 + _Y) * np.log1p(1 / _Y))
_AT_KNOTS: list[tuple[float, float]] = list(zip(_Y.tolist(), _EXPECTED.tolist(), strict=True))


def _inverse_sums(times: list[float], y: float) -> tuple[float, float]:
    """Of 1/(y + position), and of its square."""
    plain = squared = 0.0
    for time in times:
        inverse = 1 / (y + time)
        plain += inverse
        squared += inverse * inverse
    return plain, squared


def _scan(sample: Sample, first: int, last: int) -> list[float]:
    """At each knot, the sample's sum of 1/(y + position) over the model's mean: above n, the likelihood rises."""
    if (listed := sample.listed) is not None:
        return [_inverse_sums(listed, y)[0] / expected for y, expected in _AT_KNOTS[first:last]]
    if last - first > 1 and (last - first) * (len(sample.times) + len(sample.counts)) > 250_000:
        return [ratio for knot in range(first, last) for ratio in _scan(sample, knot, knot + 1)]
    y = _COLUMN[first:last]
    sums = np.reciprocal(y + sample.times).dot(sample.weights) if sample.exact else 0.0
    if sample.counted:
        growth = sample.widths / (y + sample.starts)
        sums = sums + (growth / ((y + sample.ends) * np.log1p(growth))).dot(sample.counts)
    ratios: list[float] = (sums / _EXPECTED[first:last]).tolist()
    return ratios


def _slope(sample: Sample, log_x: float) -> tuple[float, float]:
    """The first and second derivatives of the log-likelihood against ln x."""
    y = exp(-log_x)
    first = second = 0.0
    if sample.listed is not None:
        plain, squared = _inverse_sums(sample.listed, y)
        first, second = y * plain, y * y * squared - y * plain
    elif sample.exact:
        inverse = np.reciprocal(sample.times + y)
        weighted = inverse if sample.exact == len(inverse) else inverse * sample.weights
        first = y * float(inverse.dot(sample.weights))
        second = y * y * float(weighted.dot(inverse)) - first
    if sample.counted:
        near, far = y / (y + sample.starts), y / (y + sample.ends)
        growth = sample.widths * near / y
        terms = growth * far / np.log1p(growth)
        counted = float(sample.counts.dot(terms))
        first += counted
        second += float((sample.counts * terms).dot(near + far - terms)) - counted
    expected = 1 / ((1 + y) * log1p(1 / y))
    n = sample.failures
    return first - n * expected, second - n * expected * (y / (1 + y) - expected)


def _refine_peak(sample: Sample, low: float, high: float, log_x: float) -> tuple[float, float]:
    """The peak between two knots, and the curvature there."""
    for _ in range(80):
        first, second = _slope(sample, log_x)
        low, high = (log_x, high) if first > 0 else (low, log_x)
        step = -first / second if second < 0 else high - low + 1
        if abs(step) < 1e-3 and abs(step * first) < 1e-4:
            return log_x + step, -second
        if high - low < 1e-9:
            break
        log_x = log_x + step if low < log_x + step < high else (low + high) / 2
    return log_x, abs(second)


def _loglik(sample: Sample, x: float) -> float:
    loglik = sample.offset - sample.failures * log(log1p(x))
    if sample.exact:
        loglik -= sample.sum_of_logs(1 / x)
    if sample.counted:
        loglik += float(sample.counts.dot(np.log(np.log1p(sample.widths / (sample.starts + 1 / x)))))
    return loglik


def _peaks(sample: Sample) -> tuple[list[tuple[float, float]], bool]:
    """Each peak's ln x and curvature, and whether the likelihood still rises at the last knot."""
    n = sample.failures
    earliest = sample.earliest()
    # Once x·earliest is large the slope changes sign at most once more.
    last = min(int(-log(earliest) / _STEP) + 6, len(_KNOTS))
    ratios = _scan(sample, 1, last)
    if ratios[-1] > n:
        ratios += _scan(sample, last, len(_KNOTS))
    # Near x = 0 the scan would drown in rounding, but there the slope's sign is that of the trend.
    centre = sample.sum_of_times()
    if sample.counted:
        centre += float(sample.counts.dot(sample.starts + sample.ends)) / 2
    before = 1e-300 if centre < n * (0.5 - 1e-9) else 0.0
    peaks = []
    for index, ratio in enumerate(ratios):
        after = ratio - n
        if before > 0 >= after:
            low, high = _KNOTS[index], _KNOTS[index + 1]
            guess = low + (high - low) * before / (before - after) if index else high
            peaks.append(_refine_peak(sample, low, high, guess))
        before = after
    return peaks, before > 0


def musa_okumoto(sample: Sample) -> Fitted:
    peaks, rising = _peaks(sample)
    if rising:
        return no_finite_maximum("musa_okumoto", None)
    flat = flat_loglik(sample)
    loglik, x, curvature = flat, 0.0, 0.0
    for log_x, bend in peaks:
        at_peak = _loglik(sample, exp(log_x))
        if at_peak > loglik and bend > 0:
            loglik, x, curvature = at_peak, exp(log_x), bend
    if not x:
        return no_growth("musa_okumoto", flat)
    # The likelihood is closest to a parabola in ln(1 + x), the logarithm of how far the rate has fallen.
    n, end, fall = sample.failures, sample.end, log1p(x)
    error = x / (1 + x) / sqrt(curvature)
    slow, fast = fall - Z * error, min(fall + Z * error, 300.0)
    alternatives = (1.0, (expm1(slow) / end,) if slow > 0 else None), (-1.0, (expm1(fast) / end,))
    rate_error = (1 / fall - 1 / x) * error
    params = {"a": n / fall, "b": x / end}
    return Fitted("musa_okumoto", "mle", "ok", params, loglik, 4 - 2 * loglik, None, n, rate_error, alternatives)
