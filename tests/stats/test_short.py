"""The loops over a short history give what numpy gives."""

import numpy as np
import pytest

from stopline.engine import failure_log
from stopline.engine.failure_log import FailureLog
from stopline.stats import diagnostics, dispersion
from stopline.stats import history as history_module
from stopline.stats.fitting import rank
from stopline.stats.models import curve
from stopline.stats.sequential import mixture
from tests.support.rounding import nearly


def figures(times, end):
    log = FailureLog()
    for t in times:
        log.add_time(t)
    history, found = log.history(end), {}
    for model in ("homogeneous", "goel_okumoto", "musa_okumoto", "delayed_s", "power_law", "rayleigh"):
        (fitted,) = rank(history, model)
        trend = fitted.params and curve(model, fitted.params)
        spreads = [each and [each.ratio, each.error] for each in dispersion.dispersion(history, trend)]
        found[model] = [fitted.status, fitted.params, fitted.loglik, fitted.rate_error, spreads]
        found[model] += [diagnostics.goodness_of_fit(history, fitted)]
    found["shown"] = [mixture.RatesRuledOut(0.5, burst, end, log.places(), 1).lowest(20) for burst in (1.0, 3.0)]
    return found


@pytest.mark.parametrize("seed", range(40))
def test_loops_agree_with_numpy(seed, monkeypatch):
    random = np.random.default_rng(seed)
    times = np.sort(random.random(random.integers(1, 150)) ** random.uniform(0.5, 5)) * 10.0 ** random.integers(-6, 9)
    times = [0.0] * (seed % 7 == 0) + times.repeat(1 + (seed % 5 == 0)).tolist()
    both = []
    for short in (0, 1000):
        for module in (failure_log, history_module):
            monkeypatch.setattr(module, "SHORT", short)
        log = FailureLog()
        log.add_time(1.0)
        assert (log.history(1.0).listed is None) == (log.places().listed is None) == (short == 0)
        both.append(figures(times, times[-1] * (1 + seed % 3)))
    assert both[0] == nearly(both[1])
