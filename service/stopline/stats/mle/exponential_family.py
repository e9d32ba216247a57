"""Models whose density is a fixed one times e^(−x·v), for v the position, its square or its logarithm, and x > 0.

Their log-likelihood is concave in x, and greatest where the model's mean of v equals the sample's. If the sample's is
not below the mean at x = 0, there is no growth. Exact times enter through one sum. A counted stretch enters through the
mean of v within it, which moves a little with x.
"""

from collections.abc import Callable
from math import exp, expm1, inf, log, sqrt

import numpy as np

from stopline.stats.fitted import Alternative, Fitted, Z, no_finite_maximum, no_growth
from stopline.stats.history import Floats
from stopline.stats.models.base import safe_exp
from stopline.stats.sample import Sample

# A mean this close to that at x = 0 is rounding error, not growth.
_FLAT = 1e-9
# Below this, the closed form of a stretch's variance loses over half its digits.
_CANCELS = 3e-4

# Given x, a mean and a variance of v, or their sums over counted failures.
Moments = Callable[[float], tuple[float, float]]


def _exponential(x: float) -> tuple[float, float]:
    """Mean and variance of the density e^(−xv) on (0, 1]."""
    if x < 0.02:
        return 0.5 - x / 12 + x * x * x / 720, 1 / 12 - x * x / 240
    odds = 1 / expm1(x) if x < 700 else 0.0
    return 1 / x - odds, 1 / x / x - odds * (1 + odds)


def _erlang(x: float) -> tuple[float, float]:
    """Mean and variance of the density v·e^(−xv) on (0, 1]."""
    if x < 0.02:
        return 2 / 3 - x * (1 / 18 + x * (1 / 270 - x / 3240)), 1 / 18 + x / 135
    edge = x / (expm1(x) - x) if x < 700 else 0.0
    mean = 2 / x - edge
    return mean, (3 * mean / x - edge) - mean * mean


def _erlang_mass(x: float) -> float:
    """The integral of v·e^(−xv) over (0, 1]."""
    return 0.5 - x * (1 / 3 - x * (1 / 8 - x / 30)) if x < 1e-3 else (-expm1(-x) - x * exp(-x)) / x / x


def _exponential_within(z: Floats) -> tuple[Floats, Floats]:
    """`_exponential` for an array."""
    if not z[z.argmin()] < _CANCELS:
        odds, inverse = np.reciprocal(np.expm1(np.minimum(z, 700.0))), np.reciprocal(z)
        return inverse - odds, inverse * inverse - odds * odds - odds
    square, small = z * z, z < _CANCELS
    mean, variance = _exponential_within(np.maximum(z, _CANCELS))
    return np.where(small, 0.5 - z * (1 / 12 - square / 720), mean), np.where(small, 1 / 12 - square / 240, variance)


def _solve(model: Moments, mean: float, x: float) -> tuple[float, float]:
    """The x at which the model has this mean, and its variance there. 1/mean is nearly straight, so steps use it."""
    for _ in range(50):
        fitted, variance = model(x)
        step = (fitted - mean) * fitted / (mean * variance)
        x = x + step if step > -x else x / 4
        if abs(step) < 1e-5 * x:
            break
    return x, variance


def _solve_counted(model: Moments, within: Moments, exact_sum: float, n: float, x: float) -> tuple[float, float]:
    """The same for a sample with counted stretches, from a first guess. Returns the information a failure."""
    low, high = 0.0, inf
    for _ in range(200):
        fitted, variance = model(x)
        counted_sum, hidden = within(x)
        score, information = fitted - (exact_sum + counted_sum) / n, max(variance - hidden / n, 1e-15 * variance)
        step = score / information
        if abs(step) < 1e-5 * x:
            return x + step, information
        low, high = (x, high) if score > 0 else (low, x)
        x = x + step if low < x + step < min(high, 20 * x) else 20 * x if high == inf else (low + high) / 2
        if high - low < 1e-12 * x:
            break
    return x, information


def _alternatives(x: float, error: float, end: float, power: float = 1.0) -> tuple[Alternative, ...]:
    slow = x - Z * error
    return (1.0, (slow**power / end,) if slow > 0 else None), (-1.0, ((x + Z * error) ** power / end,))


def homogeneous(sample: Sample) -> Fitted:
    loglik = flat_loglik(sample)
    params = {"a": sample.failures / sample.end}
    return Fitted("homogeneous", "mle", "ok", params, loglik, 2 - 2 * loglik, None, sample.failures)


def flat_loglik(sample: Sample) -> float:
    """The log-likelihood of a constant rate."""
    return sample.offset + float(sample.counts.dot(np.log(sample.widths))) if sample.counted else sample.offset


def _fit_exponential(
    name: str, sample: Sample, exact_sum: float, starts: Floats, widths: Floats, offset: float, power: float
) -> Fitted:
    """Goel–Okumoto in v, where b·end = x^power."""
    n, counts, mean = sample.failures, sample.counts, exact_sum / sample.failures
    if sample.counted:
        exact_sum += float(counts.dot(starts))
        spans = counts * widths
        mean = (exact_sum + float(spans.sum()) / 2) / n
    if mean > 0.5 - _FLAT:
        flat = offset + float(counts.dot(np.log(widths))) if sample.counted else offset
        return no_growth(name, flat, "homogeneous" if power == 1 else None)
    if exact_sum <= 0:
        return no_finite_maximum(name, offset)
    x, information = _solve(_exponential, mean, (1 - 2 * mean) * (1 + 2 * mean + 2 * mean * mean * (1 - mean)) / mean)
    if sample.counted:
        squares = spans * widths

        def within(x: float) -> tuple[float, float]:
            means, variances = _exponential_within(x * widths)
            return float(spans.dot(means)), float(squares.dot(variances))

        x, information = _solve_counted(_exponential, within, exact_sum, n, x)
        offset += float(counts.dot(np.log(-np.expm1(-x * widths))))
    found = -expm1(-x)
    loglik = offset + sample.exact * log(x) - x * exact_sum - n * log(found)
    error = 1 / sqrt(n * information)
    params = {"a": n / found, "b": x**power / sample.end}
    alternatives = _alternatives(x, error, sample.end, power)
    return Fitted(name, "mle", "ok", params, loglik, 4 - 2 * loglik, None, n, (1 - mean) * error, alternatives)


