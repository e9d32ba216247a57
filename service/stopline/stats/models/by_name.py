"""Every model, by its name."""

from collections.abc import Mapping

import numpy as np

from stopline.stats.history import Floats
from stopline.stats.models import flexible, simple
from stopline.stats.models.base import Curve

_ALL: tuple[type[Curve], ...] = (
    simple.Homogeneous,
    simple.GoelOkumoto,
    simple.ImperfectDebugging,
    simple.MusaOkumoto,
    simple.Rayleigh,
    flexible.Burr3,
    simple.DelayedS,
    simple.PowerLaw,
    flexible.Weibull,
    flexible.Gamma,
    flexible.InflectionS,
    flexible.Lognormal,
    flexible.Loglogistic,
    flexible.Pareto,
)
MODELS = {model.name: model for model in _ALL}
AUTO = ("homogeneous", "goel_okumoto", "musa_okumoto", "delayed_s")


def curve(model: str, params: Mapping[str, float]) -> Curve:
    """The named model at these parameters. One that is given rather than estimated may be left out."""
    kind = MODELS[model]
    return kind(params["a"], params.get("b", 0.0), params.get("c", kind.given.get("c", 0.0)))


def mean_values(model: str, params: Mapping[str, float], t: Floats) -> Floats:
    """Failures expected by each exposure in `t`."""
    kind = MODELS[model]
    with np.errstate(all="ignore"):
        return params["a"] * kind.shape(t, params.get("b"), params.get("c", kind.given.get("c")))
