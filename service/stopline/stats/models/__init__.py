"""The reliability growth models, by name.

Each is the hypothesis that failures are a Poisson process whose mean by exposure t ≥ 0 is the model's `formula`.
Parameters are positive, except that c may be 0 for `inflection_s`, and lies in [0, 1) for `imperfect_debugging`.

Sources: `goel_okumoto`, `imperfect_debugging`, `musa_okumoto`, `rayleigh` and `burr3` are as in the five papers listed
in docs/methods.md. `homogeneous` and `power_law` are powers of t, and the rest are a times a distribution function.
"""

from stopline.stats.models.base import Curve
from stopline.stats.models.by_name import AUTO, MODELS, curve, mean_values

__all__ = ["AUTO", "MODELS", "Curve", "curve", "mean_values"]
