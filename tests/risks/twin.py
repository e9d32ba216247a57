"""A plain, slow twin of the four sequential tests, written from their definitions and not from the engine.

It multiplies evidence out rather than keeping logarithms, holds every restart as a bet of its own, and finds crossings
by halving. Only the fits are borrowed, through `fitter`; when they are made is decided here.
"""

from copy import deepcopy
from math import ceil, exp, inf, log

from stopline.stats.fitting import fit
from stopline.stats.history import History

MEANS = {
    "homogeneous": lambda t, a: a * t,
    "goel_okumoto": lambda t, a, b: a * (1 - exp(-b * t)),
    "imperfect_debugging": lambda t, a, b, c=0.05: a / (1 - c) * (1 - exp(-(1 - c) * b * t)),
    "musa_okumoto": lambda t, a, b: a * log(1 + b * t),
    "rayleigh": lambda t, a, b: a * (1 - exp(-((b * t) ** 2))),
    "burr3": lambda t, a, b, c: a * (1 + t**-c) ** -b if t else 0.0,
    "delayed_s": lambda t, a, b: a * (1 - (1 + b * t) * exp(-b * t)),
    "power_law": lambda t, a, b: a * t**b,
}
RATES = {
    "homogeneous": lambda t, a: a,
    "goel_okumoto": lambda t, a, b: a * b * exp(-b * t),
    "musa_okumoto": lambda t, a, b: a * b / (1 + b * t),
    "delayed_s": lambda t, a, b: a * b * b * t * exp(-b * t),
}


def mean_of(model, params):
    return lambda t: MEANS[model](t, **params)


def library_fit(model, times, stretches, end):
    fitted = fit(History.of(times, stretches, end), model)
    return (fitted.model, fitted.params) if fitted.status == "ok" else None


def weight_left(failures):
    return 1 / (1 + failures / 20)


class Restarts:
    def __init__(self, bet):
        self.bet, self.failures = bet, 0
        self.begun = [weight_left(0) - weight_left(1)]

    def stretch(self, expected, failures=0):
        self.begun = [stake * exp((1 - self.bet) * expected) * self.bet**failures for stake in self.begun]
        for _ in range(failures):
            self.failures += 1
            self.begun.append(weight_left(self.failures) - weight_left(self.failures + 1))

    def value(self):
        return sum(self.begun) + weight_left(self.failures + 1)


class Growth:
    def __init__(self, policy):
        self.objective, self.ratio = policy["objective"], policy["ratio"]
        self.thresholds = log(1 / policy["beta"]), log(1 / policy["alpha"])
        self.fitted_bet, self.bet = 1.0, 1 / self.ratio
        self.restarts, self.over = Restarts(1 / self.ratio), Restarts(self.ratio)
        self.ceiling = ceiling = policy.get("ceiling")
        if ceiling is not None:
            self.ceiling = mean_of(**ceiling) if isinstance(ceiling, dict) else lambda t: ceiling * t

    def ruled_out(self, t):
        return self.objective * t

    def stretch(self, start, end, failures=0):
        expected = self.objective * (end - start)
        self.fitted_bet *= exp((1 - self.bet) * expected) * self.bet**failures
        self.restarts.stretch(expected, failures)
        if self.ceiling:
            self.over.stretch(self.ceiling(end) - self.ceiling(start), failures)

    def penalise(self, failures):
        self.fitted_bet /= self.ratio ** (2 * failures)
        for _ in range(failures):
            self.restarts.stretch(0, 1)
        self.over.stretch(0, failures)

    def steer(self, t, failures, fitted):
        self.bet, rho = 1.0, 1 / self.ratio
        if t > 0:
            relative = (RATES[fitted[0]](t, **fitted[1]) if fitted else failures / t) / self.objective
            self.bet = 1.0 if relative >= 1 else min(max(relative, rho**2), rho)

    def evidence(self):
        return log((self.fitted_bet + self.restarts.value()) / 2), log(self.over.value()) if self.ceiling else None

    def lines(self, t):
        return None, None


class Wald:
    """Between two curves; the higher at t is the bad one."""

    def __init__(self, policy, one, other):
        alpha, beta = policy["alpha"], policy["beta"]
        self.thresholds = -log(beta / (1 - alpha)), log((1 - beta) / alpha)
        self.curves = one, other
        self.t, self.failures = 0.0, 0

    def ruled_out(self, t):
        return self.curves[1](t)

    def stretch(self, start, end, failures=0):
        self.t, self.failures = end, self.failures + failures

    def penalise(self, failures):
        self.failures += failures

    def steer(self, t, failures, fitted):
        pass

    def _apart(self, t):
        low, high = sorted(curve(t) for curve in self.curves)
        return high - low, log(self.ratio)

    def evidence(self):
        if (apart := self._apart(self.t)) is None:
            return None, None
        ratio = self.failures * apart[1] - apart[0]
        return -ratio, ratio

    def lines(self, t):
        if (apart := self._apart(t)) is None:
            return None, None
        return (apart[0] - self.thresholds[0]) / apart[1], (apart[0] + self.thresholds[1]) / apart[1]


