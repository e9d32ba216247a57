"""Slow, plain twins of the tuned code, on scipy's own distributions and optimiser, and data to try them on."""

import csv

import numpy as np
from scipy import optimize, special, stats

from stopline.stats.history import History

# Models that are a·(a CDF). Given b and c: the distribution and its arguments. scipy's burr and lomax lose their
# digits at the extreme shapes that a search visits, so those two are written out below.
LAWS = {
    "goel_okumoto": lambda b, c: (stats.expon, (0, 1 / b)),
    "rayleigh": lambda b, c: (stats.weibull_min, (2, 0, 1 / b)),
    "delayed_s": lambda b, c: (stats.gamma, (2, 0, 1 / b)),
    "weibull": lambda b, c: (stats.weibull_min, (c, 0, 1 / b)),
    "gamma": lambda b, c: (stats.gamma, (c, 0, 1 / b)),
    "inflection_s": lambda b, c: (stats.logistic, (np.log(c) / b, 1 / b)),
    "lognormal": lambda b, c: (stats.lognorm, (c, 0, 1 / b)),
    "loglogistic": lambda b, c: (stats.fisk, (c, 0, 1 / b)),
}
THREE_PARAMETERS = ("burr3", "weibull", "gamma", "inflection_s", "lognormal", "loglogistic", "pareto")
TWO_PARAMETERS = ("goel_okumoto", "musa_okumoto", "rayleigh", "delayed_s", "power_law")


@np.errstate(all="ignore")
def mean(model, t, a, b=1.0, c=1.0):
    if model in LAWS:
        law, arguments = LAWS[model](b, c)
        if model == "inflection_s":
            return a * -np.expm1(-b * t) * law.cdf(t, *arguments)
        return a * law.cdf(t, *arguments)
    if model == "imperfect_debugging":
        return mean("goel_okumoto", t, a / (1 - c), b * (1 - c))
    if model == "burr3":
        return a * np.exp(-b * np.logaddexp(0, -c * np.log(t)))
    if model == "pareto":
        return a * -np.expm1(-c * np.log1p(b * t))
    return a * (t if model == "homogeneous" else np.log1p(b * t) if model == "musa_okumoto" else t**b)


def intensity(model, t, a, b=1.0, c=1.0):
    if model in LAWS:
        law, arguments = LAWS[model](b, c)
        return a * law.pdf(t, *arguments) * (1 + 1 / c if model == "inflection_s" else 1)
    if model == "imperfect_debugging":
        return intensity("goel_okumoto", t, a / (1 - c), b * (1 - c))
    if model == "burr3":
        return mean(model, t, a, b, c) * b * c / t * special.expit(-c * np.log(t))
    if model == "pareto":
        return a * b * c * np.exp(-(c + 1) * np.log1p(b * t))
    return a * (t**0 if model == "homogeneous" else b / (1 + b * t) if model == "musa_okumoto" else b * t ** (b - 1))


def loglik(model, history, a, b=1.0, c=1.0):
    """The definition, term by term. Parameters may be columns."""
    busy = history.counts > 0
    starts, ends, counts = history.starts[busy], history.ends[busy], history.counts[busy]
    total = -mean(model, np.array([history.end]), a, b, c).sum(axis=-1)
    if len(history.times):
        total = total + np.log(intensity(model, history.times, a, b, c)).sum(axis=-1)
    if len(counts):
        after = mean(model, ends, a, b, c)
        masses = after - mean(model, starts, a, b, c)
        # Rounding must not pass for likelihood.
        masses = np.where(masses > 1e-9 * after, masses, 0.0)
        total = total + (counts * np.log(masses) - special.gammaln(counts + 1)).sum(axis=-1)
    return total


def search(model, history, score):
    """The highest `score(b, c)`, from a wide grid polished by Nelder–Mead."""
    unit = 1.0 if model in ("power_law", "burr3") else history.end

    def cost(point):
        values = -score(np.exp(point[0]) / unit, np.exp(point[1] if len(point) > 1 else 0.0))
        return np.where(np.isfinite(values) & (np.abs(point).max(axis=0).squeeze() < 40), values, 1e300)

    axes = [np.arange(-8, 20, 0.5)] + [np.arange(-6, 8, 0.35)] * (model in THREE_PARAMETERS)
    grid = np.array(np.meshgrid(*axes)).reshape(len(axes), -1, 1)
    with np.errstate(all="ignore"):
        start = grid[:, cost(grid).argmin(), 0]
        simplex = start + 0.2 * np.vstack([np.zeros(len(start)), np.eye(len(start))])
        options = {"xatol": 1e-3, "fatol": 1e-6, "initial_simplex": simplex, "maxfev": 200}
        return -optimize.minimize(cost, start, method="Nelder-Mead", options=options).fun


def best_loglik(model, history):
    def score(b, c):
        whole = mean(model, history.end, 1.0, b, c)
        return loglik(model, history, history.failures / np.where(whole > 1e-200, whole, np.nan), b, c)

    return search(model, history, score)


def least_squared_error(model, history):
    exposures = np.concatenate([history.times, history.ends])
    order = exposures.argsort(kind="stable")
    totals = np.concatenate([np.ones(len(history.times)), history.counts])[order].cumsum()

    def score(b, c):
        shapes = mean(model, exposures[order], 1.0, b, c)
        shapes = shapes / np.where(shapes[..., -1:] > 1e-200, shapes[..., -1:], np.nan)
        a = (shapes * totals).sum(axis=-1, keepdims=True) / (shapes * shapes).sum(axis=-1, keepdims=True)
        return -((a * shapes - totals) ** 2).sum(axis=-1)

    return -search(model, history, score)


def counted(times, edges):
    """(start, end, count) rows for the times that lie between the edges."""
    return list(zip(edges[:-1], edges[1:], np.histogram(times, edges)[0], strict=True))


def random_history(seed):
    """Exact, counted or mixed failures of some shape, often two humps, at some scale."""
    random = np.random.default_rng(seed)
    size = int(random.choice([5, 8, 15, 40, 150]))
    humps = [random.beta(*np.exp(random.normal([0.0, 0.7], 0.8)), size) for _ in range(2)]
    end = 10 ** random.uniform(-2, 6)
    times = end * np.where(random.random(size) < random.choice([0.0, 0.3]), *humps).clip(1e-9, 1)
    share = random.choice([0.0, 0.5, 1.0])
    if not share:
        return History.of(times, end=end)
    edges = np.linspace(0, share * end, random.integers(5, 30))
    return History.of(times[times > share * end], counted(times, edges), end)


def read(path, end=None):
    """A `time` or `time,count` table."""
    with open(path, newline="") as file:
        rows = list(csv.DictReader(file))
    times = [float(row["time"]) for row in rows]
    if "count" not in rows[0]:
        return History.of(times, end=end)
    return History.of((), zip([0.0, *times], times, (float(row["count"]) for row in rows), strict=False), end)
