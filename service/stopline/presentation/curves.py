"""A growth model's curve, for a reader who does not know the models by name."""

from collections.abc import Mapping

from stopline.presentation.numbers import number

_SHAPES = {
    "homogeneous": "a steady failure rate",
    "goel_okumoto": "a fixed stock of faults, found ever more slowly",
    "imperfect_debugging": "a stock of faults to which some fixes add",
    "musa_okumoto": "a failure rate that falls ever more slowly",
    "power_law": "a failure rate that changes with a power of the testing done",
    **dict.fromkeys(("rayleigh", "delayed_s", "inflection_s"), "a failure rate that may rise at first, and then falls"),
}


def curve_shape(model: str) -> str:
    return _SHAPES.get(model, "a stock of faults found at a changing pace")


def curve_values(params: Mapping[str, float]) -> str:
    return ", ".join(f"{name} = {number(value)}" for name, value in sorted(params.items()))


def curve_in_words(model: str, params: Mapping[str, float]) -> str:
    return f"{curve_shape(model)}; {curve_values(params)}"
