"""Comparing nested results whose numbers may differ in their last digits."""

import pytest


def nearly(value, rel=1e-7):
    """Equal to the same structure with its floats rounded differently."""
    if isinstance(value, dict):
        return {name: nearly(each, rel) for name, each in value.items()}
    if isinstance(value, list):
        return [nearly(each, rel) for each in value]
    return pytest.approx(value, rel=rel, abs=1e-9) if isinstance(value, float) else value
