"""The forecast band holds what it says it holds. `pytest -s` prints the shares."""

import numpy as np
import pytest

from stopline.stats.history import History
from stopline.stats.models import mean_values
from stopline.stats.prediction import predict

NOW, AHEAD, CAMPAIGNS = 100, 50, 500
# Each has about 100 failures by now.
TRUTHS = {
    "homogeneous": {"a": 1},
    "goel_okumoto": {"a": 115, "b": 0.02},
    "musa_okumoto": {"a": 40, "b": 0.11},
    "delayed_s": {"a": 110, "b": 0.04},
}


@pytest.mark.parametrize("model", TRUTHS)
def test_the_band_holds_about_nine_futures_in_ten(model):
    chance, grid = np.random.default_rng(7), np.linspace(0, NOW + AHEAD, 3001)
    means, held = mean_values(model, TRUTHS[model], grid), 0
    for _ in range(CAMPAIGNS):
        times = np.interp(chance.uniform(0, means[-1], chance.poisson(means[-1])), means, grid)
        (band,) = predict(History.of(times[times <= NOW], end=NOW), "auto", None, [AHEAD])
        held += band.fewest <= (times > NOW).sum() <= band.most
    print(f"{model}: {held / CAMPAIGNS:.1%}")
    # Three standard errors under 90%. Doubt about the model widens the band, but it must not hold everything.
    assert 0.86 <= held / CAMPAIGNS <= 0.985
