"""A tracker's rows: which of them count, and that each counts once."""

import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from stopline.analysis import analyze
from stopline.contract.events import Event
from stopline.contract.policies import Policy
from stopline.feeds import InputError
from tests.feeds.sums import counted_once

RESOLVED = "Key,Created,Resolution,Issue Type\n" + "".join(
    f"A-{number},2025-03-04,{row}\n"
    for number, row in enumerate([",Bug", "duplicate,Bug", "Invalid,Bug", "Done,Story"])
)


def export(bugs):
    """From each bug's number and its day of March."""
    return "Key,Created\n" + "".join(f"A-{number},2025-03-{day:02}\n" for number, day in bugs)


def test_skip(read):
    assert read.summed(RESOLVED) == (4, 1)
    assert read.warned("--skip Resolution=Invalid,duplicate") and read.warned("--skip 'Issue Type=Story'")
    read.warnings.clear()
    assert read.summed(RESOLVED, skip=["Resolution=Duplicate, Invalid,", "issue type=story"]) == (1, 1)
    assert not read.warned("--skip")
    assert read.summed(RESOLVED, skip="Resolution=Dupe") == (4, 1) and read.warned("no row has 'Dupe'")
    assert "no column 'Reason'" in read.error(RESOLVED, skip="Reason=Duplicate")
    assert "--skip" in read.error(RESOLVED, skip="Duplicate")


def test_skip_finds_a_value_in_a_list(read):
    issues = [{"createdAt": "2025-03-04", "labels": [{"name": "bug"}, {"name": name}]} for name in ("ui", "duplicate")]
    assert read.summed(json.dumps(issues), skip="labels=duplicate") == (1, 1)


def test_an_export_that_was_cut_off_is_mentioned(read):
    read(json.dumps({"total": 70, "issues": [{"key": "A-1", "fields": {"created": "2025-03-04"}}]}))
    assert read.warned("1 of 70 issues")


@pytest.mark.parametrize(
    "written",
    [
        "14/Mär/25 3:41 nachm.",
        "14/mars/25 3:41 PM",
        "14/mar./25 3:41 p. m.",
        "14/03/2025 3:41:00\u202fa.\xa0m.",
        "14/mar/25 15:41",
        "14/мар/25 3:41 PM",
        "14/bře/25 3:41 odp.",
        "14/三月/25 3:41 下午",
        "14/3月/25 3:41 午後",
        "14/3월/25 3:41 오후",
        "2025/03/14 下午 3:41",
        "2025. 3. 14. 오후 3:41",
        "2025年3月14日 午前9:00",
        "14.03.2025 15:41 Uhr",
        "14 mars 2025 à 15:41",
    ],
)
def test_dates_in_other_languages(read, written):
    assert read.summed(f"Key;Created\nA-1;{written}\n", start="2025-03-01") == (1, 14)


def test_an_export_without_its_oldest_bug(read):
    bugs = [(day, day) for day in range(1, 31)]
    assert counted_once(read(export(bugs)), read(export(bugs[1:]))) == (30, 30)


@given(
    st.lists(st.integers(1, 28), min_size=1, max_size=9), st.lists(st.sets(st.integers(0, 8)), min_size=2, max_size=4)
)
@settings(max_examples=80)
def test_whichever_rows_each_export_holds_every_bug_counts_once(new_reader, days, editions):
    read, bugs = new_reader(), list(enumerate(days))
    editions = [[bug for bug in bugs if bug[0] in chosen] or bugs for chosen in editions]
    failures, exposure = counted_once(*(read(export(edition)) for edition in editions))
    assert failures == len({bug for edition in editions for bug in edition})
    assert exposure <= max(days) - min(days) + 1


def test_an_export_of_later_days_goes_on_from_the_last_with_none_between(read):
    first, later = read(export([(1, 1), (2, 9)])), read(export([(3, 20), (4, 24)]))
    assert counted_once(first, later, later, first) == (4, 14)


