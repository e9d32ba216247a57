from collections import Counter

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.support.engine import WALD, Rig


def send_times(rig, times, source="t"):
    ties = Counter()
    for total, at in enumerate(sorted(times), 1):
        ties[at] += 1
        rig.send(at=at, id=f"{source}:{ties[at]}", tally={"source": source, "total": total})


def send_counts(rig, counts):
    for day, count in enumerate(counts, 1):
        rig.beat(day, failures=count, id="t", tally={"source": "t", "total": sum(counts[:day])})


@given(st.lists(st.lists(st.integers(0, 12), max_size=8), min_size=1, max_size=5))
def test_rows_added_anywhere_count_once_and_in_their_place(additions):
    rig, times = Rig({"test": "watch"}), [1]
    for added in additions:
        times += added
        send_times(rig, times)
        rig.reload()
    assert rig.status.failures == len(times)
    assert rig.component.record().times == sorted(at for at in times if at)


@given(st.lists(st.lists(st.integers(0, 3), min_size=1, max_size=6), min_size=1, max_size=5))
def test_counts_that_grow_add_the_difference(additions):
    rig, counts = Rig({"test": "watch"}), []
    for added in additions:
        counts += [0] * (len(added) - len(counts))
        counts[: len(added)] = [old + new for old, new in zip(counts, added, strict=False)]
        send_counts(rig, counts)
    assert (rig.status.failures, rig.status.exposure) == (sum(counts), len(counts))


def test_a_table_longer_than_the_id_window():
    rig, times = Rig({"test": "watch"}), [1 + n // 3 for n in range(6000)]
    send_times(rig, times)
    send_times(rig, [*times, 7.5, 1500.5, 3000, 3000])
    assert (rig.status.failures, rig.refusals) == (6004, [])


def test_a_backdated_row_undoes_an_accept():
    rig = Rig(WALD)
    send_times(rig, [1, 20])
    assert rig.status.decision == "accept"
    send_times(rig, [1, 2, 20])
    assert (rig.status.reason, rig.status.failures) == ("late_failure", 3)


def test_two_tables_for_one_component_both_count():
    rig = Rig({"test": "watch"})
    for _ in range(2):
        send_times(rig, [1, 5, 9], "a")
        send_times(rig, [2, 5, 7], "b")
    assert rig.status.failures == 6


def test_an_old_runs_rows_earn_the_new_run_nothing():
    rig = Rig(WALD)
    send_times(rig, [1, 20])
    rig.send(type="reset")
    for _ in range(2):
        send_times(rig, [1, 20, 21, 21, 22])
    assert (rig.status.failures, rig.status.exposure, rig.status.decision) == (3, 2, "continue")


def test_another_table_that_begins_alike_earns_no_exposure_after_a_reset():
    rig = Rig(WALD)
    send_counts(rig, [0, 5, 9])
    rig.send(type="reset")
    send_counts(rig, [0, 5, 4, *[0] * 7])
    assert (rig.status.exposure, rig.status.decision) == (0, "continue")
    assert "--run-id" in rig.refusals[0].cause


def test_raising_the_last_rows_count_undoes_an_accept_within_that_row():
    rig = Rig(WALD)
    send_counts(rig, [0] * 5)
    send_counts(rig, [0, 0, 0, 0, 3])
    assert (rig.status.reason, rig.status.failures) == ("late_failure", 3)


def test_keys_and_the_first_day_outlast_a_restart():
    rig = Rig({"test": "watch"})
    for first, last in ((1, 3), (2, 3), (3, 5)):
        for at, day in enumerate(range(first, last + 1), 1):
            tally = {"source": f"t{first}", "total": at, "keys": [f"A-{day}"], "origin": f"2025-03-0{first}"}
            rig.beat(at, failures=1, id=f"t{first}", tally=tally)
            rig.reload()
    assert (rig.status.failures, rig.status.exposure) == (5, 5)


@pytest.mark.parametrize("source", ["t", "a later export"])
@pytest.mark.parametrize("first", [{}, {"origin": "2025-03-03", "workdays": "1111100"}])
def test_the_engine_itself_refuses_days_that_the_run_has_not_been_counting(first, source):
    rig, keyed = Rig(WALD), {"total": 0, "keys": [], "key_column": "key"}
    rig.beat(6, id="a", tally={"source": "t"} | keyed | first)
    rig.reload()
    rig.beat(8, id="b", tally={"source": source, "origin": "2025-03-03", "calendar": True} | keyed)
    assert rig.status.exposure == 6 and "--workdays" in rig.refusals[0].cause
