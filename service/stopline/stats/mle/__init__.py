"""Maximum likelihood for a Poisson process with mean m(t), observed up to T.

The log-likelihood is Σ ln m′(t) over exact times, plus Σ [k·ln(m(end) − m(start)) − ln k!] over stretches of k
failures, less m(T). The multiplier has a closed form given the shape, so only the shape is searched for. Parameters are
positive; where the likelihood is greatest at a limit of theirs, the result is a status and no estimate.
"""

from collections.abc import Callable
from functools import partial

from stopline.stats.coordinates import COORDINATES
from stopline.stats.fitted import Fitted
from stopline.stats.mle import exponential_family, flexible, logarithmic
from stopline.stats.sample import Sample

MAXIMISERS: dict[str, Callable[[Sample], Fitted]] = {
    "homogeneous": exponential_family.homogeneous,
    "goel_okumoto": exponential_family.goel_okumoto,
    "musa_okumoto": logarithmic.musa_okumoto,
    "rayleigh": exponential_family.rayleigh,
    "delayed_s": exponential_family.delayed_s,
    "power_law": exponential_family.power_law,
    **{model: partial(flexible.maximise, model) for model in COORDINATES},
}
