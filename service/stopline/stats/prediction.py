"""The band around a forecast: a 90% prediction interval for the count of failures still to come."""

from collections.abc import Sequence
from math import hypot, sqrt
from typing import NamedTuple

from stopline.stats.fitted import Z
from stopline.stats.fitting import rank
from stopline.stats.forecast import expected_failures
from stopline.stats.history import History


class Prediction(NamedTuple):
    """How many more failures there will be in the next `span` of exposure."""

    span: float
    fewest: float
    most: float


def predict(history: History, model: str, given: dict[str, float] | None, spans: Sequence[float]) -> list[Prediction]:
    """Allows for doubt about the model and its parameters, and for chance. Spans without a bound are left out."""
    fits = rank(history, model, "mle", given)
    predictions = []
    for span, expected in zip(spans, expected_failures(history, fits, spans) or (), strict=False):
        if expected.estimate is None or expected.high is None:
            break
        mean, low, high = sqrt(expected.estimate), sqrt(expected.low or 0), sqrt(expected.high)
        # The square root of a Poisson count has a spread of a half, whatever its mean. The two doubts are independent.
        fewest = max(mean - hypot(mean - low, Z / 2), 0.0) ** 2
        most = (mean + hypot(high - mean, Z / 2)) ** 2
        # Counts are whole, so half a failure more is allowed below, where the root is least like a normal value.
        predictions.append(Prediction(span, max(fewest - 0.5, 0.0), most))
    return predictions