class Band(Wald):
    def __init__(self, policy):
        super().__init__(policy, None, None)
        self.policy = policy
        self._centre_on(policy.get("params"))

    def steer(self, t, failures, fitted):
        if "params" not in self.policy:
            self._centre_on(fitted and fitted[1])

    def _centre_on(self, params):
        policy, self.curves = self.policy, None
        if params:
            moved = "bc" if policy["model"] == "burr3" else "b"
            steps = {name: policy.get("delta") or policy["relative_delta"] * params[name] for name in moved}
            if all(params[name] > steps[name] for name in moved):
                edges = [{name: params[name] + side * steps[name] for name in moved} for side in (-1, 1)]
                self.curves = [mean_of(policy["model"], params | edge) for edge in edges]

    def _apart(self, t):
        low, high = sorted(curve(t) for curve in self.curves) if self.curves else (0, 0)
        return (high - low, log(high / low)) if 0 < low < high else None


def _test_for(policy):
    if policy["test"] in ("growth", "band"):
        return Growth(policy) if policy["test"] == "growth" else Band(policy)
    if policy["test"] == "baseline":
        ratio, good = policy["ratio"], mean_of(policy["model"], policy["params"])
    elif "rate" in policy:
        ratio = policy["ratio"]
        good = mean_of("homogeneous", {"a": policy["rate"] * log(ratio) / (ratio - 1)})
    else:
        ratio, good = policy["bad_rate"] / policy["good_rate"], mean_of("homogeneous", {"a": policy["good_rate"]})
    test = Wald(policy, good, lambda t: ratio * good(t))
    test.ratio = ratio
    return test


class Twin:
    """Takes events in order of position. `evidence` stands still once there is a decision."""

    def __init__(self, policy, fitter=library_fit):
        self.policy, self.fitter, self.test = policy, fitter, _test_for(policy)
        self.least, self.budget = policy.get("min_exposure", 0.0), policy.get("max_exposure", inf)
        self.t, self.failures = 0.0, 0
        self.times, self.stretches, self.fitted, self.next_fit = [], [], None, 5
        self.decision, self.reason, self.decided_at = "continue", None, None
        self.relapse = None

    def heartbeat(self, t):
        if self.decision == "continue":
            end = min(t, self.budget)
            if self.policy["test"] == "band":
                self.test.stretch(self.t, end)
                self._judge(end, may_accept=True)
            else:
                self._quiet(end)
            if self.decision == "continue" and t >= self.budget:
                self._decide("reject", "budget_exhausted", end)
        self._watch_for_relapse(t, 0)
        self.t = t

    def failure(self, t):
        band = self.policy["test"] == "band"
        if t > self.budget:
            self.heartbeat(t)
        elif not band:
            self._up_to(t)
        self.times.append(t)
        self._count(t, 1, may_accept=band)

    def counted(self, t, failures):
        self.stretches.append((self.t, t, failures))
        self._count(t, failures, may_accept=t <= self.budget and (self.t < t or self.policy["test"] == "band"))

    def _up_to(self, t):
        if self.decision == "continue":
            self._quiet(t)
        self._watch_for_relapse(t, 0)
        self.t = t

    def _accepts_at(self, t):
        ahead = deepcopy(self.test)
        ahead.stretch(self.t, t)
        return t >= self.least and ahead.evidence()[0] >= ahead.thresholds[0]

    def _quiet(self, end):
        low, accepted = self.t, end > self.t and self._accepts_at(end)
        for _ in range(60 if accepted else 0):
            middle = (low + end) / 2
            low, end = (low, middle) if self._accepts_at(middle) else (middle, end)
        self.test.stretch(self.t, end)
        self.t = end
        if accepted:
            self._decide("accept", "accept_boundary", end)

    def _count(self, t, failures, may_accept):
        self.failures += failures
        if self.failures >= self.next_fit:
            self.next_fit = self.failures + ceil(self.failures / 10)
            self.fitted = self.fitter(self.policy.get("model", "auto"), self.times, self.stretches, t)
        if self.decision == "accept" and self.relapse and t <= self.decided_at[0]:
            self.decision, self.reason, self.decided_at, self.relapse = "continue", None, None, None
            self.test.penalise(failures)
            self.test.steer(t, self.failures, self.fitted)
            self._judge(t, may_accept=False)
        elif self.decision == "continue":
            self.test.stretch(self.t, t, failures)
            self.test.steer(t, self.failures, self.fitted)
            self._judge(t, may_accept)
            if self.decision == "continue" and t >= self.budget:
                self._decide("reject", "budget_exhausted", t)
        else:
            self._watch_for_relapse(t, failures)
        self.t = t

    def _judge(self, t, may_accept):
        accept, reject = self.test.evidence()
        if reject is not None and reject >= self.test.thresholds[1]:
            self._decide("reject", "reject_boundary", t)
        elif may_accept and accept is not None and accept >= self.test.thresholds[0] and t >= self.least:
            self._decide("accept", "accept_boundary", t)

    def _decide(self, decision, reason, t):
        self.decision, self.reason, self.decided_at = decision, reason, (t, self.failures)
        if decision == "accept" and self.policy["test"] != "band":
            self.relapse = Restarts(self.test.ratio)

    def _watch_for_relapse(self, t, failures):
        if self.decision == "accept" and self.relapse:
            self.relapse.stretch(self.test.ruled_out(t) - self.test.ruled_out(self.t), failures)
            if self.relapse.value() >= 1 / self.policy["alpha"]:
                self._decide("reject", "regressed", t)

    def evidence(self):
        accept, reject = self.test.evidence()
        return accept, log(self.relapse.value()) if self.relapse else reject
