"""`stopline fit` for people."""

from collections.abc import Iterator

from stopline.cli.fit_study import STATES, Study
from stopline.cli.output.status_detail import forecast_rows, labelled
from stopline.cli.text import Cell, paint, table, wrap
from stopline.contract.forecast import Fit
from stopline.engine.estimates import fit_fields
from stopline.presentation.estimates import power_law_in_words
from stopline.presentation.numbers import amount, counted, number
from stopline.stats.chart import ALARM, IMPROVEMENT, STREAK, TAIL, ChartPoint
from stopline.stats.fitting import Fitted
from stopline.stats.models import MODELS

# The Laplace statistic at which a trend is significant at 5%.
_TREND = 1.96
_LISTED = 12


def study_lines(study: Study, unit: str) -> list[str]:
    status = study.status.model_copy(update={"unit": unit})
    seen = f"{counted(status.failures, 'failure')} in {amount(study.history.end, unit)}"
    lines = [f"{paint(status.key, 'bold')}: {seen}, fitted by {study.choices.estimator}", *_ranking(study)]
    if findings := labelled(_findings(study, unit)):
        lines += ["", *findings]
    heading = "Forecast, with 90% intervals"
    if len({fitted.loglik for fitted in study.fits if fitted.params is not None}) > 1:
        heading += " that allow for the choice of model"
    elif study.best.params is None:
        heading += (
            f", as {study.best.limit}" if study.best.limit not in (None, "homogeneous") else ", at a constant rate"
        )
    lines += ["", *wrap(heading, colour="bold"), *labelled(forecast_rows(study.forecast(study.best), status))]
    if study.choices.whole_chart and study.chart:
        lines += ["", *_chart_table(study.chart)]
    if signals := study.signals(study.best):
        lines += ["", *(line for signal in signals for line in wrap(signal.message, "! ", colour="yellow"))]
    return lines


def _ranking(study: Study) -> list[str]:
    """The fitted models as a table, then the others by their reason."""
    fits = [fitted for fitted in study.fits if fitted.params is not None]
    lines = []
    if fits:
        parameters = max((MODELS[fitted.model].parameters for fitted in fits), key=len)
        rows = [_row(study, fitted, parameters) for fitted in fits]
        lines += ["", *table(("MODEL", "LOGLIK", "AIC", "FIT P", *parameters), rows, right=range(1, 7))]
    notes: dict[str, list[str]] = {}
    for fitted in study.fits:
        if fitted.note and (fitted.status != "not_applicable" or not fits):
            notes.setdefault(fitted.note, []).append(fitted.model)
    lines += [""] * bool(notes)
    for note, models in notes.items():
        names = "every model" if len(models) == len(MODELS) else ", ".join(models)
        lines += wrap(f"{names}: {note}", "", "  ", "dim" if fits else None)
    return lines


def _row(study: Study, fitted: Fitted, parameters: tuple[str, ...]) -> list[str | Cell]:
    params, p_value = fitted.params or {}, study.p_values[fitted.model]
    scores = ["-" if score is None else f"{score:.2f}" for score in (fitted.loglik, fitted.aic)]
    fit_p = "-" if p_value is None else "<0.01" if p_value < 0.01 else f"{p_value:.2f}"
    figures = [_short(params[name]) if name in params else "" for name in parameters]
    return [Cell(fitted.model, "bold" if fitted is study.best else None), *scores, fit_p, *figures]


def _short(value: float) -> str:
    return f"{value:.4g}" if 1e-4 <= value < 1e4 else f"{value:.3g}"


def _findings(study: Study, unit: str) -> Iterator[tuple[str, str]]:
    best = study.best
    if best.params is not None:
        yield "Best fit" if len(study.fits) > 1 else "Fit", f"{best.model}, m(t) = {MODELS[best.model].formula}"
        yield "Parameters", ", ".join(f"{name} = {value:.7g}" for name, value in best.params.items())
        if best.squared_error is not None:
            yield "Squared error", number(best.squared_error, 6)
        if best.loglik is not None and best.max_loglik is not None:
            yield "Log-likelihood", f"{best.loglik:.4f}, against a maximum of {best.max_loglik:.4f}"
        if words := power_law_in_words(Fit(**fit_fields(best)), study.history.end, unit):
            yield "Crow–AMSAA", words
    if (trend := study.laplace) is not None:
        words = "failures are thinning out" if trend < 0 else "failures are coming faster"
        yield "Trend", f"{words if abs(trend) > _TREND else 'none that is clear'} (Laplace statistic {trend:.2f})"
    if study.chart:
        found = [_listed(study.chart, state) for state in (ALARM, IMPROVEMENT)]
        limits = f"{study.choices.limits} limits"
        if any(found) and study.choices.limits == "exact":
            limits += f"; chance alone gives up to {number(TAIL * len(study.chart), 2)} of each"
        found.append(_listed(study.chart, STREAK))
        yield "Control chart", f"{'; '.join(filter(None, found)) or 'in control'} ({limits})"
    if study.status.tested:
        yield "Verdict", study.status.summary


def _listed(points: list[ChartPoint], state: int) -> str:
    chosen = [point for point in points if point.state == state]
    places = []
    for is_count, one, many in ((False, "difference", "differences"), (True, "stretch", "stretches")):
        if numbers := [str(point.number) for point in chosen if point.counted == is_count]:
            more = ", ..." * (len(numbers) > _LISTED)
            places.append(f"{one if len(numbers) == 1 else many} {', '.join(numbers[:_LISTED])}{more}")
    what = "too many in a row" if state == STREAK else counted(len(chosen), STATES[state])
    return f"{what}, at {' and '.join(places)}" if chosen else ""


def _chart_table(points: list[ChartPoint]) -> list[str]:
    rows: list[list[str | Cell]] = [
        [
            f"{'stretch' if point.counted else 'difference'} {point.number}",
            *(number(value, 6) for value in (point.exposure, point.value, point.lower, point.upper)),
            Cell(STATES.get(point.state, ""), "green" if point.state == IMPROVEMENT else "red"),
        ]
        for point in points
    ]
    return table(("POINT", "EXPOSURE", "VALUE", "LOWER", "UPPER", ""), rows, right=(1, 2, 3, 4))
