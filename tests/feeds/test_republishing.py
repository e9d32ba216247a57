"""What is published twice counts once, through the real engine."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from stopline.analysis import analyze
from stopline.contract.policies import Policy
from stopline.feeds import InputError, ReadOptions, read_events
from stopline.feeds.reading import read_events_to_analyse

POLICY = Policy(test="wald", good_rate=1e-4, bad_rate=2e-4, unit="days", model="homogeneous")


def totals(*editions):
    analysis = analyze([event for edition in editions for event in edition], POLICY)
    assert analysis.dead_letters == []
    (status,) = analysis.statuses
    return status.failures, status.exposure


def column(title, values):
    return "\n".join([title, *map(str, values)])


def test_a_table_longer_than_the_id_window(read):
    first = read(column("time", range(1, 4301)), "monday.csv", component="x")
    second = read(column("gap", [1] * 4310), "tuesday.csv", component="x")
    assert totals(first, second, first) == (4310, 4310)


@given(st.lists(st.integers(1, 28), max_size=8), st.lists(st.integers(1, 28), max_size=8), st.booleans())
@settings(max_examples=40)
def test_rows_added_anywhere_after_the_first(new_reader, old, added, dated):
    read = new_reader()
    title, spell = ("date", "2025-03-{:02}".format) if dated else ("time", str)
    first, second = (read(column(title, map(spell, [1, *rows]))) for rows in (old, added + old))
    assert totals(first, second) == (1 + len(old + added), max([1, *old, *added]))


def test_a_bug_filed_in_a_stretch_already_published_as_quiet(read):
    first = read(column("date", ["2025-03-01"]), end="2025-03-10")
    second = read(column("date", ["2025-03-01", "2025-03-10"]), end="2025-03-12")
    assert totals(first, second, second) == (2, 12)


def test_a_rolling_export_loses_no_day(read):
    windows = [(3, 5, 8), (5, 8), (8, 9), (10, 12)]
    exports = (column("Key,Created", (f"A-{day},2025-03-{day:02}" for day in days)) for days in windows)
    assert totals(*map(read, exports)) == (6, 10)


def test_a_run_id_makes_it_another_table(read):
    assert totals(read("time\n1\n2\n", run_id="a"), read("time\n1\n2\n", run_id="b")) == (4, 2)


def test_two_tables_that_only_begin_alike_are_not_merged_silently(read):
    files = read.write("time\n1\n2\n", "a.csv"), read.write("time\n1\n3\n", "b.csv")
    with pytest.raises(InputError, match="--run-id"):
        read.paths(*files, component="x")


@given(
    st.lists(st.tuples(st.sampled_from("ab"), st.integers(0, 40), st.integers(0, 3)), min_size=1, max_size=25),
    st.booleans(),
)
@settings(max_examples=40, deadline=None)
def test_a_lone_table_is_analysed_alike_without_its_guards_against_repeats(new_reader, rows, counted):
    path = new_reader().write(column("component,time (min),n", (",".join(map(str, row)) for row in rows)))
    options = ReadOptions(start="0", end="900", count_column="n" if counted else "none")
    quick, guarded = (
        analyze([event for batch in reader([path], options, len, note=len) for event in batch], Policy(objective=3))
        for reader in (read_events_to_analyse, read_events)
    )
    assert (quick.statuses, quick.verdicts) == (guarded.statuses, guarded.verdicts)