def goel_okumoto(sample: Sample) -> Fitted:
    exact_sum = sample.sum_of_times()
    return _fit_exponential("goel_okumoto", sample, exact_sum, sample.starts, sample.widths, sample.offset, 1.0)


def rayleigh(sample: Sample) -> Fitted:
    times, starts = sample.times, sample.starts
    offset = sample.offset + float(sample.weights.dot(np.log(2 * times)))
    exact_sum = float(sample.weights.dot(times * times))
    widths = sample.widths * (starts + sample.ends)
    return _fit_exponential("rayleigh", sample, exact_sum, starts * starts, widths, offset, 0.5)


def delayed_s(sample: Sample) -> Fitted:
    n, counts, starts, widths = sample.failures, sample.counts, sample.starts, sample.widths
    exact_sum = sample.sum_of_times()
    offset = sample.offset + sample.sum_of_logs()
    mean = exact_sum / n
    if sample.counted:
        exact_sum += float(counts.dot(starts))
        spans, middles = counts * widths, starts + widths / 2
        mean = (exact_sum + float(spans.dot(0.5 + widths / (12 * middles)))) / n
    if mean > 2 / 3 - _FLAT:
        flat = offset + n * log(2) + (float(counts.dot(np.log(widths * middles))) if sample.counted else 0.0)
        return no_growth("delayed_s", flat, None)
    if exact_sum <= 0:
        return no_finite_maximum("delayed_s", offset)
    x, information = _solve(_erlang, mean, (2 - 3 * mean) * (1 + mean * (1.5 + 3.5 * mean)) / mean)
    if sample.counted:
        squares = spans * widths

        def within(x: float) -> tuple[float, float]:
            # Within a stretch the density is the exponential one weighted by position.
            means, variances = _exponential_within(x * widths)
            shift = widths * variances / (starts + widths * means)
            hidden = variances - shift * shift + 4 * shift * variances * (1 - 2 * means) * (1 + 2 * means)
            return float(spans.dot(means + shift)), float(squares.dot(hidden))

        x, information = _solve_counted(_erlang, within, exact_sum, n, x)
        z = x * widths
        offset += float(counts.dot(np.log(-np.expm1(-z) / x * (starts + widths * _exponential_within(z)[0]))))
    mass = _erlang_mass(x)
    loglik = offset - x * exact_sum - n * log(mass)
    error = 1 / sqrt(n * information)
    params = {"a": n / (mass * x * x), "b": x / sample.end}
    alternatives = _alternatives(x, error, sample.end)
    return Fitted("delayed_s", "mle", "ok", params, loglik, 4 - 2 * loglik, None, n, (1 - mean) * error, alternatives)


def power_law_exponent(sample: Sample) -> tuple[float, float, float]:
    """The best exponent, which may be 0 or inf, the log-likelihood there, and the exponent's relative error."""
    log_sum = -sample.sum_of_logs()
    offset, depth, n = sample.offset + log_sum, log_sum, sample.exact
    if not sample.counted:
        b = n / depth if depth > 0 else inf
        return (b, offset + n * (log(b) - 1), 1 / sqrt(n)) if b < inf else (inf, inf, inf)
    # In v = −ln(position) the law is exponential, and a stretch from the origin is a censored value.
    depth -= float(sample.counts.dot(np.log(sample.ends)))
    inner = sample.starts > 0
    counts, widths = sample.counts[inner], np.log1p(sample.widths[inner] / sample.starts[inner])
    n += float(counts.sum())
    if depth <= 0 or not n:
        return (inf if n else 0.0), (inf if sample.exact else offset), inf
    spans = counts * widths
    b, information = n / (depth + float(spans.sum()) / 2), 0.0
    if len(counts):
        squares = spans * widths

        def within(x: float) -> tuple[float, float]:
            means, variances = _exponential_within(x * widths)
            return float(spans.dot(means)), float(squares.dot(variances))

        b, information = _solve_counted(lambda x: (1 / x, 1 / x / x), within, depth, n, b)
        offset += float(counts.dot(np.log(-np.expm1(-b * widths))))
    return b, offset + sample.exact * log(b) - b * depth, 1 / sqrt(n * (information * b * b or 1.0))


def power_law(sample: Sample) -> Fitted:
    b, loglik, error = power_law_exponent(sample)
    n = sample.failures
    a = safe_exp(log(n) - b * log(sample.end)) if 0 < b < inf else inf
    if not 1e-300 < a < 1e300:
        return no_finite_maximum("power_law", loglik if loglik < inf else None)
    spread = exp(min(Z * error, 10.0))
    alternatives = (1.0, (b * spread,)), (-1.0, (b / spread,))
    return Fitted("power_law", "mle", "ok", {"a": a, "b": b}, loglik, 4 - 2 * loglik, None, n, error, alternatives)
