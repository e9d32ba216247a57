"""A run's fits, and when they are made. The schedule depends on events alone."""

from copy import copy
from math import ceil, log
from typing import Any

from msgspec import to_builtins

from stopline.rules.rule import Rule
from stopline.stats.diagnostics import fits_poorly
from stopline.stats.fitting import Fitted, rank
from stopline.stats.forecast import forecast
from stopline.stats.history import History
from stopline.stats.models import Curve, curve
from stopline.stats.outlook import Outlook

FIRST_FIT_AT = 5
_HEARTBEAT_GROWTH = 1.1

Fields = dict[str, Any]


def fit_fields(fitted: Fitted) -> Fields:
    """A fit as the contract's `Fit` has it."""
    return {
        "model": fitted.model,
        "estimator": fitted.estimator,
        "status": fitted.status,
        "params": fitted.params,
        "loglik": fitted.loglik,
        "aic": fitted.aic,
        "note": fitted.note,
    }


def outlook_fields(outlook: Outlook, exposure: float, failures: int) -> Fields:
    """The part of the contract's `Forecast` that comes from the fits."""
    fields: Fields = {"as_of": {"exposure": exposure, "failures": failures}, **to_builtins(outlook)}
    if (faults := outlook.faults_remaining) and faults.high is None and (faults.estimate or 0.0) < 1:
        # Quoted alone, it would say that testing is done.
        why = "The fit leaves hardly any faults, but the data sets no upper limit on them."
        fields["faults_remaining"], fields["why_not"] = None, {**outlook.why_not, "faults_remaining": why}
    return fields


def as_shares_of_runs(fields: Fields) -> Fields:
    """The figures that change where a run can fail only once: no rate is above 1, and a pass is a trial's."""
    mission = fields["mission"]

    def all_pass(none_fail: float | None) -> float | None:
        return none_fail and max(1 + log(none_fail) / mission, 0.0) ** ceil(mission)

    return {
        "mission": float(ceil(mission)),
        "rate": {name: each and min(each, 1.0) for name, each in fields["rate"].items()},
        "mtbf": {name: each and max(each, 1.0) for name, each in fields["mtbf"].items()},
        "reliability": {name: all_pass(each) for name, each in fields["reliability"].items()},
    }


class Estimates:
    """Fits on the failure schedule steer tests and charts. Those made on a heartbeat are only shown."""

    def __init__(self, rule: Rule) -> None:
        self.rule = rule
        self.objective = rule.target_rate()
        self.due_at_failures = FIRST_FIT_AT
        self.due_at_exposure = 0.0
        self.steering_fit: tuple[str, dict[str, float]] | None = None
        self.steering: Curve | None = None
        self.shown_fit: Fields | None = None
        self.shown: Curve | None = None
        self.outlook: Fields | None = None
        self.poor_fit = False
        self.burst = 1.0  # it widens the forecast's intervals
        self._unexamined: tuple[History, list[Fitted], int] | None = None

    def __deepcopy__(self, _: object) -> "Estimates":
        return copy(self)  # each refit replaces the values, and changes none

    def restored(self) -> None:
        self.steering = curve(*self.steering_fit) if self.steering_fit else None
        shown = self.shown_fit
        self.shown = curve(shown["model"], shown["params"]) if shown and shown["status"] == "ok" else None

    def refit(self, history: History, failures: int, steers: bool) -> None:
        self.due_at_exposure = history.end * _HEARTBEAT_GROWTH
        if failures < FIRST_FIT_AT:
            return
        rule = self.rule
        fits = rank(history, rule.model, rule.estimator, rule.given_params())
        best = fits[0]
        params = best.params if best.status == "ok" else None
        self.shown_fit = fit_fields(best)
        self.shown = curve(best.model, params) if params else None
        self._unexamined = history, fits, failures
        if steers:
            self.due_at_failures = failures - -failures // 10
            self.steering_fit = (best.model, params) if params else None
            self.steering = self.shown

    def examine(self) -> None:
        """Forecast from the last refit, and check it. Put off until someone looks, which simulations never do."""
        if self._unexamined is not None:
            (history, fits, failures), self._unexamined = self._unexamined, None
            outlook = forecast(history, fits, self.objective, self.rule.mission, self.burst)
            self.outlook = outlook_fields(outlook, history.end, failures)
            self.poor_fit = fits[0].status == "ok" and fits_poorly(history, fits[0])
