"""One component's status in full."""

from collections.abc import Iterable, Iterator

from stopline.cli.output.statuses import bar, decision_cell
from stopline.cli.text import paint, wrap
from stopline.contract.forecast import Fit, Forecast, Interval
from stopline.contract.status import Status
from stopline.presentation.numbers import amount, counted, number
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
    if status.tested:
        yield "Test", named_question(status)
        alpha, beta = (100 * status.policy[name] for name in ("alpha", "beta"))
        risks = f"{beta:.3g}% of a false accept, {alpha:.3g}% of a false reject"
        yield "Risks", risks + ("" if status.guaranteed else "; NOT guaranteed")
    refused = f", and {status.refused:,} refused" if status.refused else ""
    yield "So far", f"{counted(status.failures, 'failure')} in {amount(status.exposure, status.unit)}{refused}"
    if (point := status.decided_at) is not None:
        yield "Decided at", f"{counted(point.failures, 'failure')} in {amount(point.exposure, status.unit)}"
    for name, side in (("To accept", status.evidence.accept), ("To reject", status.evidence.reject)):
        if side is not None:
            yield name, f"{bar(progress(side), 20)} evidence {side.value:.2f} of {side.threshold:.2f}"
    if status.decision == "continue" and status.accept_line is not None and status.reject_line is not None:
        yield "Lines", f"accept at {number(status.accept_line)} failures, reject at {number(status.reject_line)}"
    if status.fit is not None:
        yield "Fit", _fitted(status.fit)


def _fitted(fit: Fit) -> str:
    if fit.params is None:
        return f"{fit.model}: {fit.note or fit.status}"
    return f"{fit.model}, " + ", ".join(f"{name} = {number(value)}" for name, value in fit.params.items())


def forecast_rows(forecast: Forecast, status: Status) -> Iterator[tuple[str, str]]:
    unit, undecided = status.unit, status.under_test
    if undecided and forecast.exposure_to_accept is not None:
        yield "If nothing fails", f"accepted after another {amount(forecast.exposure_to_accept, unit)}"
    if undecided and forecast.likely_exposure_to_accept is not None:
        yield (
            "Likely needed",
            f"about {amount(forecast.likely_exposure_to_accept, unit)} more, if failures go on as fitted",
        )
    elif undecided and (why := forecast.why_not.get("likely_exposure_to_accept")):
        yield "Likely needed", why
    no_lines = status.accept_line is None and status.evidence.accept is not None  # so it waits for the rate to fall
    mission = f"over {amount(forecast.mission, unit)}" if forecast.mission else ""
    rows = [
        ("To the objective", "exposure_to_objective", f"more {unit}", undecided and no_lines),
        ("Failure rate", "rate", f"per {unit.removesuffix('s')}", True),
        ("MTBF", "mtbf", unit, True),
        ("Faults remaining", "faults_remaining", "", True),
        ("Reliability", "reliability", mission, True),
    ]
    explained = {forecast.why_not.get("likely_exposure_to_accept")} if undecided else set()
    for label, name, suffix, wanted in rows:
        if wanted and (interval := getattr(forecast, name)) is not None:
            yield label, _ranged(interval, suffix)
        elif wanted and (why := forecast.why_not.get(name)) and why not in explained:
            explained.add(why)
            yield label, why


def _ranged(interval: Interval, suffix: str) -> str:
    low, high = interval.low, interval.high
    if low is not None:
        bounds = f"{number(low, 3)} or more" if high is None else f"{number(low, 3)} to {number(high, 3)}"
    else:
        bounds = "no bounds" if high is None else f"up to {number(high, 3)}"
    estimate = "no estimate" if interval.estimate is None else f"{number(interval.estimate, 3)} {suffix}".rstrip()
    return f"{estimate} ({bounds})"
