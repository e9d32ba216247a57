"""What a benchmark reports: each figure is the median of three rounds, and each ratio is taken within a round."""

import sys
import time
from collections import defaultdict
from statistics import median
from typing import NamedTuple

ROUNDS = 3


class Measure(NamedTuple):
    name: str
    unit: str
    at_least: float | None = None
    at_most: float | None = None


def seconds(action):
    began = time.perf_counter()
    action()
    return time.perf_counter() - began


def rows(one_round, rounds=ROUNDS):
    """Table rows from calling `one_round`, which yields (measure, value) pairs. Targets go to standard error."""
    values = defaultdict(list)
    for number in range(rounds):
        for measure, value in one_round():
            print(f"  round {number + 1}: {measure.name}: {_shown(value)}{measure.unit}", file=sys.stderr, flush=True)
            values[measure].append(value)
    for measure, found in values.items():
        middle, target = median(found), ""
        if measure.at_least is not None:
            target = f"≥ {measure.at_least:g}{measure.unit}: {'met' if middle >= measure.at_least else 'MISSED'}"
        if measure.at_most is not None:
            target = f"≤ {measure.at_most:g}{measure.unit}: {'met' if middle <= measure.at_most else 'MISSED'}"
        if target:
            print(f"  {measure.name} {target}", file=sys.stderr, flush=True)
        spread = f"{_shown(min(found))} to {_shown(max(found))}"
        yield f"| {measure.name} | {_shown(middle)}{measure.unit} | {spread} |"


def _shown(value):
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"
