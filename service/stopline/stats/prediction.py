"""The band around a forecast: a 90% prediction interval for the count of failures still to come."""

from collections.abc import Sequence
from math import hypot, inf, sqrt
from typing import NamedTuple

from stopline.stats.fitted import Z
from stopline.stats.fitting import rank
from stopline.stats.forecast import FURTHEST, expected_failures
from stopline.stats.history import History
from stopline.stats.interval_curves import poisson_bounds


class Prediction(NamedTuple):
    """How many more failures there will be in the next `span` of exposure."""

    span: float
    fewest: float
    most: float


def predict(
    history: History,
    model: str,
    given: dict[str, float] | None,
    spans: Sequence[float],
    burst: float = 1.0,
    highest_rate: float = inf,
) -> list[Prediction]:
    """Allows for doubt about the model and its parameters, and for chance.

    `highest_rate` is the most that is possible. Spans with no bound that the history can bear are left out.
    """
    fits = rank(history, model, "mle", given)
    predictions, spread = [], Z / 2 * sqrt(burst)
    for span, expected in zip(spans, expected_failures(history, fits, spans, burst) or (), strict=False):
        if expected.estimate is None:
            break
        mean, low, high = (
            sqrt(expected.estimate),
            sqrt(expected.low or 0),
            sqrt(inf if expected.high is None else expected.high),
        )
        # The square root of a Poisson count has a spread of a half, whatever its mean. The two doubts are independent.
        fewest = max(mean - hypot(mean - low, spread), 0.0) ** 2
        high = max(high, sqrt(poisson_bounds(0)[1] * span / history.end))  # as if nothing had failed at all
        most = min((mean + hypot(high - mean, spread)) ** 2, highest_rate * span)
        if most > FURTHEST * (history.failures * span / history.end + burst):
            break
        # Counts are whole, so half a failure more is allowed below, where the root is least like a normal value.
        predictions.append(Prediction(span, min(max(fewest - 0.5, 0.0), most), most))
    return predictions
