"""Sources, rounds and shards, case by case."""

import pytest

from stopline.engine import source_events, sources
from stopline.engine.silence import lost_event, open_stretches
from tests.support.compiling import patches_the_engine
from tests.support.engine import GROWTH, KEY, RUNS, WALD, WALD_CLEAN_ACCEPT, WALD_COST_OF_A_FAILURE, Rig


def counts(rig):
    return rig.status.failures, rig.status.exposure


def joined(*names, policy=WALD, **fields):
    rig = Rig(policy)
    for name in names:
        rig.join(name, **fields)
    return rig


def test_each_rig_has_its_own_counter():
    rig = joined(*(names := [f"rig-{n}" for n in range(20)]), at=0)
    for name in names:
        rig.beat(500, source=name)
    assert counts(rig) == (0, 10_000)


def test_without_a_join_the_first_reading_is_only_an_origin():
    rig = Rig(WALD)
    rig.beat(900, source="a")
    rig.beat(source="b", timestamp="2026-03-01T10:00:00Z")
    rig.beat(901, source="a")
    rig.beat(source="b", timestamp="2026-03-01T10:30:00Z")
    assert counts(rig) == (0, 1.5) and not rig.signals


def test_a_gap_in_a_source_s_timestamps_adds_nothing():
    rig = joined("a", timestamp="2026-03-01T10:00:00Z")
    rig.beat(source="a", timestamp="2026-03-01T15:00:00Z")
    assert counts(rig) == (0, 0) and rig.signals == {"gap"}


def test_a_round_waits_for_everyone_in_it():
    rig = joined("quick", "slow")
    rig.leave("quick", elapsed=100)
    assert (counts(rig), rig.status.decision, rig.status.sources.awaited) == ((0, 0), "continue", ["slow"])
    assert "Waiting for slow" in rig.status.summary
    rig.leave("slow", elapsed=1, failures=200)
    assert (counts(rig), rig.status.decision, rig.status.sources.awaited) == ((200, 101), "reject", [])


def test_waiting_failures_show_at_once_and_are_charged_but_cannot_reject():
    rig = joined("a")
    rig.join("b")
    rig.beat(source="a", elapsed=WALD_CLEAN_ACCEPT + WALD_COST_OF_A_FAILURE / 2)
    rig.send(source="a")  # in the next round
    rig.beat(source="b", elapsed=0)
    assert (rig.status.failures, rig.status.sources.waiting_failures, rig.status.decision) == (1, 1, "continue")
    assert rig.status.evidence.accept.value < rig.status.evidence.accept.threshold
    for _ in range(50):
        rig.send(source="a")
    assert (rig.status.failures, rig.status.decision) == (51, "continue")


@pytest.mark.parametrize("failures", [0, 1])
def test_the_round_that_crosses_the_budget_is_tested_whole(failures):
    rig = joined("a", policy=WALD | {"max_exposure": 3})
    rig.leave("a", elapsed=9, failures=failures)
    assert rig.status.decision == "accept"
    rig = joined("a", policy=WALD | {"max_exposure": 3})
    rig.leave("a", elapsed=4, failures=failures)
    assert rig.status.reason == "budget_exhausted"


def test_a_lost_source_is_one_failure_unless_its_stretch_holds_one():
    rig = joined("silent", "crashed")
    rig.send(source="crashed", elapsed=0.5)
    for name in ("silent", "crashed", "crashed"):
        rig.send(type="lost", source=name, elapsed=50)
    assert counts(rig) == (2, 0.5)
    assert (rig.status.sources.open, rig.status.sources.lost) == (0, 2)
    assert [row.signatures for row in rig.record.failures if row.counted] == [[], ["stopline:lost"]]


def test_what_a_lost_source_reports_late_adds_no_exposure():
    rig = joined("a")
    rig.send(type="lost", source="a")
    rig.beat(source="a", elapsed=30)
    rig.beat(source="a", elapsed=1)
    assert counts(rig) == (1, 1)


