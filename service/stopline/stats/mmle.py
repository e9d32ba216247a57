"""Modified maximum likelihood for Goel–Okumoto: a closed form, from a straight line through the score's curved term.

It needs a mean failure time under half the exposure T, and is near the true maximum only when b·T is near ln n.

Source: Satya Prasad, Sreenivasa Rao and Kantham, "Monitoring Software Reliability using Statistical Process Control:
An MMLE Approach", 2011, section 2.2. Its upper point p + √(pq/n) equals 1, which maps to infinity, so we take p.
"""

from math import expm1, log

from stopline.stats.sample import Sample


def modified_maximum(sample: Sample) -> dict[str, float] | str:
    """The parameters, or the status that says why there are none. Counted failures stand mid-stretch."""
    n = sample.failures
    mean = float(sample.weights.dot(sample.times) + sample.counts.dot(sample.starts + sample.widths / 2)) / n
    if mean >= 0.5:
        return "no_growth"
    # With p = n/(n+1), the two points −ln(1 − p + √(pq/n)) and −ln(1 − p) come to these.
    low, high = log((n + 1) / 2), log(n + 1)
    slope = (high / expm1(high) - low / expm1(low)) / (high - low)
    intercept = low / expm1(low) - slope * low
    if mean + slope <= 0:
        return "not_applicable"
    x = (1 - intercept) / (mean + slope)
    return {"a": -n / expm1(-x), "b": x / sample.end}
