"""One component's status in full."""

from collections.abc import Callable, Iterable, Iterator
from math import ceil, floor

from stopline.cli.output.statuses import bar, decision_cell
from stopline.cli.text import paint, wrap
from stopline.contract.forecast import Fit, Forecast, Interval
from stopline.contract.status import Status
from stopline.presentation.estimates import (
    arm_rates,
    chance,
    day,
    faults,
    is_share,
    new_kind_chance,
    power_law_in_words,
    quotable,
    share,
    shown_by,
    unseen_kinds,
)
from stopline.presentation.numbers import amount, counted, is_runs, number, singular
from stopline.presentation.questions import named_question
from stopline.presentation.trouble import progress

_LABEL_WIDTH = 20


def status_detail(status: Status) -> list[str]:
    """The verdict in words, then the figures behind it and the forecast."""
    notes = f"run {status.run}" + ", closed" * status.closed
    lines = [f"{paint(status.key, 'bold')}: {paint(*decision_cell(status))} ({notes})", *wrap(status.summary), ""]
    lines += labelled(_figures(status))
    if forecast := _forecast_lines(status):
        lines += ["", *forecast]
    if status.signals:
        lines += ["", *(line for signal in status.signals for line in wrap(signal.message, "! "))]
    return lines


def _forecast_lines(status: Status) -> list[str]:
    """The forecast under its heading, or nothing if there is none."""
    if status.forecast is None or not (expected := labelled(forecast_rows(status.forecast, status))):
        return []
    as_of = amount(status.forecast.as_of.exposure, status.unit)
    return [*wrap(f"Forecast, as of {as_of}, with 90% intervals", colour="bold"), *expected]


def labelled(rows: Iterable[tuple[str, str]]) -> list[str]:
    return [line for label, text in rows for line in wrap(text, paint(f"  {label}".ljust(_LABEL_WIDTH), "dim"))]


def _figures(status: Status) -> Iterator[tuple[str, str]]:
    if bound := shown_by(status):
        yield "Shown", "{} {}, {}".format(*bound)
    if status.tested:
        yield "Test", named_question(status)
        alpha, beta = (100 * status.policy[name] for name in ("alpha", "beta"))
        strict = status.parsed_policy().rule().allows_no_failure()
        rejects = "; any failure rejects" if strict else f", {alpha:.3g}% of a false reject"
        risks = f"{beta:.3g}% of a false accept{rejects}"
        yield "Risks", risks + ("" if status.guaranteed else "; NOT guaranteed")
    if status.forecast is not None and status.forecast.burst > 1:
        source = "as given" if isinstance(status.policy.get("burst"), int | float) else "as measured"
        yield "Burst", f"{number(status.forecast.burst, 2)}, {source}: so many failures weigh as one"
    refused = f", and {status.refused:,} refused" if status.refused else ""
    yield "So far", f"{counted(status.failures, 'failure')} in {amount(status.exposure, status.unit)}{refused}"
    yield from ((name, f"{rate} ({basis})") for name, rate, basis in arm_rates(status))
    if (point := status.decided_at) is not None:
        yield "Decided at", f"{counted(point.failures, 'failure')} in {amount(point.exposure, status.unit)}"
    for name, side in (("To accept", status.evidence.accept), ("To reject", status.evidence.reject)):
        if side is not None:
            yield name, f"{bar(progress(side), 20)} evidence {side.value:z.2f} of {side.threshold:.2f}"
    if status.decision == "continue" and status.accept_line is not None and status.reject_line is not None:
        yield "Lines", _lines(status.accept_line, status.reject_line)
    if status.fit is not None and status.arms is None:
        yield "Fit", _fitted(status.fit)
        if status.forecast and (words := power_law_in_words(status.fit, status.forecast.as_of.exposure, status.unit)):
            yield "Crow–AMSAA", words


def _lines(accept: float, reject: float) -> str:
    """As whole failures, at the exposure so far."""
    most, fewest = floor(accept + 1e-9), ceil(reject - 1e-9)
    accepts = f"{counted(most, 'failure')}{' or fewer' * bool(most)} would accept"
    return f"{'too early to accept' if most < 0 else accepts}; {counted(fewest, 'failure')} would reject"


