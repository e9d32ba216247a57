"""Which failures count, and taking them back, case by case."""

import pytest

from stopline.contract.parsing import parse_record
from stopline.engine import step_log
from tests.support.compiling import patches_the_engine
from tests.support.engine import GROWTH, RUNS, WALD, Rig


def counts(rig):
    return rig.status.failures, rig.status.exposure


def outage(rig, **labels):
    for name in (names := [f"rig-{n}" for n in range(20)]):
        rig.join(name)
    for name in names:
        rig.beat(source=name, elapsed=0.01, failures=1, **labels)


def test_an_outage_counts_once_and_again_after_an_expected_failure_s_worth():
    rig = Rig(WALD)
    outage(rig, incident="network")
    assert rig.status.failures == 1 and "19 of incidents already counted" in rig.status.summary
    rig = Rig(WALD)
    for at in (1, 1.9, 2, 2.5):
        rig.send(at=at, incident="network")
    assert [row.counted for row in rig.record.failures] == [1, 0, 1, 0]


def test_a_dismissal_reopens_a_reject_and_is_on_record():
    rig = Rig(WALD)
    outage(rig, signature="no route")
    (reopened,) = rig.dismiss(signature="no route")
    assert (reopened.trigger, reopened.decision, reopened.failures, reopened.dismissed) == (
        "decision",
        "continue",
        0,
        20,
    )
    assert (reopened.without_dismissals.decision, reopened.without_dismissals.failures) == ("reject", 20)
    assert "20 dismissed" in reopened.summary
    rig.send(source="rig-0", signature="no route")
    assert rig.status.failures == 1
    (restored,) = rig.restore(signature="no route")
    assert (restored.decision, restored.failures, restored.without_dismissals) == ("reject", 21, None)
    assert [(each.type, each.failures, each.by, each.active) for each in rig.record.dismissals] == [
        ("dismiss", 20, "lead", False),
        ("restore", 20, "lead", False),
    ]


def test_in_runs_a_dismissed_run_is_void_and_a_quarantined_one_is_clean():
    rig = Rig(RUNS | {"quarantine": ["flaky_*", "cart[empty]"]})
    for signature in ("lab", ["flaky_a", "cart[empty]"], ["flaky_a", "real"]):
        rig.beat(elapsed=1, failures=1, signature=signature)
    assert counts(rig) == (2, 3)
    rig.dismiss(signature="lab", ongoing=True)
    assert counts(rig) == (1, 2)
    rig.beat(elapsed=1, failures=1, signature="lab")
    assert counts(rig) == (1, 3) and rig.status.left_out == {"dismissed": 2, "quarantine": 1}


def test_an_event_counts_until_all_its_signatures_are_dismissed():
    rig = Rig(WALD)
    rig.send(at=1, signature=["a", "b"])
    for signature, failures in (("a", 1), ("b", 0)):
        rig.dismiss(signature=signature)
        assert counts(rig) == (failures, 1)


def test_made_up_signatures_are_always_new_and_never_quarantined():
    rig = Rig(WALD | {"quarantine": ["*"], "count": "new_signatures"})
    for at in (1, 2):
        rig.send(at=at, signature="stopline:exit-1")
    rig.dismiss(signature="stopline:exit-1", ongoing=True)
    assert rig.status.failures == 2 and "cannot be quarantined" in rig.refusals[0].cause
    rig.dismiss(signature="stopline:exit-1")
    rig.send(at=3, signature="stopline:exit-1")
    assert rig.status.failures == 1


def test_only_new_signatures_count_and_runs_that_fail_in_known_ways_are_void():
    rig = Rig(RUNS | {"count": "new_signatures"})
    for number, signature in enumerate(["a", "a", ["a", "b"], None, None]):
        rig.beat(elapsed=1, failures=1, signature=signature, id=str(number))
    assert counts(rig) == (4, 4) and "1 of kinds seen before" in rig.status.summary
    rig.dismiss(id="0")
    assert counts(rig) == (4, 4) and [row.counted for row in rig.record.failures] == [0, 1, 1, 1, 1]


def test_severities_are_matched_without_regard_to_case():
    rig = Rig(WALD | {"severities": ["Blocker"]})
    for at, severity in enumerate([" BLOCKER", "minor", None], 1):
        rig.send(at=at, severity=severity)
    assert counts(rig) == (2, 3)


def test_a_dismissed_incident_covers_its_later_failures_but_a_reused_name_hides_nothing():
    rig = Rig(WALD)
    rig.send(at=1, incident="network")
    rig.dismiss(incident="network")
    rig.send(at=1.5, incident="network")
    assert rig.status.failures == 0 and rig.status.guaranteed
    rig.send(at=9, incident="network")
    assert rig.status.failures == 0 and not rig.status.guaranteed and "incident_reused" in rig.signals
    rig.dismiss(incident="network")
    assert rig.status.guaranteed