def test_pages_of_an_export_are_placed_by_their_dates(read):
    pages = [
        read.write(export(bugs), f"{bugs[0][0]}.csv") for bugs in ([(3, 11), (4, 12)], [(1, 1), (2, 9)], [(5, 28)])
    ]
    events = read.paths(*pages[:2], component="x")
    assert [event.at for event in events if event.count] == [1, 9, 11, 12]
    assert counted_once(events, events) == (4, 12)
    with pytest.raises(InputError, match="--start 2025-03-01"):
        read.paths(*pages, component="x")


def test_rows_that_lack_their_key_still_count(read):
    editions = (read("Key,Created\n" + ",2025-03-04\n" * rows, key_column="Key") for rows in (1, 2))
    assert counted_once(*editions) == (2, 1)


def test_a_table_that_was_first_sent_without_keys(read):
    bugs = [(1, 3), (2, 5), (3, 5), (4, 9)]
    before = [
        event.model_copy(update={"tally": event.tally.model_copy(update={"keys": None})})
        for event in read(export(bugs))
    ]
    assert counted_once(before, read(export([*bugs, (5, 5)])), read(export(bugs[1:]))) == (5, 7)


def test_more_bugs_than_keys_are_kept(read):
    bugs = [(number, 1 + number % 28) for number in range(9000)]
    assert counted_once(read(export(bugs)), read(export([*bugs, (9000, 2), (9001, 29)]))) == (9002, 29)


def test_after_a_reset_no_exposure_comes_without_its_failures(read):
    bugs, reset = [(1, 1), (2, 5), (3, 9)], [Event(component="data", type="reset")]
    assert counted_once(read(export(bugs)), reset, read(export([*bugs, (4, 3), (5, 12)]))) == (2, 3)
    assert counted_once(read(export(bugs)), reset, read(export(bugs[1:]))) == (2, 5)


def test_a_list_of_the_latest_ci_runs_sent_again_and_again(read):
    outcomes = ["success", "failure", "cancelled", "success", "success", ""]
    runs = [{"databaseId": n, "createdAt": f"2025-03-04T0{n}:00:00Z", "conclusion": o} for n, o in enumerate(outcomes)]
    runs[4]["attempt"] = 2
    assert counted_once(read(json.dumps(runs[3::-1])), read(json.dumps(runs[:0:-1]))) == (2, 4)


LABELS = {"signature_column": "Summary", "severity_column": "Priority"}


def test_failures_that_differ_come_before_the_end_of_their_day(read):
    rows = ["hang,Major,2025-03-04", "crash,Minor,2025-03-04", "hang,Major,2025-03-04", ",,2025-03-04"]
    events = read("\n".join(["Summary,Priority,Created", *rows]), **LABELS)
    expected = [(1, 1, "crash", "Minor"), (1, 2, "hang", "Major"), (1, 1, None, None)]
    assert [(event.at, event.count, event.signature, event.severity) for event in events] == expected
    (exact,) = read("time,Summary,Priority\n7,hang,Major\n", **LABELS)
    assert (exact.type, exact.at, exact.signature, exact.severity) == ("failure", 7, "hang", "Major")


@given(
    st.lists(st.tuples(st.integers(1, 4), st.sampled_from("abc")), max_size=8),
    st.integers(0, 8),
    st.booleans(),
    st.booleans(),
)
@settings(max_examples=80, deadline=None)
def test_labelled_rows_count_once_as_the_table_grows(new_reader, rows, cut, keyed, labelled_at_first):
    read, rows = new_reader(), [(1, "a"), *rows]
    lines = [f"A-{number},{what},Major,2025-03-0{day}" for number, (day, what) in enumerate(rows)]
    first, second = ("\n".join(["Key,Summary,Priority,Created", *own]) for own in (lines[: cut + 1], lines))
    options = {} if keyed else {"key_column": "none"}
    editions = read(first, **options, **(LABELS if labelled_at_first else {})), read(second, **options, **LABELS)
    assert counted_once(*editions, editions[1]) == (len(rows), max(rows)[0])


def test_a_severity_that_does_not_count_stays_out_when_sent_again(read):
    events = read("Summary,Priority,Created\na,Minor,2025-03-04\nb,Major.,2025-03-04\nc,Minor,2025-03-09\n", **LABELS)
    (status,) = analyze(events * 2, Policy(objective=1, unit="days", severities=["major"])).statuses
    assert (status.failures, status.exposure) == (1, 6)