def _fitted(fit: Fit) -> str:
    if fit.params is None:
        return f"{fit.model}: {fit.note or fit.status}"
    return f"{fit.model}, " + ", ".join(f"{name} = {number(value)}" for name, value in fit.params.items())


def forecast_rows(forecast: Forecast, status: Status) -> Iterator[tuple[str, str]]:
    forecast = quotable(forecast)
    if status.under_test:
        yield from _to_accept(forecast, status.unit)
    unit, undecided = status.unit, status.under_test
    no_lines = status.accept_line is None and status.evidence.accept is not None  # so it waits for the rate to fall
    one_rate = status.arms is None  # a fit would pool the two arms
    fixed_build = status.test in ("wald", "demonstrate")  # so no fault is being removed
    shares = is_share(forecast, status)
    mission = f"over {amount(forecast.mission, unit)}" if forecast.mission else ""
    rows: list[tuple[str, str, Callable[[float], str], str, bool]] = [
        (
            "To the objective",
            "exposure_to_objective",
            _whole if is_runs(unit) else _short,
            f"more {unit}",
            undecided and no_lines,
        ),
        ("Failure rate", "rate", share if shares else _short, "of runs" if shares else f"per {singular(unit)}", True),
        ("MTBF", "mtbf", _short, unit, not is_runs(unit)),
        ("Faults remaining", "faults_remaining", faults, "", forecast.faults_remaining is not None or not fixed_build),
        ("Reliability", "reliability", chance, mission, True),
    ]
    explained = {forecast.why_not.get("likely_exposure_to_accept")} if undecided else set()
    for label, name, written, suffix, wanted in rows if one_rate else ():
        if wanted and (interval := getattr(forecast, name)) is not None:
            met = name == "exposure_to_objective" and interval.estimate == 0
            doubt = "" if interval.high == 0 else ", though not by all of its interval"
            yield label, f"met already by the fit{doubt}" if met else _ranged(interval, written, suffix)
        elif wanted and (why := forecast.why_not.get(name)) and why not in explained:
            explained.add(why)
            yield label, why
    if (kinds := forecast.new_kinds) is not None:
        yield "Kinds of failure", unseen_kinds(kinds)
        within = f"; that one appears {mission}, {chance(kinds.within_mission)}" if kinds.next_failure else ""
        yield "A new kind", f"the chance that the next failure is one is {new_kind_chance(kinds)}{within}"


def _to_accept(forecast: Forecast, unit: str) -> Iterator[tuple[str, str]]:
    if (soonest := forecast.exposure_to_accept) is not None:
        when = f", on {day(forecast.soonest_accept_date)}" if forecast.soonest_accept_date else ""
        yield "If nothing fails", f"accepted after another {amount(soonest, unit)}{when}"
    if (likely := forecast.likely_exposure_to_accept) is not None:
        when = f", until around {day(forecast.likely_accept_date)}" if forecast.likely_accept_date else ""
        yield (
            "Likely needed",
            f"about {amount(max(float(f'{likely:.3g}'), soonest or 0), unit)} more{when}, if failures go on as fitted",
        )
    elif why := forecast.why_not.get("likely_exposure_to_accept"):
        yield "Likely needed", why


def _short(value: float) -> str:
    return number(float(f"{value:.3g}"), 3)


def _whole(runs: float) -> str:
    return number(ceil(runs))


def _ranged(interval: Interval, written: Callable[[float], str], suffix: str) -> str:
    estimate, low, high = (
        None if each is None else written(each) for each in (interval.estimate, interval.low, interval.high)
    )
    if estimate is None:
        if high is not None and not interval.low:
            return f"under {high} {suffix}; too few recent failures for an estimate"
        return f"at least {low} {suffix}; too few recent failures for an estimate" if low else "no estimate"
    bounds = f"{low or 0} or more" if high is None else f"up to {high}" if low is None else f"{low} to {high}"
    return f"{estimate} {suffix}".rstrip() + f" ({bounds})" * (low != high or low is None)
