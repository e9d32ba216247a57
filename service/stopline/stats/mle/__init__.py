"""Maximum likelihood. The multiplier has a closed form given the shape, so only the shape is searched for."""

from collections.abc import Callable
from functools import partial

from stopline.stats.fitted import Fitted
from stopline.stats.mle import flexible, logarithmic, tilted
from stopline.stats.sample import Sample
from stopline.stats.surfaces import SURFACES

MAXIMISERS: dict[str, Callable[[Sample], Fitted]] = {
    "homogeneous": tilted.homogeneous,
    "goel_okumoto": tilted.goel_okumoto,
    "musa_okumoto": logarithmic.musa_okumoto,
    "rayleigh": tilted.rayleigh,
    "delayed_s": tilted.delayed_s,
    "power_law": tilted.power_law,
    **{model: partial(flexible.maximise, model) for model in SURFACES},
}
