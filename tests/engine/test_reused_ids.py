"""After a reset, a failure with an old id is a retry, an old log's, or a new build's own."""

import json

import pytest

from stopline.contract.plain_events import read_record
from stopline.engine.repeats import WINDOW
from tests.support.engine import KEY, WALD, Rig

BEAT = {"type": "progress"}
ON_A_RIG = {"source": "r"}
# A failure, and the testing that follows it.
FEEDS = {
    "at": [{"id": "1", "at": 3}, BEAT | {"at": 40}],
    "at 0": [{"id": "1", "at": 0}, BEAT | {"at": 40}],
    "counted": [BEAT | {"id": "1", "at": 3, "failures": 1}, BEAT | {"at": 40}],
    "no position": [{"id": "1"}, BEAT | {"at": 40}],
    "source": [ON_A_RIG | each for each in ({"type": "join", "at": 0}, {"id": "1", "at": 3}, BEAT | {"at": 40})],
    "job": [ON_A_RIG | each for each in ({"type": "join"}, {"id": "1"}, {"type": "leave", "elapsed": 40})],
}
WITH_ITS_OWN_EXPOSURE = [BEAT | {"id": "1", "elapsed": 500, "failures": 1}, BEAT | {"elapsed": 40}]


def send(rig, events, **labels):
    """As a host reads them, and with a restart after each that it would save."""
    for event in events:
        rig.ledger.changed.clear()
        before = KEY in rig.ledger.components and rig.status
        rig.take(*read_record(json.dumps({"component": "x"} | labels | event).encode()))
        assert rig.ledger.changed or rig.status == before
        rig.reload()


def outcome(rig):
    assert rig.refusals == []
    return rig.status.failures, rig.status.exposure, rig.status.guaranteed, "reused_ids" in rig.signals


@pytest.mark.parametrize("feed", [*FEEDS.values(), WITH_ITS_OWN_EXPOSURE])
@pytest.mark.parametrize(("pinned", "closed"), [(True, False), (False, True)])
def test_a_failure_that_names_a_new_build_counts_once_in_each_run(feed, pinned, closed):
    rig, origin = Rig(WALD), 0 if "at" in feed[-1] else None
    send(rig, feed, build="a")
    for build in "bc":
        send(rig, [{"type": "close"}] * closed + [{"type": "reset", "at": origin, "build": build if pinned else None}])
        send(rig, [*feed, feed[-2]], build=build)
        assert outcome(rig) == (1, 40, True, True)


def test_it_counts_before_the_run_has_an_origin_and_sets_none():
    rig = Rig(WALD)
    send(rig, [{"id": "1", "at": 3}, BEAT | {"at": 50}, {"type": "reset", "build": "b"}], build="a")
    send(rig, [{"id": "1", "at": 3}, BEAT | {"at": 60}], build="b")
    assert outcome(rig) == (1, 10, True, True)


@pytest.mark.parametrize("feed", FEEDS.values())
@pytest.mark.parametrize("build", [None, "same"])
def test_with_no_new_build_to_tell_by_the_accept_has_no_guarantee(feed, build):
    rig = Rig(WALD)
    send(rig, [*feed, {"type": "reset", "at": 0 if "at" in feed[-1] else None}, *feed], build=build)
    assert (rig.status.decision, *outcome(rig)) == ("accept", 0, 40, False, True)
    rig.send(type="close")
    assert outcome(rig) == (0, 40, False, True)
    rig.send(type="reset")
    assert outcome(rig) == (0, 0, True, False)


@pytest.mark.parametrize("failure", [{"at": 3}, {}])
def test_a_counter_that_begins_again_like_the_old_one_is_in_doubt(failure):
    rig, alike = Rig(WALD), [failure | {"id": "1"}, BEAT | {"id": "2", "at": 4}]
    send(rig, [*alike, BEAT | {"id": "3", "at": 90}, {"type": "reset"}, *alike, BEAT | {"id": "3", "at": 40}])
    assert outcome(rig) == (0, 40, False, True)


@pytest.mark.parametrize("feed", [*FEEDS.values(), WITH_ITS_OWN_EXPOSURE])
@pytest.mark.parametrize("pin", ["b", None])
def test_a_retry_that_names_the_old_build_is_a_repeat(feed, pin):
    rig = Rig(WALD)
    send(rig, feed, build="a")
    rig.send(type="reset", at=0 if "at" in feed[-1] else None, build=pin)
    send(rig, [each for each in feed if "id" not in each], build="b")
    send(rig, [feed[-2]], build="a")
    assert outcome(rig) == (0, 40, True, False)


@pytest.mark.parametrize(("next_at", "exposure"), [(140, 40), (40, 40)])
def test_so_is_one_that_lies_outside_the_new_runs_testing(next_at, exposure):
    rig, last = Rig(WALD), {"id": "1", "at": 99}
    send(rig, [last, BEAT | {"at": 100}, {"type": "reset"}, last, BEAT | {"at": next_at}, last])
    assert outcome(rig) == (0, exposure, True, False)


def hours(count):
    return {"timestamp": f"2026-01-01T{count:02}:00:00Z"}


