"""The reliability growth models, by name.

Each is the hypothesis that failures are a Poisson process whose mean by exposure t ≥ 0 is the model's `formula`.
Parameters are positive, except that c may be 0 for `inflection_s`, and lies in [0, 1) for `imperfect_debugging`.

Sources: `goel_okumoto`, `imperfect_debugging`, `musa_okumoto`, `rayleigh` and `burr3` are as in the five papers listed
in docs/methods.md. `homogeneous` and `power_law` are powers of t, and the rest are a times a distribution function.
"""

from collections.abc import Mapping

import numpy as np

from stopline.stats.history import Floats
from stopline.stats.models import flexible, simple
from stopline.stats.models.base import Curve

__all__ = ["AUTO", "MODELS", "Curve", "curve", "mean_values"]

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
    return kind(**{**kind.given, **params}) if kind.given else kind(**params)


def mean_values(model: str, params: Mapping[str, float], t: Floats) -> Floats:
    """Failures expected by each exposure in `t`."""
    kind = MODELS[model]
    with np.errstate(all="ignore"):
        return params["a"] * kind.shape(t, params.get("b"), params.get("c", kind.given.get("c")))
