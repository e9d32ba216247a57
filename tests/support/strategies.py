"""Random policies and events, sound and unsound."""

from hypothesis import strategies as st

from tests.support.engine import GROWTH, WALD

CURVE = {"model": "goel_okumoto", "params": {"a": 60, "b": 0.02}}
GUARANTEED = [
    WALD,
    WALD | {"min_exposure": 6, "max_exposure": 30},
    GROWTH,
    GROWTH | {"ceiling": 2, "max_exposure": 60},
    GROWTH | {"ceiling": CURVE, "min_exposure": 9, "model": "goel_okumoto"},
    {"test": "baseline", "max_exposure": 80, **CURVE},
]
UNGUARANTEED = [
    {"test": "band", "relative_delta": 0.5, **CURVE},
    {"test": "band", "relative_delta": 0.5, "model": "musa_okumoto", "limits": "paper"},
    {"test": "watch"},
]
guaranteed_policies = st.sampled_from(GUARANTEED)
policies = st.sampled_from(GUARANTEED + UNGUARANTEED)
gaps = st.sampled_from([0, 0.01, 0.3, 1, 2.5, 7]) | st.floats(0.001, 4)


@st.composite
def feeds(draw):
    """One component's events, each with an id: late, unpositioned and refused ones, resets and closes among them."""
    kind, at, events = draw(st.sampled_from(["at", "elapsed", "timestamp"])), 0.0, []
    types = st.sampled_from(["failure"] * 18 + ["progress"] * 9 + ["start", "reset", "close"])
    oddities = st.sampled_from([None] * 12 + ["late", "late", "unpositioned", "unit"])
    steps = st.tuples(types, gaps, st.integers(0, 3), oddities)
    for number, (type_, gap, count, oddity) in enumerate(draw(st.lists(steps, min_size=1, max_size=60))):
        at += gap
        position = at / 3 if oddity == "late" else at
        event = {"type": type_, "id": str(number)} | ({"failures": count} if type_ == "progress" else {})
        if type_ in ("failure", "progress") and oddity != "unpositioned":
            minutes = round(position * 20)
            stamp = f"2026-03-{1 + minutes // 1440:02}T{minutes // 60 % 24:02}:{minutes % 60:02}:00Z"
            event[kind] = {"at": position, "elapsed": gap, "timestamp": stamp}[kind]
        events.append(event | ({"unit": "laps"} if oddity == "unit" else {}))
    return events
