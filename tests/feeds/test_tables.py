"""Tables placed by exposure: every layout and spelling gives the same events, and doubt gets a message."""

from decimal import Decimal
from itertools import accumulate

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from stopline.feeds import InputError, ReadOptions, read_events
from tests.support.needs import shared

TIMES = "time\n0.1\n0.3\n0.3\n1200.5\n"
COUNTS = "time,count\n1.5,2\n3,0\n1200.25,1\n"


def test_times_are_exact_failures_and_counts_are_progress(read):
    assert [(e.type, e.at, e.key) for e in read("time\n3\n", "api.csv")] == [("failure", 3, "default/api")]
    assert read.points(TIMES) == [(0.1, 1), (0.3, 1), (0.3, 1), (1200.5, 1)]
    assert read.points(COUNTS) == [(1.5, 2), (3, 0), (1200.25, 1)]
    assert {event.type for event in read(COUNTS)} == {"progress"}


@pytest.mark.parametrize(
    "table",
    [
        "gap\n0.1\n0.2\n0\n1200.2\n",
        "FN,IF,FT\n1,0.1,0.1\n2,0.2,0.3\n3,0,0.3\n4,1200.2,1200.5\n",
        "FN,IF\n4,1200.2\n2,0.2\n1,0.1\n3,0\n",
        "FN,IF,FT\n1,0.1,\n2,0.2,\n3,0,\n4,1200.2,\n",
        "time\n1200.5\n0.3\n0.1\n0.3\n",
        "Time\n0,1\n0,3\n0,3\n1.200,5\n",
        "time,\n0.1,\n0.3,\n0.3,\n1200.5,\n",
        "Failures, release 4\n\nFailure Time\n1e-1\n.3\n0.30\n1 200.5",
        "# exported by the rig\nFN  FT\n1   0.1\n2   0.3\n3   0.3\n4   1200.5\n",
        '[{"time": 0.1}, {"time": 0.3}, {"time": 0.3}, {"time": 1200.5}]',
        '{"gap": [0.1, 0.2, 0, 1200.2]}',
    ],
)
def test_the_same_times_in_any_layout(read, table):
    assert read(table) == read(TIMES)


@pytest.mark.parametrize(
    "table",
    [
        "T,FC,CFC\n1.5,2,2\n3,0,2\n1200.25,1,3\n",
        "CFC,T\n3,1200.25\n2,1.5\n2,3\n",
        "gap,count\n1.5,2\n1.5,0\n1197.25,1\n",
        " TIME ; Count ;\r\n1,5;2;\r\n\r\n3;0;\r\n1\xa0200,25;1,0;\r\n;;\r\n",
        'sep=;\n"time";"count"\n"1.5";"2"\n"3";"0"\n"1,200.25";"1"\n',
        "Report\nDate,2025-03-04\nTime,10:00:00\n\nTime,Failures\n-,-\n1.5,2\n3,0\n1200.25,1\nTotal,3\n",
        "time,count,note\n1.5,2,\n3,0,\n1200.25,1,\n1204.75,3,Total\n",
        "time,count\n1.5,2\ntime,count\n3,0\n1200.25,1\n(3 rows)\n",
        'time\tcount\tnote\n1.5\t2\t"Save" hangs\n3\t0\t\n1200.25\t1\t\n',
        "```\n| time | count |\n|---|---|\n| 1.5 | 2 |\n| 3 | 0 |\n| 1200.25 | 1 |\n```\n",
        "time,count\r1.5,2\r3,0\r1200.25,\uff11\r",
        '[["time", "count"], [1.5, 2], [3, 0], [1200.25, 1]]',
        '{"time": 1.5, "failures": 2}\n{"time": 3, "failures": 0}\n{"time": 1200.25, "failures": 1}\n',
    ],
)
def test_the_same_counts_in_any_layout(read, table):
    assert read(table) == read(COUNTS)


