"""What a run has shown and what its fit expects, in the words that statuses and pages share."""

from collections.abc import Iterator, Mapping
from datetime import date
from functools import lru_cache
from math import ceil, floor, log10
from typing import Any

from stopline.contract.forecast import Fit, Forecast, NewKinds
from stopline.contract.status import Status
from stopline.presentation.numbers import amount, counted, is_runs, number, per, percent, rough


def shown(status: Mapping[str, Any]) -> tuple[str, str, str] | None:
    """What is bounded, its bound, and the confidence: ("MTBF", "above 310 hours", "with 90% confidence").

    `status` has fields as JSON has them. None if nothing is shown, or the confidence cannot be vouched for.
    """
    rate, unit = status["forecast"] and status["forecast"]["rate_shown"], status["unit"]
    if not rate or not status["guaranteed"]:
        return None
    if status["fit"] and not status["forecast"]["rate"] and status["fit"]["params"]:
        return None  # failures are surging, and the bound holds only while the rate does not rise
    if status["decision"] == "reject" and rate <= status["policy"]["objective"]:
        return None  # testing went on after the reject, which stands
    confidence = with_confidence(status["policy"]["beta"])
    if is_runs(unit) and rate < 1:
        return "share of runs that fail", f"below {number(outward(100 * rate, up=True))}%", confidence
    if is_runs(unit) and (status["policy"]["objective"] < 1 or status["failures"] <= status["exposure"]):
        return None  # no share is above 100%
    if rate > 1:
        return "failure rate", f"below {per(outward(rate, up=True), unit)}", confidence
    return "MTBF", f"above {amount(outward(1 / rate, up=False), unit)}", confidence


@lru_cache
def with_confidence(beta: float) -> str:
    return f"with {number(100 - 100 * beta, 12)}% confidence"


def shown_by(status: Status) -> tuple[str, str, str] | None:
    return shown(
        vars(status) | {"forecast": status.forecast and vars(status.forecast), "fit": status.fit and vars(status.fit)}
    )


def quotable(forecast: Forecast) -> Forecast:
    """Without the estimates that are only a cap, since the fitted rate is too low to measure."""
    rate = forecast.rate
    if rate and not rate.low and rate.estimate is not None and rate.estimate * forecast.as_of.exposure <= 1 + 1e-9:
        capped = {name: getattr(forecast, name) for name in ("rate", "mtbf", "reliability")}
        bounds = {name: each.model_copy(update={"estimate": None}) for name, each in capped.items() if each}
        forecast = forecast.model_copy(update=bounds)
    if forecast.reliability and forecast.reliability.estimate is None and not forecast.reliability.low:
        return forecast.model_copy(update={"reliability": None})  # that a chance is under 100% says nothing
    return forecast


def is_share(forecast: Forecast, status: Status) -> bool:
    """Whether its rate reads as a share of runs."""
    return is_runs(status.unit) and forecast.rate is not None and (forecast.rate.high or 2) <= 1


def arm_rates(status: Status) -> Iterator[tuple[str, str, str]]:
    """For a comparison: each arm's name, its rate, and what that rests on."""
    for name, arm in vars(status.arms).items() if status.arms else ():
        rate = "no rate yet" if arm.rate is None else per(rough(arm.rate), status.unit)
        if arm.rate is not None and arm.rate <= 1 and is_runs(status.unit):
            rate = f"{share(arm.rate)} of runs"
        yield name.capitalize(), rate, f"{counted(arm.failures, 'failure')} in {amount(arm.exposure, status.unit)}"


def share(rate: float) -> str:
    return percent(rough(rate))


def outward(bound: float, up: bool) -> float:
    """Three digits, rounded so that the claim stays true."""
    step = 10.0 ** (floor(log10(bound)) - 2)
    return (ceil(bound / step - 1e-6) if up else floor(bound / step + 1e-6)) * step


def chance(of: float) -> str:
    """An estimate, which is never a certainty."""
    return "<0.1%" if of < 0.001 else ">99.9%" if of > 0.999 else percent(round(of, 3))


def faults(count: float) -> str:
    return "<0.1" if count < 0.1 else number(rough(count))


def day(iso: str) -> str:
    when = date.fromisoformat(iso)
    return f"{when.day} {when:%B} {when.year}"


def unseen_kinds(kinds: NewKinds) -> str:
    if kinds.unseen_at_least is None:
        return f"{counted(kinds.seen, 'kind')} seen, and no telling yet how many are not"
    if kinds.unseen_at_least < 1:
        return f"{counted(kinds.seen, 'kind')} seen"
    unseen = number(rough(round(kinds.unseen_at_least)))
    return f"{counted(kinds.seen, 'kind')} seen, and an estimated {unseen} or more not yet"


def new_kind_chance(kinds: NewKinds) -> str:
    """Having seen every kind more than once does not make a new one impossible."""
    return (
        "small"
        if kinds.next_failure == 0
        else "high"
        if kinds.next_failure == 1
        else f"about {share(kinds.next_failure)}"
    )


def power_law_figures(fit: Fit, exposure: float) -> dict[str, float] | None:
    """As users of the Crow–AMSAA and Duane models name them, at the exposure that it was fitted to."""
    if fit.model != "power_law" or fit.params is None or exposure <= 0:
        return None
    shape = fit.params["b"]
    log_expected = log10(fit.params["a"]) + shape * log10(exposure)
    if abs(log_expected) > 100:
        return None
    cumulative = exposure / 10**log_expected
    return {"growth_rate": 1 - shape, "instantaneous_mtbf": cumulative / shape, "cumulative_mtbf": cumulative}


def power_law_in_words(fit: Fit, exposure: float, unit: str) -> str | None:
    if (figures := power_law_figures(fit, exposure)) is None:
        return None
    growth, now, so_far = figures.values()
    return (
        f"growth rate {growth:.3f}{' (getting worse)' * (growth < 0)}; "
        f"instantaneous MTBF {amount(now, unit)}, cumulative MTBF {amount(so_far, unit)}"
    )