@pytest.mark.parametrize(
    ("old", "new", "exposure"),
    [
        ([{"at": 3}, BEAT | {"at": 5}, {"at": 10}], [BEAT | {"at": 50}], 40),
        ([{}, BEAT | {"at": 5}, {}, {}, BEAT | {"at": 10}], [BEAT | {"at": 50}], 40),
        ([{}, BEAT | {"elapsed": 5}, BEAT | {"elapsed": 1, "failures": 2}], [BEAT | {"elapsed": 40}], 40),
        ([hours(1), BEAT | hours(2)], [BEAT | hours(3), BEAT | hours(4)], 1),
        (
            [ON_A_RIG | each for each in ({"type": "join", "at": 0}, {"at": 3}, {}, BEAT | {"at": 10})],
            [ON_A_RIG | BEAT | {"at": at} for at in (11, 51)],
            40,
        ),
        ([{"source": "j", "type": kind} for kind in ("join", "lost")], [BEAT | {"elapsed": 40}], 40),
    ],
)
def test_a_log_that_grows_may_be_sent_whole_again_and_again(old, new, exposure):
    rig, log = Rig(WALD), [event | {"id": str(number)} for number, event in enumerate(old + new)]
    send(rig, [*log[: len(old)], {"type": "reset"}, *log, *log])
    assert outcome(rig) == (0, exposure, True, False)


@pytest.mark.parametrize("feed", FEEDS.values())
@pytest.mark.parametrize("reuses", [False, True])
def test_a_log_with_its_reset_in_it_may_be_sent_again_and_that_hides_no_doubt(feed, reuses):
    old = [{"id": f"old {number}"} | event for number, event in enumerate(feed)]
    new = [{"id": f"new {number}"} | event for number, event in enumerate(feed) if reuses or "id" not in event]
    rig, reset = Rig(WALD), {"type": "reset", "id": "r", "at": 0 if "at" in feed[-1] else None}
    send(rig, [*old, reset, *new] * 2 + [reset])
    assert outcome(rig) == (0, 40, not reuses, reuses)


def test_a_build_that_is_no_longer_remembered_is_not_taken_for_a_new_one():
    rig = Rig({"test": "watch"})
    log = [BEAT | {"id": str(n), "build": str(n), "elapsed": 1, "failures": 1} for n in range(20)]
    send(rig, [*log, {"type": "reset"}, *log])
    assert rig.status.failures == 0


def test_an_old_log_or_report_under_the_new_builds_name_is_still_old():
    rig, log = Rig(WALD), [{"id": "1", "at": 3}, BEAT | {"id": "2", "at": 10}, BEAT | {"id": "3", "at": 50}]
    report = BEAT | {"id": "report-" + "0a" * 10, "failures": 1}
    send(rig, [*log[:2], report], build="a")
    send(rig, [{"type": "reset", "at": 10}, *log, report], build="b")
    assert outcome(rig) == (0, 40, True, False)


def test_the_runs_are_told_apart_in_a_window_that_has_wrapped():
    rig = Rig({"test": "watch"})
    for number in range(WINDOW - 2):
        rig.beat(id=str(number))
    send(rig, [{"id": "last", "at": 1}], build="a")
    send(
        rig,
        [{"type": "reset", "at": 0}, *({"id": name, "at": 1} for name in ("first", "second", "last") * 2)],
        build="b",
    )
    assert rig.status.failures == 3


def test_a_rig_that_stays_on_the_old_build_is_in_doubt_whatever_the_others_run():
    rig, failure = Rig(WALD), {"id": "1", "source": "old", "at": 3, "build": "a"}
    join = {"type": "join", "at": 0}
    send(rig, [join | {"source": "old", "build": "a"}, failure, {"type": "reset"}])
    send(rig, [join | {"source": "old", "build": "a"}, join | {"source": "new", "build": "b"}, failure])
    send(rig, [{"type": "leave", "source": source, "at": 20} for source in ("old", "new")])
    assert outcome(rig) == (0, 40, False, True)


def test_a_retry_of_the_reset_alone_hides_no_doubt():
    rig, failure, reset = Rig(WALD), {"id": "1", "at": 3}, {"type": "reset", "id": "r", "at": 0}
    send(rig, [failure, reset, failure, reset, BEAT | {"at": 40}])
    assert outcome(rig) == (0, 40, False, True)


def test_an_origin_that_rounds_below_an_old_failure_is_still_past_it():
    rig, log = Rig(WALD), [{"id": "1", "at": 0.2}, {"id": "2", "at": 0.9}, BEAT | {"id": "3", "at": 40.9}]
    assert 0.2 + (0.9 - 0.2) < 0.9
    send(rig, [log[0], {"type": "reset"}, *log[:2], {"type": "reset"}, *log])
    assert outcome(rig) == (0, pytest.approx(40), True, False)


@pytest.mark.parametrize(
    ("old", "source"),
    [
        ([{"at": 3}, {"type": "leave", "at": 5}], "r"),
        ([{}, {"type": "lost"}], "r"),
        ([{}, {"type": "lost"}], "other"),
        ([BEAT | {"at": 5}, {}], "other"),
    ],
)
def test_a_rigs_log_may_be_sent_whole_after_it_began_again_or_went_away(old, source):
    rig, join = Rig(WALD), {"type": "join", "at": 0}
    new = [each | {"source": source} for each in (join, BEAT | {"at": 20}, {"type": "leave", "at": 40})]
    log = [{"id": str(number), "source": "r"} | event for number, event in enumerate([join, *old, *new])]
    send(rig, [*log[:3], {"type": "reset"}, *log[:-1], *log])
    assert outcome(rig) == (0, 40, True, False)


def test_an_old_failure_under_a_new_builds_name_opens_no_source():
    rig = Rig(WALD)
    log = [ON_A_RIG | each | {"id": str(n)} for n, each in enumerate([{"type": "join"}, {}, {"type": "leave"}])]
    send(rig, [*log, {"type": "reset", "build": "b"}], build="a")
    send(rig, [*log, {"type": "join", "source": "s"}, {"type": "leave", "source": "s", "elapsed": 40}], build="b")
    assert outcome(rig) == (1, 40, True, True) and not rig.status.sources.open
