"""How a test's runs end under one true course of failures."""

from collections.abc import Sequence
from math import sqrt
from statistics import fmean, median, stdev
from typing import Literal, NamedTuple

End = Literal["accept", "reject", "budget", "undecided"]


class OutOfReach(Exception):
    """The figures would take too long to work out. The message says why, and what to change."""


class Ending(NamedTuple):
    """One simulated run's first decision."""

    end: End
    exposure: float


class Outcomes(NamedTuple):
    """Accept, reject and undecided add up to 1. The fields from `runs` on belong to simulations."""

    accept_probability: float
    mean_exposure: float
    reject_probability: float
    budget_probability: float  # the part of the rejects that max_exposure makes
    undecided_probability: float = 0.0
    runs: int | None = None
    horizon: float | None = None
    accept_probability_error: float | None = None
    reject_probability_error: float | None = None
    mean_exposure_error: float | None = None
    median_exposure_to_accept: float | None = None
    early_accept_probability: float | None = None


def share_error(share: float, runs: int) -> float:
    """A share's standard error. One more run each way keeps it from claiming certainty at 0 or 1."""
    tempered = (share * runs + 1) / (runs + 2)
    return sqrt(tempered * (1 - tempered) / runs)


def summarise(endings: Sequence[Ending], horizon: float, good_from: float | None = None) -> Outcomes:
    """An undecided run counts as lasting to the horizon, and an accept before `good_from` as early."""
    runs, ends = len(endings), [ending.end for ending in endings]
    exposures = [ending.exposure for ending in endings]
    accepts = [ending.exposure for ending in endings if ending.end == "accept"]
    accepted, rejected = len(accepts) / runs, (ends.count("reject") + ends.count("budget")) / runs
    return Outcomes(
        accept_probability=accepted,
        mean_exposure=fmean(exposures),
        reject_probability=rejected,
        budget_probability=ends.count("budget") / runs,
        undecided_probability=ends.count("undecided") / runs,
        runs=runs,
        horizon=horizon,
        accept_probability_error=share_error(accepted, runs),
        reject_probability_error=share_error(rejected, runs),
        mean_exposure_error=stdev(exposures) / sqrt(runs),
        median_exposure_to_accept=median(accepts) if accepts else None,
        early_accept_probability=None if good_from is None else sum(t < good_from for t in accepts) / runs,
    )