def test_a_lost_source_counts_once_its_own_failure_is_dismissed():
    rig = Rig(WALD)
    rig.join("a")
    rig.send(source="a", signature="lab")
    rig.send(type="lost", source="a")
    rig.dismiss(signature="lab")
    assert rig.status.failures == 1


def test_a_refused_amendment_does_not_weigh():
    rig = Rig(WALD)
    rig.dismiss(id="none")
    assert not rig.ledger.components
    rig.beat(10)
    rig.dismiss(id="none")
    rig.restore(id="none")
    (malformed,) = parse_record(b'{"component": "x", "type": "dismiss", "target": {"id": "1"}}')
    rig.take(malformed)
    assert [each.cause for each in rig.refusals] == [
        "no event has counted yet",
        "the id 'none' matches none of this run's failures",
        "the id 'none' is not dismissed in this run; restore with the target that the dismissal had",
        "field 'note' is required: say why, for the record",
    ]
    assert (rig.status.decision, rig.status.refused) == ("accept", 0)


@pytest.mark.parametrize("failures", [1030, 3500])
def test_a_target_that_reaches_past_the_history_is_refused_and_a_later_one_is_exact(failures):
    rig, never = Rig(GROWTH), Rig(GROWTH)
    for n in range(1, failures):
        signature = "old" if n in (3, failures - 2) else "new" if n > failures - 1000 and n % 2 else None
        rig.send(at=n * 1.1, signature=signature, id=str(n))
        never.beat(n * 1.1) if signature == "new" else never.send(at=n * 1.1)
    rig.reload()
    rig.dismiss(signature="old")
    rig.dismiss(id="2")
    assert ["1,024 latest failures" in each.cause for each in rig.refusals] == [True, True]
    rig.dismiss(signature="new")
    for name in ("decision", "decided_at", "evidence", "failures", "exposure"):
        assert getattr(rig.status, name) == getattr(never.status, name)
    assert len(rig.record.failures) == 1024


@patches_the_engine
def test_very_many_forgotten_signatures_stand_in_the_way_of_no_other_kind_of_target(monkeypatch):
    monkeypatch.setattr(step_log, "FAILURES_KEPT", 100)
    monkeypatch.setattr(step_log, "_FILTER_BITS", 8)
    rig = Rig({"test": "watch", "model": "homogeneous"})
    for n in range(300):
        rig.send(at=n + 1, id=str(n), signature=str(n), incident="power" if n == 298 else None)
    rig.dismiss(id="299")
    rig.dismiss(incident="power")
    assert rig.status.dismissed == 2


def test_a_table_sent_again_does_not_bring_a_dismissed_row_back():
    rig = Rig(WALD)
    for _ in range(2):
        for row in (1, 2, 3):
            rig.send(at=row, id=f"row-{row}", tally={"source": "bugs.csv", "total": row})
        rig.dismiss(id="row-2")
    assert counts(rig) == (2, 3)


def test_the_record_ranks_signatures():
    rig = Rig(WALD | {"quarantine": ["flaky"]})
    for at, signature in enumerate(["a", "flaky", "b", "b"], 1):
        rig.send(at=at, signature=signature, build=f"b{at}", detail={"link": f"https://ci.example/{at}"})
    assert [(*row.model_dump().values(),) for row in rig.record.signatures] == [
        ("b", 2, 0, 3, 4, ["b4", "b3"], [], "https://ci.example/4"),
        ("a", 1, 0, 1, 1, ["b1"], [], "https://ci.example/1"),
        ("flaky", 0, 1, 2, 2, ["b2"], [], "https://ci.example/2"),
    ]
    rig.dismiss(id=rig.record.failures[0].id)
    assert rig.status.failures == 2


@pytest.mark.parametrize("then", ["join", "lost"])
def test_rigs_that_name_an_outage_and_then_go_down_with_it_count_once(then):
    rig, names = Rig(WALD), [f"rig-{n}" for n in range(20)]
    for kind in ("join", "failure", then):
        for name in names:
            rig.send(type=kind, source=name, incident="power" if kind == "failure" else None)
    assert (rig.status.failures, rig.status.left_out) == (1, {"same_incident": 19})
    rig.dismiss(incident="power")
    assert (rig.status.failures, rig.status.dismissed) == (0, 20)
    rig.join("rig-0")
    rig.send(type="lost", source="rig-0")  # a later stretch is not the outage's
    assert rig.status.failures == 1 + (then == "join")