def test_the_host_s_lost_names_its_stretch_and_does_nothing_once_that_has_ended():
    rig = joined("a", policy=WALD | {"lost_after": "2 minutes"})
    rig.join("b", timeout=5)
    first, second = open_stretches(rig.component)
    assert (first.timeout, second.timeout) == (120, 5)
    rig.beat(source="a", elapsed=1)
    assert rig.take(lost_event(rig.component, first)) is None
    rig.take(late := lost_event(rig.component, second))
    assert counts(rig) == (1, 1)
    for event in (
        {"type": "reset"},
        {"type": "join", "source": "c"},
        {"type": "join", "source": "b"},
        {"type": "close"},
    ):
        rig.send(**event)
        assert rig.take(late) is None and not rig.refusals


def test_a_second_join_is_a_reboot_unless_it_is_a_repeat():
    rig = joined("a", "a", at=0, id="j")
    rig.beat(2, source="a")
    rig.join("a", at=0)
    rig.beat(1, source="a")
    assert counts(rig) == (1, 3) and rig.status.sources.lost == 1


@pytest.mark.parametrize(("readings", "exposure"), [([20, 1, 3], 22), ([20, 15, 30], 30), ([20, 15, 12, 30], 30)])
def test_a_counter_that_goes_back_is_a_reboot_and_one_that_was_only_late_adds_nothing(readings, exposure):
    rig = joined("a", at=0, policy=GROWTH)
    for at in readings:
        rig.beat(at, source="a")
    assert counts(rig) == (len(readings) - 2, exposure)


def test_a_sign_of_life_ends_no_stretch_and_reopens_no_source():
    rig = joined("slow", "quick")
    rig.beat(source="slow")
    rig.leave("quick", elapsed=10)
    assert rig.status.exposure == 0
    rig.beat(source="quick")
    assert rig.status.sources.open == 1


def test_a_source_keeps_one_kind_of_position():
    rig = joined("a", at=100)
    rig.beat(source="a", elapsed=1)
    rig.beat(101, source="a")
    assert rig.status.exposure == 1 and "positioned by 'elapsed'" in rig.refusals[0].cause


def test_reports_without_a_join_count_and_are_signalled():
    rig = Rig(WALD)
    rig.leave("job", elapsed=1)
    rig.beat(elapsed=2, failures=1)
    assert counts(rig) == (1, 3) and rig.signals == {"unannounced"}


def test_an_event_without_a_source_waits_in_the_filling_round():
    rig = Rig(WALD)
    rig.beat(1)
    rig.join("a")
    rig.beat(50)
    assert (rig.status.exposure, rig.status.sources.waiting_exposure) == (1, 49)


def shards(rig, name, failing=(), parts=range(1, 5)):
    for part in parts:
        rig.join(name, part=f"{part}/4")
    for part in parts:
        rig.leave(name, part=f"{part}/4", elapsed=1, failures=3 * (part in failing))


def test_shards_are_one_run_and_fail_as_one():
    rig = Rig(RUNS)
    shards(rig, "green")
    shards(rig, "red", failing=(1, 3))
    assert counts(rig) == (1, 2) and rig.status.sources.open == 0


def test_a_shard_sent_again_adds_no_exposure_and_takes_no_failure_back():
    rig = Rig(RUNS)
    shards(rig, "red", failing=[2])
    shards(rig, "green")
    for failing in ([], [2]):
        shards(rig, "red", failing, parts=[2])
        rig.leave("green", part="1/4", elapsed=1)
        assert counts(rig) == (1, 2)
    shards(rig, "green", failing=[4], parts=[4])
    assert counts(rig) == (2, 2)


def test_a_missing_shard_holds_its_run_until_it_is_lost():
    rig = Rig(RUNS)
    shards(rig, "p", parts=[1, 2, 4])
    assert counts(rig) == (0, 0) and rig.record.sources[0].parts_awaited == ["3/4"]
    rig.send(type="lost", source="p")
    assert counts(rig) == (1, 0.75)


def test_shards_that_count_cases_keep_all_their_failures():
    rig = Rig(WALD | {"unit": "cases"})
    shards(rig, "p", failing=(1, 3))
    assert counts(rig) == (6, 4)


def test_a_source_keeps_its_number_of_parts():
    rig = joined("p", part="1/4", policy=RUNS)
    rig.leave("p", part="1/1")
    assert "has 4 parts" in rig.refusals[0].cause and rig.status.exposure == 0


