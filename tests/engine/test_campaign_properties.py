"""What holds for any campaign of rigs and jobs, whatever its order, repeats, restarts and dismissals."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from stopline.engine import step_log
from tests.support.engine import GROWTH, WALD, Rig
from tests.support.strategies import GUARANTEED

SIGNATURES = ["lab", "a", "b"]
MORE = [{"test": "watch"}, GROWTH | {"count": "new_signatures"}, WALD | {"quarantine": ["b"]}]
policies = st.sampled_from(GUARANTEED + MORE)
lengths = st.sampled_from([0.25, 0.5, 1, 3])  # exact in binary, so that no order of adding them rounds


@st.composite
def sessions(draw, name):
    """One rig's events in its own order, and the failures and exposure that are really in them."""
    by_counter, at, failures = draw(st.booleans()), draw(st.sampled_from([0, 500])), 0
    events, start = [{"type": "join", "at": at}], at
    steps = draw(st.lists(st.tuples(lengths, st.sampled_from([0, 0, 0, 1, 2, "exact"])), min_size=1, max_size=8))
    for number, (length, count) in enumerate(steps, 1):
        at += length
        event = {"at": at} if by_counter else {"elapsed": length}
        if count == "exact" and number < len(steps):
            events.append(event | {"type": "failure", "signature": draw(st.sampled_from(SIGNATURES))})
            failures += 1
        else:
            count = 1 if count == "exact" else count
            event |= {"type": "leave" if number == len(steps) else "progress", "failures": count}
            events.append(event | ({"signature": draw(st.sampled_from(SIGNATURES))} if count else {}))
            failures += count
    return [event | {"source": name, "id": str(number)} for number, event in enumerate(events)], failures, at - start


@st.composite
def labs(draw):
    """Several rigs' sessions, interleaved in any way."""
    drawn = [draw(sessions(f"rig-{n}")) for n in range(draw(st.integers(1, 4)))]
    turns = draw(st.permutations([n for n, (events, _, _) in enumerate(drawn) for _ in events]))
    queues = [iter(events) for events, _, _ in drawn]
    return [next(queues[n]) for n in turns], sum(each[1] for each in drawn), sum(each[2] for each in drawn)


@settings(max_examples=150)
@given(st.sampled_from(GUARANTEED), labs(), st.randoms())
def test_lateness_repeats_and_restarts_lose_no_failure_and_add_no_exposure(policy, lab, random):
    events, failures, exposure = lab
    rig, plain = Rig(policy), Rig(policy)
    for number, event in enumerate(events):
        plain.send(**event)
        rig.send(**event)
        assert rig.send(**random.choice(events[: number + 1])) is None
        if random.random() < 0.3:
            rig.reload()
        assert rig.status.exposure <= exposure
    assert (rig.status.failures, rig.status.exposure, rig.status.sources.open) == (failures, exposure, 0)
    assert rig.verdicts == plain.verdicts and rig.record == plain.record


@settings(max_examples=150)
@given(sessions("rig"), st.data())
def test_one_of_a_source_s_own_reports_may_be_overtaken(session, data):
    events, failures, exposure = session
    late = data.draw(st.integers(0, len(events) - 2))
    events.insert(data.draw(st.integers(late + 1, len(events) - 1)), events.pop(late))
    rig = Rig(WALD)
    for event in events:
        rig.send(**event)
    assert rig.status.failures + rig.status.refused >= failures
    assert rig.status.exposure + rig.status.sources.waiting_exposure <= exposure


@st.composite
def streams(draw):
    """Events with no source: late ones, ones with no position and refused ones among them."""
    at, events = 0.0, []
    kinds = st.sampled_from(["exact"] * 4 + ["clean"] * 3 + ["counted", "late", "unplaced", "refused"])
    for kind, length in draw(st.lists(st.tuples(kinds, lengths), min_size=1, max_size=40)):
        at += length * (kind in ("exact", "clean", "counted"))
        event = {"at": {"late": at / 2, "unplaced": None}.get(kind, at), "signature": draw(st.sampled_from(SIGNATURES))}
        if kind in ("clean", "counted", "refused"):
            event |= {"type": "progress", "failures": 2 * (kind == "counted")}
        events.append(event | ({"unit": "laps", "at": at} if kind == "refused" else {}))
    return events


