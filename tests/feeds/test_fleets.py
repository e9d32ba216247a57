"""Several systems in one table, pooled by age."""

from hypothesis import given, settings
from hypothesis import strategies as st

from tests.feeds.sums import counted_once

OPTIONS = {"source_column": "System", "outcome_column": "Event", "start": "0"}
SYSTEMS = st.lists(st.lists(st.integers(1, 50), min_size=1, max_size=5).map(sorted), min_size=1, max_size=4)


def fleet(systems):
    """Each system's ages at failure, and then the end of its observation."""
    rows = (f"S{n},{age},{int(i < len(ages))}\n" for n, ages in enumerate(systems) for i, age in enumerate(ages, 1))
    return "System,Time,Event\n" + "".join(rows)


@given(SYSTEMS)
@settings(max_examples=50)
def test_a_failure_lies_at_the_fleets_total_time_on_test(new_reader, systems):
    events = new_reader()(fleet(systems), **OPTIONS)
    ages = sorted(age for own in systems for age in own[:-1])
    assert [event.at for event in events if event.count] == [sum(min(age, own[-1]) for own in systems) for age in ages]
    assert events[-1].at == sum(own[-1] for own in systems)


@given(SYSTEMS, st.lists(st.integers(0, 50), min_size=4, max_size=4))
@settings(max_examples=50)
def test_a_fleet_sent_again_as_it_ages_counts_each_failure_once(new_reader, systems, cuts):
    read = new_reader()
    younger = [
        [*(age for age in own[:-1] if age <= cut), min(cut, own[-1])] for own, cut in zip(systems, cuts, strict=False)
    ]
    first, second = read(fleet(younger), **OPTIONS), read(fleet(systems), **OPTIONS)
    assert counted_once(first, second, second) == (sum(len(own) - 1 for own in systems), sum(o[-1] for o in systems))


def test_one_systems_clean_reports_do_not_run_ahead_of_anothers_counts(read):
    table = "Rig,Time,Failures\nA,30,9\nB,10,0\nB,20,0\nb,30,0\nB,40,1\n"
    assert read.points(table, source_column="Rig") == [(60, 9), (70, 1)]


def test_end_is_for_the_systems_that_have_none(read):
    assert read.summed("System,Time,Event\nA,40,1\nB,10,1\nB,60,0\n", end="100") == (2, 160)


def test_each_meter_may_have_its_own_start(read):
    table = "Rig,Start,End,Failures\nA,1000,1100,2\nB,7000,7100,1\nB,7100,7150,0\n"
    assert read.points(table, source_column="Rig") == [(200, 3), (250, 0)]
    assert "--start" in read.error("Rig,Time,Failures\nA,10,1\nB,7100,1\nB,7110,0\n", source_column="Rig")
