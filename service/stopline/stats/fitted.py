"""The result of fitting one model, and the reasons there may be none."""

# Intervals are 90%: this many standard errors either side.
Z = 1.6448536269514722

# How far towards the top (1) or bottom (−1) of the rate's interval a curve lies, and its parameters after `a`.
# In their place, None stands for a rate that does not fall.
Alternative = tuple[float, tuple[float, ...] | None]


class Fitted:
    """One model fitted by one estimator. `params` is set exactly when `status` is "ok"; otherwise `note` says why not.

    Without a finite maximum, `loglik` is the supremum where that is finite, and `limit` the model that attains it.
    """

    def __init__(
        self,
        model: str,
        estimator: str,
        status: str,
        params: dict[str, float] | None = None,
        loglik: float | None = None,
        aic: float | None = None,
        note: str | None = None,
        failures: float = 0.0,
        rate_error: float = 0.0,
        alternatives: tuple[Alternative, ...] = (),
        limit: str | None = None,
    ) -> None:
        self.model, self.estimator, self.status, self.params = model, estimator, status, params
        self.loglik, self.aic, self.note, self.limit = loglik, aic, note, limit
        self.failures = failures  # that entered the fit
        # The standard error that the shape adds to the logarithm of the rate now, and the shapes at the edge of belief.
        self.rate_error, self.alternatives = rate_error, alternatives
        # From estimators other than `mle`: the likelihood they fall short of, and the sum of squares they leave.
        self.max_loglik: float | None = None
        self.squared_error: float | None = None


def _optimum(estimator: str) -> str:
    return "minimum of the squares" if estimator in ("lse", "ga") else "maximum"


def no_growth(model: str, loglik: float | None, limit: str | None = "homogeneous", estimator: str = "mle") -> Fitted:
    note = f"No growth yet: failures are not thinning out enough for this model to have a finite {_optimum(estimator)}."
    return Fitted(model, estimator, "no_growth", None, loglik, None, note, limit=limit)


def no_finite_maximum(model: str, loglik: float | None, limit: str | None = None, estimator: str = "mle") -> Fitted:
    towards = f"the model turns into {limit}" if limit else "its parameters run off to a limit"
    note = f"No finite {_optimum(estimator)} exists: the fit keeps improving as {towards}."
    return Fitted(model, estimator, "no_finite_maximum", None, loglik, None, note, limit=limit)
