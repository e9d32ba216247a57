"""The rules that turn events into counts and exposure."""

import pytest
from pytest import approx

from stopline.contract.dead_letters import Refusal
from stopline.contract.events import Event
from stopline.contract.policies import Policy
from stopline.contract.status import CampaignStatus
from stopline.engine.ledger import Ledger
from stopline.engine.policy_book import PolicyBook
from tests.support.engine import KEY, WALD, WALD_CLEAN_ACCEPT, WALD_COST_OF_A_FAILURE, Rig


def stamp(minutes):
    return f"2026-03-{1 + minutes // 1440:02}T{minutes // 60 % 24:02}:{minutes % 60:02}:00Z"


def test_the_three_kinds_of_position_agree():
    by_at, by_elapsed, by_time = Rig(WALD), Rig(WALD), Rig(WALD)
    by_time.send(type="start", timestamp=stamp(0))
    for minutes in (45, 90, 135):
        by_at.send(at=minutes, unit="min")
        by_elapsed.send(elapsed=0.75, timestamp=stamp(9000))
        by_time.send(timestamp=stamp(minutes))
    for rig in (by_at, by_elapsed, by_time):
        assert (rig.status.exposure, rig.status.failures) == approx((2.25, 3))
        assert rig.status.evidence.accept.value == approx(by_at.status.evidence.accept.value)


def test_a_long_gap_adds_no_exposure_and_late_stamps_skip_it():
    rig = Rig({"test": "watch"})
    for minutes in (0, 60, 1440, 1470):
        rig.beat(timestamp=stamp(minutes))
    assert rig.status.exposure == 1.5 and "gap" in rig.signals
    for minutes in (30, 700, 1455):
        rig.send(timestamp=stamp(minutes))
    assert rig.component.record().times == [0.5, 1, 1.25]


def test_max_gap_may_be_a_duration():
    rig = Rig({"test": "watch", "unit": "minutes", "max_gap": "2 days"})
    for minutes in (0, 1440):
        rig.beat(timestamp=stamp(minutes))
    assert rig.status.exposure == 1440


def test_a_stamped_start_does_not_commit_the_run_to_timestamps():
    rig = Rig(WALD)
    rig.send(type="start", timestamp=stamp(0))
    rig.send(at=2)
    assert (rig.status.exposure, rig.refusals) == (2, [])


@pytest.mark.parametrize(
    ("policy", "event", "cause"),
    [
        ({}, {"elapsed": 1}, "positioned by 'at'"),
        ({}, {"timestamp": stamp(0)}, "positioned by 'at'"),
        ({}, {"at": 2, "unit": "runs"}, "'runs' cannot be converted to the policy's 'hours'"),
        ({"unit": "runs"}, {"at": 2, "unit": "s"}, "cannot be converted"),
    ],
)
def test_a_position_of_another_kind_or_unit_is_refused(policy, event, cause):
    rig = Rig(WALD | policy)
    rig.beat(1)
    rig.send(**event)
    assert cause in rig.refusals[0].cause
    assert (rig.status.exposure, rig.status.failures, rig.status.refused) == (1, 0, 1)


def test_timestamps_need_a_unit_of_time():
    rig = Rig(WALD, unit="runs")
    rig.send(timestamp=stamp(0))
    assert "measures time" in rig.refusals[0].cause


def test_watch_adopts_the_first_unit_it_sees():
    rig = Rig({"test": "watch"})
    rig.beat(elapsed=2, unit="Runs")
    rig.beat(elapsed=1, unit="run")
    rig.beat(elapsed=1, unit="hours")
    assert (rig.status.unit, rig.status.exposure, rig.status.refused) == ("runs", 3, 1)


def test_a_failure_without_a_position_counts_at_once_and_is_tested_with_the_next_stretch():
    rig = Rig(WALD)
    rig.send()
    assert rig.status.failures == 1 and "untested_failures" in rig.signals
    rig.beat(WALD_CLEAN_ACCEPT + 0.1)
    assert rig.status.decision == "continue"
    rig.beat(100)
    assert rig.status.decided_at.exposure == approx(WALD_CLEAN_ACCEPT + WALD_COST_OF_A_FAILURE)


def test_late_failures_are_counted_in_their_place_or_at_the_origin():
    rig = Rig({"test": "watch"})
    rig.send(type="start", at=100)
    for at in (110, 105, 50):
        rig.send(at=at)
    rig.beat(108, failures=2)
    record = rig.component.record()
    assert (record.status.failures, record.status.exposure, record.times) == (5, 10, [5, 10])
    assert [(each.start, each.end, each.failures) for each in record.stretches] == [(0, 0, 1), (5, 8, 2)]


@pytest.mark.parametrize(("first_at", "exposure"), [(101, 1), (100, 0), (3, 3)])
@pytest.mark.parametrize("between", [[], ["close"], ["reset"]])
def test_after_a_reset_the_same_clock_earns_only_what_is_new(first_at, exposure, between):
    rig = Rig(WALD)
    rig.beat(100)
    for kind in [*between, "reset"]:
        rig.send(type=kind)
    rig.beat(first_at)
    assert (rig.status.exposure, rig.status.decision) == (exposure, "continue")
    assert (rig.verdicts[-1].run, rig.triggered("start")[-1].seq) == (2 + between.count("reset"), 1)


@pytest.mark.parametrize(
    ("origin", "first_at", "guaranteed"), [(None, 99, False), (None, 50, True), (None, 120, True), (0, 99, True)]
)
def test_a_straggler_after_a_reset_cannot_earn_a_guaranteed_accept(origin, first_at, guaranteed):
    rig = Rig(WALD)
    rig.beat(100)
    rig.send(type="reset", at=origin)
    rig.beat(first_at)
    rig.reload()
    assert (rig.status.decision, rig.status.guaranteed) == ("accept", guaranteed)
    assert ("doubtful_origin" in rig.signals) != guaranteed