def test_closing_never_accepts_on_account_of_a_round_that_waits_and_a_reset_forgets():
    rig = joined("quick", "slow")
    rig.leave("quick", elapsed=100, failures=1)
    rig.send(type="close")
    assert (counts(rig), rig.status.reason, rig.status.sources.open) == ((1, 0), "closed", 0)
    rig.send(type="reset")
    assert rig.record.sources == []


def test_one_rig_with_all_the_failures_stands_out_and_those_that_drop_out_are_named():
    rig = joined(*"abcdef", policy=GROWTH)
    for _ in range(8):
        for name in "abcdef":
            rig.beat(source=name, elapsed=1, failures=int(name == "c"))
    assert [row.source for row in rig.record.sources if row.stands_out] == ["c"]
    rig.send(type="lost", source="d")
    assert {"source_stands_out", "sources_dropped_out"} <= rig.signals
    rig.join("d")
    rig.dismiss(source="c")
    assert not {"source_stands_out", "sources_dropped_out"} & rig.signals
    assert [row.failures for row in rig.record.sources if row.source == "c"] == [0]


def test_past_the_limit_a_source_is_refused_and_weighs(monkeypatch):
    monkeypatch.setattr(source_events, "MAX_OPEN_SOURCES", 2)
    rig = joined("a", "b", "c")
    rig.leave("c", elapsed=100)
    assert [each.cause for each in rig.refusals] == [
        "the run has 2 open sources, the limit; finished ones must `leave`"
    ] * 2
    assert (rig.status.refused, rig.status.sources.waiting_exposure) == (2, 0)


@patches_the_engine
def test_a_run_s_state_levels_off_however_many_jobs_it_sees(monkeypatch):
    monkeypatch.setattr(sources, "ENDED_KEPT", 50)
    rig, sizes = Rig(RUNS), []
    for job in range(1000, 3000):
        rig.join(str(job))
        rig.leave(str(job), elapsed=1)
        if job % 1000 == 999:
            sizes.append(rig.size())
    assert sizes[1] <= sizes[0] + 20 and rig.status.exposure == 2000


def test_silence_is_judged_by_the_usual_wait_and_reaches_no_verdict():
    rig = Rig(WALD)
    for hour in range(6):
        rig.heard = 3600.0 * hour
        rig.beat(hour, source="hourly")
    assert rig.status.decision == "accept"
    patient, silent = (rig.ledger.status(KEY, rig.heard + 3600 * hours) for hours in (2.9, 3.1))
    assert patient.guaranteed and not patient.signals
    assert (silent.guaranteed, silent.sources.silent, silent.sources.awaited_since) == (False, ["hourly"], rig.heard)
    assert silent.summary.startswith("Held: no report from hourly, for 3 hours.")
    rig.heard += 4 * 3600
    rig.send(type="close")
    assert rig.status.has_signal("silent_source") and not rig.verdicts[-1].signals


def test_reports_that_never_say_how_much_was_tested_are_signalled():
    rig = joined("a", "b", "c", "d", policy=RUNS)
    for name in "abc":
        rig.leave(name)
    assert rig.signals == {"no_exposure"}
    rig.leave("d", elapsed=1)
    assert not rig.signals


@pytest.mark.parametrize("kind", ["progress", "failure"])
@pytest.mark.parametrize(("at", "exposure", "signalled"), [(900, 901, False), (1.7e9, 4, True)])
def test_a_counter_that_leaps_adds_no_exposure_by_it(kind, at, exposure, signalled):
    rig = joined("a", at=0)
    for hour in (1, 2, 3):
        rig.beat(hour, source="a")
    rig.reload()
    rig.send(type=kind, at=at, source="a", failures=1 if kind == "progress" else None)
    rig.beat(at + 1, source="a")
    assert (counts(rig), "exposure_jump" in rig.signals) == ((1, exposure), signalled)


def test_the_record_keeps_who_settled_a_source_and_why():
    rig = joined("hung", "sound")
    rig.leave("sound", elapsed=1)
    rig.leave("hung", by="lead", note="unplugged at the end of the shift")
    rig.reload()
    assert [(row.settled_by, row.settled_note) for row in rig.record.sources] == [
        ("lead", "unplugged at the end of the shift"),
        (None, None),
    ]
