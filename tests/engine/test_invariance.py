"""Batching, heartbeats, repeats and a save and restore change no decision."""

import json
from itertools import accumulate

from hypothesis import given, settings
from hypothesis import strategies as st

from stopline.contract.parsing import parse_record
from tests.support.engine import Rig
from tests.support.strategies import feeds, gaps, guaranteed_policies, policies


def outcome(rig):
    return [each.model_dump_json() for each in (*rig.verdicts, rig.status, rig.component.record())]


def decisions(rig):
    return [each.model_dump(exclude={"guaranteed", "signals", "summary"}) for each in (*rig.verdicts, rig.status)]


def plainly(policy, events):
    rig = Rig(policy)
    for event in events:
        rig.send(**event)
    return rig


@given(policies, feeds(), st.integers(1, 20))
def test_batching(policy, events, size):
    rig = Rig(policy)
    for first in range(0, len(events), size):
        record = json.dumps([{"component": "x"} | event for event in events[first : first + size]])
        for item in parse_record(record.encode()):
            rig.take(item)
    assert outcome(rig) == outcome(plainly(policy, events))


@settings(max_examples=200)
@given(policies, feeds(), st.integers(1, 5))
def test_a_save_and_restore_at_any_point(policy, events, every):
    rig = Rig(policy)
    for number, event in enumerate(events):
        rig.send(**event)
        if number % every == 0:
            rig.reload()
    assert outcome(rig) == outcome(plainly(policy, events))


@given(policies, feeds(), st.randoms())
def test_repeats(policy, events, random):
    """An earlier run's failure cannot always be told from a new one, so it alone may cost the guarantee."""
    rig, taken, doubted = Rig(policy), [], False
    for event in events:
        refusals = len(rig.refusals)
        if rig.send(**event) is not None and len(rig.refusals) == refusals:
            taken.append((event, rig.status.run))
        for repeat, run in random.sample(taken, min(2, len(taken))):
            if (verdicts := rig.send(**repeat)) is not None:
                assert verdicts == [] and (doubted or run < rig.status.run)
                doubted = True
    assert (decisions if doubted else outcome)(rig) == (decisions if doubted else outcome)(plainly(policy, events))


@settings(max_examples=200)
@given(guaranteed_policies, st.lists(st.tuples(gaps, st.lists(st.floats(0, 1), max_size=3)), min_size=1, max_size=50))
def test_heartbeats_in_failure_free_stretches(policy, stretches):
    quiet, chatty, start = Rig(policy), Rig(policy), 0.0
    for at, (_, shares) in zip(accumulate(gap for gap, _ in stretches), stretches, strict=True):
        for share in sorted(shares):
            chatty.beat(min(at, start + share * (at - start)))
        quiet.send(at=at)
        chatty.send(at=at)
        start = at
        for field in ("decision", "reason", "decided_at", "evidence", "guaranteed"):
            assert getattr(chatty.status, field) == getattr(quiet.status, field)


@given(policies, feeds())
def test_every_failure_is_counted_or_refused_and_verdicts_are_in_order(policy, events):
    events = [event for event in events if event["type"] not in ("reset", "close")] or [{"type": "start"}]
    rig = plainly(policy, events)
    sent = sum(event.get("failures", event["type"] == "failure") for event in events)
    assert rig.status.failures + sum(refusal.claimed for refusal in rig.refusals) == sent
    assert [verdict.seq for verdict in rig.verdicts] == list(range(1, len(rig.verdicts) + 1))
    assert len({verdict.id for verdict in rig.verdicts}) == len(rig.verdicts)
    for verdict in rig.verdicts:
        if verdict.decision == "accept":
            assert verdict.evidence.accept.value >= verdict.evidence.accept.threshold
            assert verdict.decided_at.exposure <= verdict.exposure