def test_a_repeat_needs_the_same_id_type_position_and_count():
    rig = Rig({"test": "watch"})
    events = [{"at": 1}, {"at": 2}, {"at": 2, "type": "progress", "failures": 1}, {"at": 2, "type": "progress"}]
    for event in events:
        assert rig.send(id="job", **event) is not None
    for event in events:
        assert rig.send(id="job", **event) is None
    assert rig.status.failures == 3


def test_repeats_of_a_reset_and_of_the_old_runs_events_are_dropped():
    rig = Rig(WALD)
    for _ in range(2):
        rig.beat(elapsed=10, id="a")
        rig.send(type="reset", id="r")
    assert (rig.status.run, rig.status.exposure) == (2, 0)


def test_an_event_older_than_a_full_window_is_refused_and_a_late_one_inside_it_counts():
    rig = Rig({"test": "watch"})
    for n in range(1, 5001):
        rig.send(at=n, id=f"e{n}")
    rig.reload()
    assert rig.send(at=905, id="e905") is None
    rig.send(at=904, id="e904")
    assert "may be a repeat" in rig.refusals[0].cause
    rig.send(at=1000.5, id="late")
    rig.send(at=3)
    assert (rig.status.failures, rig.status.refused) == (5002, 1)
    rig.send(type="reset", at=0)
    rig.beat(10, id="new")
    rig.send(at=1, id="newer")
    assert (rig.status.failures, rig.status.refused) == (1, 0)


def test_close_never_accepts_and_later_events_are_refused_until_a_reset():
    rig = Rig(WALD)
    rig.send(at=1, id="a")
    (verdict,) = rig.send(type="close", at=100)
    assert (verdict.trigger, verdict.decision, verdict.reason, verdict.closed) == ("close", "continue", "closed", True)
    assert rig.send(type="close") is None and rig.send(at=1, id="a") is None
    rig.beat(200)
    rig.reload()
    assert (rig.status.exposure, rig.status.refused, rig.component.record().times) == (1, 1, [])
    assert list(rig.ledger.live()) == []
    rig.send(type="reset")
    assert (rig.status.run, rig.status.closed, rig.status.refused) == (2, False, 0)


def test_a_failure_after_close_voids_the_guarantee_and_a_heartbeat_does_not():
    rig = Rig(WALD)
    rig.beat(10)
    rig.send(type="close")
    rig.beat(11)
    assert rig.status.guaranteed
    rig.send(at=2)
    assert (rig.status.decision, rig.status.guaranteed) == ("accept", False)


def test_close_tests_the_failures_still_waiting():
    rig = Rig(WALD)
    rig.beat(10)
    rig.beat(failures=40)
    rig.send(type="close")
    assert rig.status.reason == "regressed"


def test_policies_come_from_the_file_then_the_start_then_the_service():
    in_file, offered, fallback = Policy(match="r1/*", objective=1), Policy(objective=2), Policy(objective=3)
    book = PolicyBook([Policy(match="r1/t[x]", test="watch"), in_file], fallback)
    assert book.choose("r1/a/b", offered) is in_file
    assert book.choose("r1/t[x]", None).test == "watch"
    assert book.choose("r2/a", offered) is offered
    assert PolicyBook.from_json(book.to_json()).choose("r2/a", None) == fallback


def test_a_run_keeps_its_policy_and_says_when_it_ignores_another():
    rig = Rig()
    for _ in range(2):
        rig.send(type="start", policy=WALD)
    assert (len(rig.verdicts), rig.signals) == (1, set())
    rig.send(type="start", policy={"objective": 9})
    assert (rig.status.test, rig.signals) == ("wald", {"policy_ignored"})


def test_a_refusal_before_any_event_is_carried_into_the_policy_that_start_brings():
    rig = Rig()
    rig.ledger.refuse(Refusal("bad", b"", KEY, 2), unseen=True)
    rig.reload()
    assert rig.status is None and rig.ledger.campaigns() == []
    rig.send(type="start", policy=WALD)
    rig.beat(100)
    assert rig.status.decided_at.exposure == approx(WALD_CLEAN_ACCEPT + 2 * WALD_COST_OF_A_FAILURE)


@pytest.mark.parametrize(
    ("others", "decision"), [([], "accept"), (["watched"], "accept"), (["typo"], "continue"), (["bad"], "reject")]
)
def test_a_campaign_is_accepted_only_if_every_tested_component_is(others, decision):
    ledger = Ledger(PolicyBook([Policy(match="*/watched", test="watch"), Policy(match="*d", **WALD)]))
    ledger.apply(Event(component="good", type="progress", at=10))
    for name in others:
        ledger.apply(Event(component=name, type="progress", at=1, failures=9))
    assert CampaignStatus.of("default", (each.status() for each in ledger.live())).decision == decision
    assert CampaignStatus.of("empty", []).decision == "continue"


def test_the_limit_on_live_components_refuses_new_ones_until_one_closes():
    ledger = Ledger(PolicyBook(), max_components=1)
    ledger.take(Event(component="a"))
    _, refusal = ledger.take(Event(component="b"))
    assert "limit" in refusal.cause and refusal.key is None
    ledger.take(Event(component="a", type="close"))
    assert ledger.take(Event(component="b"))[1] is None
    assert "limit" in ledger.take(Event(component="a", type="reset"))[1].cause
