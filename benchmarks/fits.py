"""Each model's maximum-likelihood fit against pysrat's, with pysrat at its defaults.

    python -m benchmarks.fits FOLDER

FOLDER holds `time` or `time,count` tables, and may hold an INDEX.csv with each `file`'s `end` of observation.
"""

import csv
import sys
import warnings
from pathlib import Path
from statistics import median
from time import process_time

import numpy as np

from stopline.stats.fitting import fit
from tests.stats.plain import read

ROUNDS = 3
# pysrat's name for each model that it shares with us.
PEERS = {
    "goel_okumoto": "ExponentialNHPP",
    "weibull": "LogExtremeValueMinNHPP",
    "gamma": "GammaNHPP",
    "inflection_s": "TruncatedLogisticNHPP",
    "lognormal": "LogNormalNHPP",
    "loglogistic": "LogLogisticNHPP",
    "pareto": "Pareto2NHPP",
}
_ROUNDING = 1e-7


def _histories(folder):
    index = folder / "INDEX.csv"
    if not index.exists():
        return {path.name: read(path) for path in sorted(folder.glob("*.csv"))}
    rows = csv.DictReader(index.read_text().splitlines())
    return {row["file"]: read(folder / row["file"], float(row["end"])) for row in rows}


def _timed(call, *arguments):
    """CPU seconds a call, over at least 20 ms, and its result."""
    began, calls = process_time(), 0
    while True:
        result, calls = call(*arguments), calls + 1
        if (spent := process_time() - began) > 0.02:
            return spent / calls, result


def _compare(model, name, history):
    """One round on one set: pysrat's time over ours, our time, and how far our log-likelihood is ahead."""
    from pysrat import nhpp
    from pysrat.data import NHPPData

    if len(history.counts):
        data = NHPPData.from_intervals(intervals=history.ends - history.starts, counts=history.counts)
    else:
        data = NHPPData.from_intervals(intervals=np.diff(history.times, prepend=0), te=history.end - history.times[-1])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # pysrat warns whenever it runs out of iterations
        their_time, theirs = _timed(lambda: getattr(nhpp, PEERS[model])().fit(data))
    our_time, ours = _timed(fit, history, model)
    if ours.loglik is None or ours.loglik < theirs.llf_ - _ROUNDING:
        raise AssertionError(f"{model} on {name}: our log-likelihood {ours.loglik} is under pysrat's {theirs.llf_}")
    return their_time / our_time, our_time, ours.loglik - theirs.llf_


def measure(folder, rounds=ROUNDS):
    """By model: `ratio`, the median over sets of each set's median speed-up, with other figures beside it.

    Raises AssertionError if any fit's likelihood is lower than pysrat's.
    """
    histories, results = _histories(Path(folder)), {}
    for model in PEERS:
        sets = [np.median([_compare(model, *item) for _ in range(rounds)], axis=0) for item in histories.items()]
        ratios, seconds, leads = np.array(sets).T.tolist()
        results[model] = {
            "ratio": median(ratios),
            "least_ratio": min(ratios),
            "seconds": median(seconds),
            "sets": len(sets),
            "sets_ahead": sum(lead > 0.01 for lead in leads),
        }
    return results


def main():
    if len(sys.argv) != 2 or not Path(sys.argv[1]).is_dir():
        sys.exit(__doc__)
    print(
        "| Model | Median speed-up | Least | Median time | Log-likelihood higher by over 0.01 |\n|---|---|---|---|---|"
    )
    for model, row in measure(sys.argv[1]).items():
        figures = f"{row['ratio']:.0f}× | {row['least_ratio']:.1f}× | {row['seconds'] * 1e6:.0f} µs"
        print(f"| `{model}` | {figures} | {row['sets_ahead']} of {row['sets']} sets |")


if __name__ == "__main__":
    main()