@given(st.lists(st.decimals(0, 5000, places=2), min_size=1, max_size=12), st.sampled_from(";\t|"), st.randoms())
@settings(max_examples=60)
def test_gaps_and_shuffled_times_agree_to_the_bit(new_reader, gaps, separator, chance):
    read, times = new_reader(), list(accumulate(gaps, initial=Decimal(0)))[1:]
    rows = [f"{gap}{separator}{time}".replace(".", ",") for gap, time in zip(gaps, times, strict=True)]
    chance.shuffle(rows)
    events = read("\n".join(["gap", *map(str, gaps)]))
    assert [event.at for event in events] == list(map(float, times))
    assert read("\n".join([f"IF{separator}FT", *rows])) == events


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
def test_encodings(read, encoding):
    assert [event.component for event in read("time,component\n1,Café Größe\n".encode(encoding))] == ["Café Größe"]


def test_an_unknown_code_page_matters_only_in_names(read):
    assert read.points("time,note\n1,Сбой\n".encode("cp1251")) == [(1, 1)]
    named = "time,component\n1,Сбой\n".encode("cp1251")
    assert "line 2" in read.error(named) and "--encoding" in read.error(named)
    assert read(named, encoding="cp1251")[0].component == "Сбой"


@pytest.mark.parametrize(
    ("table", "expected"),
    [
        ("time\n1.234\n2.345\n", [1.234, 2.345]),
        ("time\tx\n3\ta\n2.345\ta\n1.234\ta\n", [1.234, 2.345, 3]),
        ("gap\tx\n5\ta\n1.234\ta\n", [5, 6.234]),
        ("time;x\n1,234;a\n2,345;a\n", [1.234, 2.345]),
        ('time\n3\n950\n"1,234"\n', [3, 950, 1234]),
        ("time;x\n3;a\n950;a\n1.234;a\n", [3, 950, 1234]),
        ('gap\n"1,200"\n3\n', [1200, 1203]),
    ],
)
def test_a_mark_before_three_digits(read, table, expected):
    assert [event.at for event in read(table)] == expected


@pytest.mark.parametrize(
    ("table", "option", "settled", "expected"),
    [
        ("3\n5\n", "--gap-column 1", {"gap_column": "1"}, [(3, 1), (8, 1)]),
        ("3,5\n5,5\n", "--decimal", {"time_column": "1", "decimal": ","}, [(3.5, 1), (5.5, 1)]),
        ("3,5\n6,0\n", "--time-column", {"time_column": "1", "count_column": "2"}, [(3, 5), (6, 0)]),
        ("uptime\n3\n5\n", "--time-column", {"time_column": "Uptime"}, [(3, 1), (5, 1)]),
        ("uptime\n3\n5\n", "--time-column", {"time_column": "1"}, [(3, 1), (5, 1)]),
        ('time\n"1,234"\n', "--decimal", {"decimal": ","}, [(1.234, 1)]),
        ("hours,failures\n8,1\n8,0\n", "--gap-column", {"gap_column": "hours"}, [(8, 1), (16, 0)]),
        ("date,hours,count\n2025-03-04,2,1\n", "--date-column", {"gap_column": "hours"}, [(2, 1)]),
        ("time,crashes seen\n5,2\n", "--count-column", {"count_column": "crashes seen"}, [(5, 2)]),
        ("time,crashes seen\n5,2\n", "--count-column none", {"count_column": "none"}, [(5, 1)]),
        ("time,time\n1,2\n", "--time-column", {"time_column": "2"}, [(2, 1)]),
        ("time\n0:01:30\n", "--time-column", {"time_column": "time"}, [(90, 1)]),
        ("T,FC,CFC\n1,2,2\n2,1,9\n", "--count-column", {"count_column": "CFC"}, [(1, 2), (2, 7)]),
        ("IF,FT\n3,3\n4,70\n", "--gap-column", {"gap_column": "IF"}, [(3, 1), (7, 1)]),
        ("time\n1741079700\n1741079900\n", "--date-column", {"date_column": "time"}, [(1, 2)]),
        ("elapsed\n1\n2\n", "--gap-column", {"gap_column": "elapsed"}, [(1, 1), (3, 1)]),
        ("time:count\n1:2\n", "--time-column", {"separator": ":"}, [(1, 2)]),
    ],
)
def test_doubt_names_the_option_that_settles_it(read, table, option, settled, expected):
    assert option in read.error(table)
    assert read.points(table, **settled) == expected


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("n/a,1", "'n/a' is not a number"),
        ("NaN,1", "not a number"),
        ("-1,1", "negative"),
        ("1e30,1", "limit"),
        ("9,", "empty"),
        (",1", "empty"),
        ("9,1.5", "whole number"),
        ("9,2000000", "limit"),
        ("9,5,1", "3 fields"),
        ('"9,1', "quote"),
        ("Total,7", "not a number"),
    ],
)
def test_a_bad_row_is_reported_before_any_event(read, row, cause):
    files = [read.write(TIMES, "good.csv"), read.write(f"time,count\n1,1\n\n{row}\n12,0\n", "bad.csv")]
    with pytest.raises(InputError, match=r"bad\.csv: line 4\b") as raised:
        next(read_events(files, ReadOptions(), print))
    assert cause in str(raised.value)


