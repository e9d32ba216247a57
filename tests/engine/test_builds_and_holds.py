"""Builds, the hold on recent failures, earlier runs, and the ways out of a dead end."""

from itertools import pairwise

import numpy as np
import pytest

from stopline.contract.gate import judge
from stopline.contract.status import CampaignStatus
from tests.support.engine import GROWTH, RUNS, WALD, Rig


def gate(rig, **options):
    return judge(CampaignStatus.of("default", [rig.status]), **options).reason


def test_a_pinned_run_sets_other_builds_aside_and_their_counter_moves_on():
    rig = Rig(WALD)
    rig.send(type="reset", build="new")
    rig.beat(100, build="old")
    rig.beat(101, build="old", failures=9)
    rig.send(type="close", build="old")
    rig.beat(102, build="new")
    rig.beat(104, failures=1)
    status = rig.status
    assert (status.failures, status.exposure, status.set_aside, status.closed) == (1, 3, 3, False)
    assert [(each.build, each.exposure, each.failures) for each in status.builds] == [("new", 1, 1)]


def test_another_build_s_job_ends_its_stretch_and_counts_for_nothing():
    rig = Rig(RUNS)
    rig.send(type="start", build="new")
    for name, build in (("red", "old"), ("killed", "old"), ("green", "old"), ("ours", "new")):
        rig.join(name, build=build)
    rig.leave("ours", elapsed=1)
    rig.leave("red", elapsed=1, failures=1, build="old")
    rig.leave("green", elapsed=1)
    rig.send(type="lost", source="killed")
    assert (rig.status.failures, rig.status.exposure, rig.status.sources.open) == (0, 1, 0)


def test_a_pipeline_that_a_reset_cut_in_two_does_not_hold_the_new_build():
    rig = Rig(RUNS)
    rig.leave("p", part="1/3", build="old")
    rig.send(type="reset", build="new")
    rig.beat(source="p", build="old")
    rig.leave("p", part="2/3", build="old")
    rig.join("p", part="3/3", build="old")
    assert (rig.status.sources.open, rig.status.set_aside) == (0, 3)


def test_only_the_event_that_begins_a_run_pins_it():
    rig = Rig(WALD)
    rig.beat(elapsed=10, build="a")
    rig.send(type="start", build="b")
    assert rig.status.build is None and gate(rig, build="b") == "wrong_build"


def test_carrying_over_needs_exposure_and_few_failures_on_the_build():
    rig = Rig(GROWTH)
    rig.beat(elapsed=50, build="a")
    assert gate(rig, build="b", carry_over=True) == "wrong_build"
    rig.beat(elapsed=0.9, build="b")
    assert gate(rig, build="b", carry_over=True) == "accepted"
    rig.send(elapsed=0)  # it names no build, so it goes to the one under test
    assert gate(rig, build="b", carry_over=True) == "wrong_build"


def accepted_in_runs():
    rig = Rig(RUNS)
    rig.beat(elapsed=400)
    return rig


def test_two_red_runs_hold_the_gate_until_clean_ones_outweigh_them():
    rig = accepted_in_runs()
    rig.beat(elapsed=1, failures=1)
    assert gate(rig) == "accepted" and "Since then: 1 failure" in rig.status.summary
    (begins,) = rig.beat(elapsed=1, failures=1)
    assert (begins.trigger, begins.decision, begins.guaranteed) == ("alarm", "accept", False)
    assert begins.summary.startswith("Held:") and gate(rig, allow_unguaranteed=True) == "recent_failures"
    for _ in range(9):  # W = 2·ln 8 − 0.7 = 3.46, and each clean run takes off 0.35
        rig.beat(elapsed=1)
    assert gate(rig) == "recent_failures"
    (ends,) = rig.beat(elapsed=1)
    assert ends.guaranteed and gate(rig) == "accepted"


def test_holds_that_come_and_go_bring_few_verdicts_and_none_too_few():
    rig, holds = Rig(GROWTH, burst=1), []
    for gap in np.random.default_rng(1).exponential(2, 1500).tolist():
        rig.send(elapsed=gap)
        holds.append(rig.component.run.held())
        assert rig.verdicts[-1].has_signal("recent_failures") or not holds[-1]
    changes = sum(before != after for before, after in pairwise(holds))
    assert 0 < rig.component.hold_verdicts < changes / 2
    rig.beat(elapsed=400)
    assert rig.verdicts[-1].guaranteed


def test_failures_that_wait_in_a_round_hold_it_too():
    rig = accepted_in_runs()
    for name in ("slow", "a", "b"):
        rig.join(name)
    rig.leave("a", elapsed=1, failures=1)
    assert gate(rig) == "accepted"
    rig.leave("b", elapsed=1, failures=1)
    assert gate(rig) == "recent_failures"
    rig.send(type="close")
    assert gate(rig, allow_unguaranteed=True) == "recent_failures"


def test_a_run_that_stopped_early_is_signalled():
    rig = Rig(RUNS)
    for tests, failures in ((50, 0), (52, 0), (3, 1), (30, 0)):
        rig.beat(elapsed=1, tests=tests, failures=failures)
    rig.send(type="reset")
    rig.leave("p", part="1/2", tests=4)
    assert "small_run" not in rig.signals
    rig.beat(elapsed=1, tests=2)
    assert "ran 2 of the usual 50" in next(each.message for each in rig.status.signals if each.code == "small_run")


