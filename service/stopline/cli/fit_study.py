"""All that `stopline fit` finds out about one component."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from stopline.contract.codes import SIGNALS
from stopline.contract.forecast import Fit, Forecast
from stopline.contract.status import Signal, Status
from stopline.engine.estimates import as_shares_of_runs, fit_fields, outlook_fields
from stopline.presentation.estimates import power_law_figures
from stopline.presentation.numbers import is_runs
from stopline.stats.chart import ALARM, IMPROVEMENT, STREAK, ChartPoint, chart, with_streaks
from stopline.stats.diagnostics import goodness_of_fit, laplace
from stopline.stats.fitting import Fitted, rank
from stopline.stats.forecast import forecast
from stopline.stats.history import History

POOR_FIT = 0.01
STATES = {ALARM: "alarm", IMPROVEMENT: "improvement", STREAK: "streak"}

# These depend on the path that the test took, so they come from the engine.
_FROM_THE_TEST = (
    "exposure_to_accept",
    "likely_exposure_to_accept",
    "rate_shown",
    "new_kinds",
    "soonest_accept_date",
    "likely_accept_date",
)
_PASSED_ON = ("clustering", "bursts", "gap")


class Choices(NamedTuple):
    model: str
    estimator: str
    imperfection: float
    seed: int
    mission: float | None
    limits: str
    whole_chart: bool


class Study:
    """`status` is the engine's, for the same events as `history`."""

    def __init__(self, history: History, status: Status, choices: Choices) -> None:
        self.history, self.status, self.choices = history, status, choices
        self.fits = rank(history, choices.model, choices.estimator, {"c": choices.imperfection}, seed=choices.seed)
        self.best = best = self.fits[0]
        self.p_values = {fitted.model: goodness_of_fit(history, fitted) for fitted in self.fits}
        self.laplace = laplace(history)
        self.chart: list[ChartPoint] = []
        if best.params:
            points = chart(history, best.model, best.params, choices.limits)
            self.chart = with_streaks(points, history, best.model, best.params)

    def forecast(self, fitted: Fitted) -> Forecast:
        """The best fit's forecast allows for its rivals; any other's is its own."""
        policy, tested = self.status.parsed_policy(), self.status.forecast
        burst = tested.burst if tested else 1.0
        fits = self.fits if fitted is self.best else [fitted]
        outlook = forecast(
            self.history, fits, policy.rule().target_rate(), self.choices.mission or policy.mission, burst
        )
        fields = outlook_fields(outlook, self.history.end, self.status.failures)
        fields["burst"] = burst
        if is_runs(self.status.unit) and fields["rate"] and self.history.at_most_one_a_unit():
            fields |= as_shares_of_runs(fields)
        for name in _FROM_THE_TEST:
            fields[name] = tested and getattr(tested, name)
            if fields[name] is None:
                fields["why_not"][name] = tested.why_not[name] if tested else "The run is closed."
        if tested and (kinds := tested.new_kinds) and tested.mission and outlook.mission:
            within = 1 - (1 - kinds.within_mission) ** (outlook.mission / tested.mission)
            fields["new_kinds"] = kinds.model_copy(update={"within_mission": within})
        return Forecast.model_validate(fields)

    def signals(self, fitted: Fitted) -> list[Signal]:
        signals = [signal for signal in self.status.signals if signal.code in _PASSED_ON]
        if (p_value := self.p_values[fitted.model]) is not None and p_value < POOR_FIT:
            signals.append(Signal(code="poor_fit", message=self._poor_fit(fitted)))
        return signals

    def _poor_fit(self, fitted: Fitted) -> str:
        p_values = [p_value for p_value in self.p_values.values() if p_value is not None]
        if len(p_values) == 1 or fitted is not self.best:
            return f"{fitted.model} does not describe these failures, so trust its forecast less."
        if max(p_values) < POOR_FIT:
            return "No model fits these failures, so trust the forecast less."
        return SIGNALS["poor_fit"]

    def lines(self) -> Iterator[dict[str, Any]]:
        """One for each model, as JSON has it. Only the best has the chart."""
        for fitted in self.fits:
            yield {
                **fit_fields(fitted),
                "campaign": self.status.campaign,
                "component": self.status.component,
                "exposure": self.history.end,
                "failures": self.status.failures,
                "max_loglik": fitted.loglik if fitted.estimator == "mle" else fitted.max_loglik,
                "squared_error": fitted.squared_error,
                "goodness_of_fit": self.p_values[fitted.model],
                "laplace": self.laplace,
                "forecast": self.forecast(fitted).model_dump(),
                "chart": self._chart_fields() if fitted is self.best and fitted.params else None,
                "signals": [signal.model_dump() for signal in self.signals(fitted)],
                **(power_law_figures(Fit(**fit_fields(fitted)), self.history.end) or {}),
            }

    def _chart_fields(self) -> dict[str, Any]:
        fields: dict[str, Any] = {"limits": self.choices.limits}
        for state in (ALARM, IMPROVEMENT):
            fields[f"{STATES[state]}s"] = [point.number for point in self.chart if point.state == state]
        if self.choices.whole_chart:
            fields["points"] = [{**p._asdict(), "state": STATES.get(p.state, "in_control")} for p in self.chart]
        return fields
