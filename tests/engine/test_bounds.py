"""State stays bounded and finite, whatever is sent."""

import json
import math
import random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from stopline.contract.events import Event
from stopline.contract.policies import Policy
from stopline.contract.policy_fields import MODEL_PARAMETERS
from stopline.engine.ledger import Ledger
from stopline.engine.offline import histories
from stopline.engine.policy_book import PolicyBook
from stopline.stats.fitting import rank
from stopline.stats.models import MODELS
from stopline.storage.codec import load, save
from tests.support.engine import GROWTH, WALD, Rig


def test_the_fullest_state_of_bare_events_is_within_256_kib():
    name, rng = "😀" * 200, random.Random(1)
    policy = Policy(match=f"{name}/{name}", unit="😀" * 40, ceiling=9e9, mission=1 / 3, **GROWTH)
    ledger, largest = Ledger(PolicyBook([policy])), 0
    for n in range(1, 9000):
        kind = {"type": "progress", "failures": 999_999} if n % 3 == 0 else {}
        tally = {"source": str(n), "total": 10**15 - 1} if n < 40 else None
        at = n + rng.random() if n % 11 else n * rng.random()
        ledger.take(Event(campaign=name, component=name, at=at, id=str(n), tally=tally, **kind), 1e9 / 7)
        if n > 4096 and n % 50 == 0:
            largest = max(largest, len(save(ledger.components[f"{name}/{name}"])))
    assert 150 * 1024 < largest <= 256 * 1024


def test_distinct_signatures_incidents_and_builds_leave_the_state_bounded():
    rig, sizes = Rig(WALD | {"count": "new_signatures", "model": "homogeneous"}), []
    for n in range(10_000, 20_481):
        rig.send(at=(n - 9_999) * 2, id=str(n), signature=f"crash-{n}", incident=f"i{n}", build=f"b{n}")
        if n > 17_000 and n % 1024 == 0:
            sizes.append(rig.size())
    assert max(sizes) <= 1.05 * min(sizes) and max(sizes) < 1024 * 1024
    assert rig.status.failures == 10_481  # past the bound on remembered signatures, each still counts


def test_large_reports_shorten_the_history_and_not_the_counts():
    rig, names = Rig(GROWTH), [f"{n:0100}" for n in range(1000)]
    for n in range(100):
        rig.send(at=n, signature=names)
    assert rig.size() < 5 * 1024 * 1024 and rig.status.failures == 100 > len(rig.record.failures) >= 20


def test_merging_keeps_every_failure_and_barely_moves_the_fit():
    rng = random.Random(2)
    times = sorted(-100 * math.log(1 - 0.9 * rng.random()) for _ in range(25_000))
    rig = Rig({"test": "watch", "model": "goel_okumoto"})
    events = [Event(component="x", at=at) for at in times]
    for event in events:
        rig.take(event)
    record = rig.component.record()
    assert len(record.times) <= 1024 and len(record.stretches) <= 512
    assert len(record.times) + sum(each.failures for each in record.stretches) == 25_000
    (merged,) = rank(rig.component.run.assessment.log.history(times[-1]), "goel_okumoto")
    (whole,) = rank(histories(events)["default/x"], "goel_okumoto")
    assert merged.params == pytest.approx(whole.params, rel=1e-3)  # a tenth of the estimates' own standard error


def test_the_contract_names_the_models_that_exist():
    assert {name: set(params) for name, params in MODEL_PARAMETERS.items()} == {
        name: {*model.parameters, *model.given} for name, model in MODELS.items()
    }


rates = st.sampled_from([1e-30, 1e-9, 0.02, 1, 7, 1e9, 1e30])
risks = st.sampled_from([1e-12, 0.05, 0.49])
ratios = st.sampled_from([1.001, 2, 1e6])
positions = st.sampled_from([0, 5e-324, 1e-300, 1e-6, 0.5, 1, 1.0000000001, 3, 1e12, 1e18])


@st.composite
def extreme_policies(draw):
    model = draw(st.sampled_from(sorted(MODEL_PARAMETERS)))
    params = {name: draw(rates) for name in MODEL_PARAMETERS[model]}
    if model == "imperfect_debugging":
        params["c"] = 0.5
    curve = {"model": model, "params": params}
    own = [
        {"objective": draw(rates), "ratio": draw(ratios), "ceiling": draw(rates | st.just(curve) | st.none())},
        {"objective": draw(rates), "model": model, "limits": "paper"},
        {"test": "wald", "rate": draw(rates), "ratio": draw(ratios)},
        {"test": "wald", "good_rate": 1e-30, "bad_rate": 1e30},
        {"test": "baseline", "ratio": draw(ratios), "max_exposure": 1e18, **curve},
    ]
    if model != "homogeneous":
        own += [{"test": "band", "relative_delta": 0.9, **each} for each in (curve, {"model": model})]
    return draw(st.sampled_from(own)) | {"alpha": draw(risks), "beta": draw(risks)}


def refuse_constant(name):
    raise AssertionError(f"{name} in JSON")


@settings(max_examples=300)
@given(
    extreme_policies(),
    st.sampled_from(["at", "elapsed"]),
    st.lists(st.tuples(positions, st.sampled_from([None, None, 0, 2, 1_000_000, "refused"])), min_size=1, max_size=14),
)
def test_no_extreme_policy_or_event_poisons_a_component(policy, kind, steps):
    rig = Rig(policy)
    for position, count in steps:
        if count == "refused":
            rig.refuse(1_000_000)
        else:
            rig.send(**{kind: position}, **({} if count is None else {"type": "progress", "failures": count}))
    for shown in (*rig.verdicts, rig.status, rig.component.record()):
        json.loads(json.dumps(shown.model_dump()), parse_constant=refuse_constant)
    assert load(save(rig.component)).status() == rig.status