def test_no_number_of_resets_takes_a_reject_out_of_the_record():
    rig = Rig(WALD)
    rig.send(type="start", build="b1")
    rig.beat(elapsed=1, failures=9)
    for _ in range(20):
        rig.send(type="reset", note="again", by="ci")
    first, *others = rig.status.earlier_runs
    assert (first.run, first.build, first.decision, first.failures, first.note) == (1, "b1", "reject", 9, "again")
    assert [each.run for each in others] == [16, 17, 18, 19, 20] and rig.signals == {"reset_after_reject"}
    rig.beat(elapsed=10)
    rig.send(type="close")
    rig.send(type="reset")
    assert not rig.signals and rig.status.earlier_runs[0].decision == "reject"


@pytest.mark.parametrize("failures", [3, 3000])
def test_a_run_with_no_policy_adopts_the_first_over_its_history(failures):
    late, early = Rig(), Rig(WALD)
    for rig in (late, early):
        for n in range(failures):
            rig.send(at=1 + n * 1.5)
        rig.beat(failures * 1.5 + 20)
    for policy in (WALD, GROWTH):
        late.send(type="start", policy=policy)
    for name in ("test", "decision", "failures", "exposure"):
        assert getattr(late.status, name) == getattr(early.status, name)
    assert late.status.decided_at.exposure == pytest.approx(early.status.decided_at.exposure, rel=0.05)
    assert "policy_ignored" in late.signals
    late.reload()
    assert late.status.test == "wald"


def test_a_policy_in_another_unit_is_not_adopted():
    rig = Rig()
    rig.beat(elapsed=500, unit="runs")
    rig.send(type="start", policy=WALD)
    assert rig.status.reason == "no_policy" and rig.signals == {"policy_ignored"}


@pytest.mark.parametrize("closed_first", [False, True])
def test_retiring_leaves_a_component_out_but_never_hides_a_reject(closed_first):
    for failures, reason in ((0, "untested"), (9, "rejected")):
        rig = Rig(WALD)
        rig.beat(elapsed=1, failures=failures)
        if closed_first:
            rig.send(type="close")
        rig.send(type="close", retire=True, note="renamed")
        rig.reload()
        assert gate(rig) == reason and rig.status.retired.note == rig.verdicts[-1].retired.note == "renamed"


def compared(rig, pairs, builds, failing, as_jobs):
    for number in range(pairs):
        for arm, build, every in zip(("control", "candidate"), builds, failing, strict=True):
            fields = {"arm": arm, "build": build, "elapsed": 1, "failures": int(every and number % every == 0)}
            if as_jobs:
                rig.join(name := f"{arm}-{build}-{number}", arm=arm, build=build)
            rig.leave(name, **fields) if as_jobs else rig.beat(**fields)


@pytest.mark.parametrize("as_jobs", [False, True])
def test_a_pin_is_the_candidate_s_and_leaves_the_control_its_own_build(as_jobs):
    rig = Rig({"test": "compare", "unit": "runs"})
    rig.send(type="start", build="new")
    compared(rig, 200, ("old", "new"), (5, 0), as_jobs)
    assert (rig.status.decision, rig.status.set_aside) == ("accept", 0)
    compared(rig, 1, ("old", "other"), (0, 1), as_jobs)
    assert rig.status.set_aside == 1 + as_jobs and [each.build for each in rig.status.builds] == ["new"]


@pytest.mark.parametrize("as_jobs", [False, True])
def test_a_build_s_figures_are_the_candidate_s_alone(as_jobs):
    rig = Rig({"test": "compare", "unit": "runs"})
    compared(rig, 200, ("b1", "b1"), (10, 0), as_jobs)
    compared(rig, 40, ("b2", "b2"), (4, 0), as_jobs)
    latest = rig.status.builds[-1]
    assert (latest.build, latest.exposure, latest.failures) == ("b2", 40, 0)
    assert latest.allowed == pytest.approx(40 * 0.2)  # twice the control's rate


ACROSS_BUILDS = {
    "counter": [{"type": "progress", "at": 100}, {"type": "progress", "at": 103}],
    "elapsed": [{"type": "progress", "elapsed": 100}, {"type": "progress", "elapsed": 3}],
    "announced": [{"type": "progress"}, *({"type": "progress", "at": at, "build": None} for at in (100, 103))],
    "failure": [{"at": 100}, {"type": "progress", "at": 103}],
}


@pytest.mark.parametrize("reports", ACROSS_BUILDS.values(), ids=ACROSS_BUILDS)
@pytest.mark.parametrize(("pin", "exposure"), [("new", 3), (None, 103)])
def test_testing_that_began_on_another_build_is_not_the_new_build_s(reports, pin, exposure):
    rig = Rig(WALD)
    rig.send(type="start", build=pin)
    rig.join("rig", at=0, build="old")
    for report in reports:
        rig.send(**{"source": "rig", "build": "new"} | report)
        rig.reload()
    (own,) = (each for each in rig.status.builds if each.build == "new")
    failures = sum("type" not in report for report in reports)
    assert (rig.status.exposure, own.exposure, own.failures) == (exposure, 3, failures)


def test_nor_is_a_shard_s_but_a_lasting_source_s_elapsed_is_of_the_build_that_it_names():
    rig = Rig(RUNS)
    rig.join("job", part="1/1", build="old")
    rig.leave("job", part="1/1", elapsed=1, build="new")
    for build in ("old", "new") * 2:
        rig.beat(source="ci", elapsed=1, build=build)
    assert {each.build: each.exposure for each in rig.status.builds} == {"old": 2, "new": 2}