def test_a_bad_first_row_is_not_taken_for_a_title(read):
    assert "line 2" in read.error("time,count\nn/a,1\ntime,count\n2,1\n")
    assert "line 1" in read.error("x,1\n2,1\n", time_column="1", count_column="2")


def test_each_component_has_its_own_clock(read):
    events = read("campaign,component,gap\nr1,api,1\nr1,web,5\nr1, API,2\n,api,4\n", campaign="r2")
    assert [(e.key, e.at) for e in events] == [("r1/api", 1), ("r1/api", 3), ("r1/web", 5), ("r2/api", 4)]
    assert read.warned("'API' is read as 'api'") and read.warned("keep their own campaign")
    assert {e.component for e in read("component,time\na,1\nb,2\n", component="all", component_column="none")} == {
        "all"
    }
    assert "line 3" in read.error("component,time\na,1\n,2\n")


def test_a_unit_in_the_table_outranks_the_option(read):
    tables = ["time\n1\n", "Time (ms)\n1\n", "time_min\n1\n", "time\n(s)\n1\n", "time,unit\n1,h\n", "week,count\n1,1\n"]
    units = [read(table, unit="cycles")[0].unit for table in tables]
    assert units == ["cycles", "milliseconds", "minutes", "seconds", "hours", "weeks"]


def test_start_and_end(read):
    assert read.points("time\n5\n12\n", start="10", end=20) == [(2, 1), (10, 0)]
    assert read.warned("1 row(s) before --start")
    assert read.points("time\n", end="7") == [(7, 0)]
    assert read.points("time\n7\n", end="7") == [(7, 1)]
    assert "line 2" in read.error("time\n12\n5\n", end="10")
    assert "--end" in read.error("time\n5\n", end="nan")


def test_no_tables_end_runs_ahead_of_anothers_failures(read):
    files = read.write("time\n1\n", "a.csv"), read.write("time\n2\n", "b.csv")
    assert [(e.at, e.count) for e in read.paths(*files, component="x", end="9")] == [(1, 1), (2, 1), (9, 0), (9, 0)]


@pytest.mark.parametrize(
    ("table", "clean"), [("srtcore_model_data.csv", "sys1.csv"), ("srtcore_model_data.xlsx", "sys1.csv")]
)
def test_sfrat_files_equal_their_clean_forms(read, table, clean):
    options = {"component": "x", "sheet": "sys1"}
    events = read.paths(shared(f"data/tables/{table}"), **options)
    assert len(events) == 136
    assert events == read.paths(shared(f"data/failures/{clean}"), **options)


@pytest.mark.parametrize(
    ("table", "failures", "end"), [("srtcore_model_data_DATA2", 136, 88682), ("csfrat_ds1", 54, 17)]
)
def test_sfrat_interval_files(read, table, failures, end):
    events = read.paths(shared(f"data/tables/{table}.csv"))
    assert (sum(event.count for event in events), events[-1].at) == (failures, end)