def without_its_failures(event):
    """A source's failure ends no stretch, and its position only moves exposure that the next report brings too."""
    if event.get("type") == "failure" and "source" in event:
        return None
    return event | {"type": event.get("type", "progress"), "failures": 0}


def judged(rig):
    return rig.status.model_dump(include={"decision", "reason", "decided_at", "evidence", "failures", "exposure"})


@settings(max_examples=300)
@given(policies, streams() | labs().map(lambda lab: lab[0]), st.data())
def test_a_run_with_a_dismissal_equals_one_that_never_had_those_failures(policy, events, data):
    when, reloads = data.draw(st.integers(0, len(events) - 1)), data.draw(st.booleans())
    rig, never, kept = (Rig(policy | {"unit": "hours"}) for _ in range(3))
    carried = {}
    for each in (rig, never, kept):
        each.send(type="start")
    for number, event in enumerate(events):
        rig.send(**event)
        kept.send(**event)
        if number <= when and event.get("signature") == "lab":
            if (plain := without_its_failures(event)) is None:
                carried[event["source"]] = carried.get(event["source"], 0) + event.get("elapsed", 0)
                event = {"type": "start"}
            else:
                event = plain | {"type": "progress" if plain["type"] == "failure" else plain["type"]}
        if "elapsed" in event:
            event = event | {"elapsed": event["elapsed"] + carried.pop(event["source"], 0)}
        never.send(**event)
        if number == when:
            rig.dismiss(signature="lab")
        if reloads:
            rig.reload()
        if number >= when:
            assert judged(rig) == judged(never)
    assert rig.status.guaranteed == never.status.guaranteed
    if rig.status.dismissals:
        assert rig.status.without_dismissals.model_dump().items() <= kept.status.model_dump().items()
        rig.restore(signature="lab")
        assert rig.status.model_dump(exclude={"dismissals"}) == kept.status.model_dump(exclude={"dismissals"})
        assert rig.record.model_dump(exclude={"dismissals", "status"}) == kept.record.model_dump(
            exclude={"dismissals", "status"}
        )


@settings(max_examples=100)
@given(policies, st.lists(st.sampled_from([None] * 5 + SIGNATURES), min_size=1, max_size=60), st.booleans())
def test_in_runs_it_equals_one_that_never_made_those_runs(policy, outcomes, as_jobs):
    rig, never = (Rig(policy | {"unit": "runs"}) for _ in range(2))
    for each in (rig, never):
        each.send(type="start")
        for number, signature in enumerate(outcomes):
            if each is rig or signature != "lab":
                outcome = {"elapsed": 1, "failures": int(bool(signature)), "signature": signature}
                if as_jobs:
                    each.join(str(number))
                each.leave(str(number), **outcome) if as_jobs else each.beat(**outcome)
    rig.dismiss(signature="lab")
    assert judged(rig) == judged(never)


@settings(max_examples=100)
@given(policies, streams() | labs().map(lambda lab: lab[0]))
def test_folding_again_from_a_saved_fold_changes_nothing(policy, events):
    whole = Rig(policy | {"unit": "hours"})
    for event in events:
        whole.send(**event)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(step_log, "FAILURES_KEPT", 3)
        rig = Rig(policy | {"unit": "hours"})
        for number, event in enumerate([*events, {"id": "mark"}]):
            rig.send(**event)
            if number % 4 == 0:
                rig.reload()
        rig.dismiss(id="mark")
    assert judged(rig) == judged(whole) and rig.status.dismissed == 1
