"""How often the 90% intervals hold the truth, and how often the live warnings sound on failures that are sound.

    python -m benchmarks.forecast_coverage [--campaigns 1000] [--only intervals|warnings]

Campaigns are seeded, and expect 100 failures by exposure 1.
"""

import argparse
from collections import Counter
from collections.abc import Iterator

import numpy as np

from stopline.contract.policies import Policy
from stopline.engine.assessment import Assessment
from stopline.stats.fitting import rank
from stopline.stats.forecast import forecast
from stopline.stats.history import History
from stopline.stats.models import AUTO, MODELS, curve, mean_values
from stopline.stats.outlook import Interval

FAILURES = 100
SHAPES = [
    ("homogeneous", {}),
    ("goel_okumoto", {"b": 1.0}),
    ("goel_okumoto", {"b": 2.0}),
    ("goel_okumoto", {"b": 4.0}),
    ("musa_okumoto", {"b": 5.0}),
    ("musa_okumoto", {"b": 20.0}),
    ("delayed_s", {"b": 3.0}),
    ("delayed_s", {"b": 6.0}),
    ("rayleigh", {"b": 1.5}),
    ("power_law", {"b": 0.6}),
    ("weibull", {"b": 2.0, "c": 1.4}),
    ("gamma", {"b": 3.0, "c": 1.5}),
    ("inflection_s", {"b": 6.0, "c": 5.0}),
    ("lognormal", {"b": 4.0, "c": 1.0}),
    ("loglogistic", {"b": 3.0, "c": 1.5}),
    ("pareto", {"b": 4.0, "c": 1.5}),
    ("burr3", {"b": 0.5, "c": 2.0}),
]
_GRID = np.concatenate([[0.0], np.geomspace(1e-12, 1, 20_000)])


def truths() -> Iterator[tuple[str, str, dict[str, float]]]:
    for model, shape in SHAPES:
        params = {"a": FAILURES / MODELS[model](1.0, **shape).mean(1.0), **shape}
        yield " ".join([model, *(f"{name}={value:g}" for name, value in shape.items())]), model, params


def campaigns(model: str, params: dict[str, float], count: int) -> Iterator[History]:
    random, means = np.random.default_rng(1), mean_values(model, params, _GRID)
    for _ in range(count):
        yield History.of(np.interp(random.uniform(0, FAILURES, random.poisson(FAILURES)), means, _GRID), end=1.0)


def _holds(interval: Interval, truth: float) -> bool:
    return (interval.low or 0.0) <= truth and (interval.high is None or truth <= interval.high)


def coverage(model: str, params: dict[str, float], count: int) -> dict[str, float]:
    """The share of intervals that hold the truth, among the campaigns that got one."""
    true = curve(model, params)
    objective = true.intensity(1.0) / 2
    held, given = Counter[str](), Counter[str]()
    for history in campaigns(model, params, count):
        named, ranked = forecast(history, rank(history, model), objective, 0.1), rank(history, "auto")
        checks = {
            "rate": (named.rate, true.intensity(1.0)),
            "reliability": (named.reliability, np.exp(-true.expected(1.0, 0.1))),
            "faults left": (named.faults_remaining, true.remaining(1.0)),
            "to objective": (named.exposure_to_objective, true.settles_at(objective, 1.0) - 1.0),
            "auto: best alone": (forecast(history, ranked[:1], None, None).rate, true.intensity(1.0)),
            "auto": (forecast(history, ranked, None, None).rate, true.intensity(1.0)),
        }
        for name, (interval, truth) in checks.items():
            given[name] += interval is not None
            held[name] += interval is not None and _holds(interval, truth)
    return {name: held[name] / given[name] if given[name] else np.nan for name in given}


def false_warnings(model: str, params: dict[str, float], count: int) -> dict[str, float]:
    """Through the engine under `auto`: chart alarms a point, and the share of runs that each warning ever touched."""
    points = alarms = poor = clustered = 0
    for history in campaigns(model, params, count):
        run, ever_poor = Assessment(Policy(test="watch").rule()), False
        for time in history.times.tolist():
            points += run.estimates.steering is not None
            run.failure(time)
            run.estimates.examine()
            ever_poor |= run.estimates.poor_fit
        alarms, poor, clustered = (
            alarms + run.monitors.alarms,
            poor + ever_poor,
            clustered + run.monitors.clusters.fired,
        )
    return {
        "chart alarms a point": alarms / points,
        "runs with poor_fit": poor / count,
        "runs with clustering": clustered / count,
    }


def _print_table(rows: dict[str, dict[str, float]], digits: int) -> None:
    header = list(next(iter(rows.values())))
    print(f"\n| True curve | {' | '.join(header)} |\n|{'---|' * (len(header) + 1)}")
    for label, row in rows.items():
        print(f"| {label} | " + " | ".join("" if np.isnan(x) else f"{x:.{digits}%}" for x in row.values()) + " |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--campaigns", type=int, default=1000)
    parser.add_argument("--only", choices=("intervals", "warnings"))
    options = parser.parse_args()
    count = options.campaigns
    if options.only != "warnings":
        _print_table({label: coverage(model, params, count) for label, model, params in truths()}, 0)
    if options.only != "intervals":
        _print_table({label: false_warnings(m, params, count) for label, m, params in truths() if m in AUTO}, 2)


if __name__ == "__main__":
    main()
