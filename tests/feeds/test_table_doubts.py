"""Tables that could invent exposure, lose failures or double them. Each gives (failures, exposure)."""

import re
import shlex
from datetime import timedelta

import pytest

from stopline.feeds.tables.dates import today


def table(text):
    """Rows are set apart by ' / '."""
    return text.replace(" / ", "\n") + "\n"


@pytest.mark.parametrize(
    ("text", "advice", "right"),
    [
        ("Week,Defects / 3,2 / 4,1 / 5,3", "--start 2", (6, 3)),
        ("Week,Defects / 51,2 / 52,1 / 1,3 / 2,0", "--start 50", (6, 4)),
        ("Week,Defects / 2,0 / 1,3 / 53,1 / 52,2", "--start 51", (6, 4)),
        ("Week,Defects / 1,3 / 2,0 / 51,2 / 52,1", "--start 50", (6, 4)),
        ("Month,Bugs / 11,4 / 12,2 / 1,3", "--start 10", (9, 3)),
        ("Day,Bugs / 30,4 / 31,2 / 1,3", "--start 29", (9, 3)),
        ("Week,Bugs / W05,5 / W06,3 / W12,1", "--start 4", (9, 8)),
        ("ID,Date,Issues / 1,2025-03-03,12 / 2,2025-03-04,3", "--count-column 'Issues'", (15, 2)),
        ("Date,Passed,Failed / 2025-03-03,100,2 / 2025-03-04,100,0", "--count-column 'Failed'", (2, 2)),
        ("Date,Status / 2025-03-03,✅ / 2025-03-04,❌", "--outcome-column 'Status'", (1, 2)),
        ("Week,Bugs / 14,4", "--start 13", (4, 1)),
        ("Hours,Failures / 5100,3 / 5200,1 / 5300,2", "--start 5000", (6, 300)),
        ("time / 9010 / 9030 / 9080 / 9200", "--start 9010", (4, 190)),
        ("Time,Failures / 20250301,3 / 20250302,1", "--date-column 'Time'", (4, 2)),
        ("Day,Failures / 45720,3 / 45721,1", "--date-column 'Day'", (4, 2)),
        ("Time,Failures / 45720,3 / 45721,1", "--date-column 'Time'", (4, 2)),
        (
            "Created / 2015-03-01 / " + " / ".join(f"2025-03-0{day}" for day in range(2, 8)),
            "--start 2025-03-02",
            (6, 6),
        ),
        ("Week,Exposure,Defects / 1,80,9 / 2,90,6 / 3,45,3", "--effort-column 'Exposure'", (18, 215)),
        ("Week,Time,Defects / 1,40,9 / 2,40,6 / 3,40,3", "--effort-column 'Time'", (18, 120)),
        ("Test hours,Defects / 80,9 / 60,6 / 45,3", "--gap-column 'Test hours'", (18, 185)),
        ("Date,Hours,Defects / 2025-03-04,6,1 / 2025-03-03,8,2", "--effort-column 'Hours'", (3, 14)),
        ("Week,Tickets / 1,7 / 2,4", "--count-column 'Tickets'", (11, 2)),
        ("Week,Found,Fixed / 1,7,2 / 2,4,6", "--count-column 'Found'", (11, 2)),
        ("Week,Failure / 1,7 / 2,4 / 3,2", "--count-column 'Failure'", (13, 3)),
        ("Date,Number / 2025-03-03,7 / 2025-03-04,4", "--count-column 'Number'", (11, 2)),
        ("Date,Störungen / 2025-03-03,7 / 2025-03-04,4", "--count-column 'Störungen'", (11, 2)),
        ("Time,x / 10,7 / 20,4 / 30,5", "--count-column 'x'", (16, 30)),
        ("Date,Count,Failures / 2025-03-03,70,1 / 2025-03-04,40,2", "--count-column 'Failures'", (3, 2)),
        ("Week,Total / 1,5 / 2,9 / 3,9", "--total-column 'Total'", (9, 3)),
        ("Week,Defects / 1,5 / 2,9 / 3,12 / 4,14 / 5,15 / 6,15", "--total-column 'Defects'", (15, 6)),
        ("Date,Result / 2025-03-03,PASS / 2025-03-03,FAIL / 2025-03-09,PASS", "--outcome-column 'Result'", (1, 3)),
        ("Date,Passed / 2025-03-03,true / 2025-03-04,false / 2025-03-05,true", "--outcome-column 'Passed'", (1, 3)),
        ("Date,Exit code / 2025-03-03,0 / 2025-03-04,139", "--outcome-column 'Exit code'", (1, 2)),
        ("Date,Result,Count / 2025-03-03,passed,70 / 2025-03-03,failed,2", "--outcome-column 'Result'", (2, 1)),
        ("gap,Crashed / 5,no / 3,yes / 7,no", "--outcome-column 'Crashed'", (1, 15)),
        ("Rig,Time / A,40 / A,150 / B,90 / B,100", "--source-column 'Rig'", (4, 250)),
        ("Rig,Time,Failures / A,100,2 / A,200,0 / B,100,1 / B,200,1", "--source-column 'Rig'", (4, 400)),
        ("t0,Time,Failures / 100,200,7 / 300,400,5 / 500,600,3", "--start-column 't0'", (15, 300)),
        ("time / 1010 / 1030 / 1075 / 1120 / 1200", "--start 1010", (5, 190)),
        ("Created / 1970-01-01 / 2025-03-02 / 2025-03-03 / 2025-03-04", "--start 2025-03-02", (3, 3)),
        ("Date,Seen / 2025-03-01,3 / 2025-03-02,2 / 2025-03-03,1", "--count-column 'Seen'", (6, 3)),
        ("Date,Ergebnis / 2025-03-01,bestanden / 2025-03-02,fehlgeschlagen", "--outcome-column 'Ergebnis'", (1, 2)),
        ("Time;Failures / 1.100;8 / 2.200;5", "--decimal ,", (13, 2200)),
        ("Time;Failures / 1.100;8 / 2.200;5", "--decimal .", (13, 2.2)),
    ],
)
def test_the_advice_in_a_refusal_gives_the_right_value(read, text, advice, right):
    assert advice in read.error(table(text))
    option, value = shlex.split(advice)
    assert read.summed(table(text), **{option[2:].replace("-", "_"): value}) == right


@pytest.mark.parametrize(
    ("text", "right"),
    [
        ("Week,Defects / 4,2 / 8,1 / 12,3", (6, 12)),
        ("Day,Defects / 0,2 / 1,1 / 20,3", (6, 20)),
        ("Week,Defects / 2025-W52,2 / 2026-W01,1", (3, 14)),
        ("Week,Defects / " + " / ".join(f"{1 + week % 52},1" for week in range(55)), (55, 55)),
        ("Week,Hours,Defects / 1,80,9 / 2,140,6", (15, 140)),
        ("Start,End,Failures / 1000,1100,5 / 1500,1600,1", (6, 200)),
        ("Start (h),End (h),Failures / 1000,1100,5", (5, 100)),
        ("Was,Time,Failures / 100,200,5 / 200,300,5 / 300,400,1", (11, 300)),
        ("System,Time,End of observation / A,40,500 / A,150,500 / B,90,400 / C,,300", (3, 1200)),
        ("Rig,Hours,Status / A,40,Failed / A,500,Running / B,90,Running", (1, 590)),
        ("Date,Downtime / 2025-03-03,20 / 2025-03-09,15", (2, 7)),
        ("Key,Created,Status / A-1,2025-03-03,Passed / A-2,2025-03-04,Failed / A-3,2025-03-04,Open", (3, 2)),
        ("Time,Failures,Open / 1,2,9 / 2,1,1 / 3,0,2", (3, 3)),
        ("Week,Open at start,Week of,Defects / 1,0,2025-03-03,2 / 2,2,2025-03-10,1", (3, 2)),
        ("Week of,Defects / 2025-03-03,2 / 2025-03-10,1", (3, 14)),
        ("Key,Created,Conclusion / A-1,2025-03-03,A race / A-2,2025-03-04,", (2, 2)),
        ("Day;Defects / 20250301,0;9 / 2,0250302E+07;8 / 20 250 303;9", (26, 3)),
        ("From,To,Failures / 1,7,5 / 8,14,1", (6, 14)),
        ("Start time,End time / 100,140 / 140,200", (2, 100)),
        ("Start date,End date,Defects / 2025-03-03,2025-03-07,4 / 2025-03-10,2025-03-14,1", (5, 10)),
        ("Week,Bugs to date / 1,5 / 2,9", (9, 2)),
        ("Week,Cum. defects,Cum. defects fixed / 1,5,2 / 2,9,4", (9, 2)),
        ("time,temperature,error code / 3,71,500 / 11,64,404", (2, 11)),
        (",time / 0,3 / 1,11 / 2,12", (3, 12)),
        ("Key,Created,Votes,Story points / A-1,2025-03-03,0,3 / A-2,2025-03-04,2,5", (2, 2)),
        ("Key,Created,Status / A-1,2025-03-03,Open / A-2,2025-03-04,Failed", (2, 2)),
        ("Time,Rig / 10,A / 25,B / 31,A", (3, 31)),
        ("Date,Conclusion / 2025-03-03,\uff4f\uff4b / 2025-03-04,failure", (1, 2)),
        ("Hours,Status / 12,F / 80,F / 200,S", (2, 200)),
        ("Unit,Age,Censored / 7,30,0 / 7,90,1 / 8,60,1", (1, 150)),
        ("Key,Created / A-1,2025-03-03 / A-2,2025-03-04 / A-1,2025-03-03", (2, 2)),
    ],
)
def test_tables_with_one_reading_need_no_option(read, text, right):
    assert read.summed(table(text)) == right


@pytest.mark.parametrize(
    ("text", "right"),
    [
        ("Week,Bugs / 1,5 / 2,4 / 3,3 / ,12", (12, 3)),
        ("Week,Bugs / 1,5 / 2,4 / Subtotal,9 / 3,0 / 4,0 / Subtotal,0 / Grand Total,9", (9, 4)),
        ("Week,Bugs / Total,9 / 1,5 / 2,4", (9, 2)),
        ("Week,Team,Bugs / 1,a,5 / 1,b,1 / 1,Total,6 / 2,a,4 / 2,b,0 / 2,Total,4", (10, 2)),
        ("Gap,Failures / 40,5 / 40,4 / 40,3 / 120,12", (12, 120)),
        ("No,TBF / 1,10 / 2,20 / 合計,30", (2, 30)),
        ("No,TBF / 1,10 / 2,20 / Sum,30 / Average,15", (2, 30)),
    ],
)
def test_rows_that_sum_up_others_are_left_out(read, text, right):
    assert read.summed(table(text)) == right and read.warned("is left out")


@pytest.mark.parametrize(
    ("text", "right"),
    [
        ("gap / 1 / 2 / 3 / 6", (4, 12)),
        ("gap / 1 / 1 / 2 / 4 / 8 / 16 / 32", (7, 64)),
        ("time,Severity / 3,High / 9,Average", (2, 9)),
        (
            "Created,Summary,Votes / "
            + " / ".join(f"2025-03-03,{row}" for row in ("a,1", "b,1", "Total wrong,2", "c,0")),
            (4, 1),
        ),
    ],
)
def test_rows_that_only_resemble_totals_count(read, text, right):
    assert read.summed(table(text)) == right


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("Week,Bugs / 1,5 / 2,4 / Total,15", "rows may be missing"),
        ("Week,Bugs,Hangs / 1,3,1 / 2,2,0", "'Hangs' may hold failures"),
        ("Date,Result / 2025-03-01,godkänd / 2025-03-02,underkänd", "whatever its 'Result'"),
        ("Time,Failures / 10,8 / 20,5 / 30,4 / 400,2 / 50,1", "from 50 to 400"),
        ("Date,Bugs / 2025-03-01,8 / 2025-03-02,5 / 2025-03-03,4 / 2025-09-04,0", "no row lies between"),
    ],
)
def test_what_may_have_been_missed_is_mentioned(read, text, words):
    assert read(table(text)) and read.warned(words)


@pytest.mark.parametrize("title", ["Woche", "Semaine", "ISO week", "Wk no."])
def test_weeks_under_any_title_wrap_at_new_year(read, title):
    text = table(f"{title},Bugs / 51,5 / 52,4 / 1,3")
    assert "--start 50" in read.error(text, time_column=title)
    assert read.summed(text, time_column=title, start="50") == (12, 3)


def test_a_weeks_first_day_is_not_taken_for_its_last(read):
    starts, ends = (table(f"Week {which},Bugs / 2025-03-03,8 / 2025-03-10,5") for which in ("starting", "ending"))
    assert [read.summed(starts, end=end) for end in ("2025-03-12", "2025-03-23")] == [(13, 10), (13, 21)]
    assert [event.id for event in read(starts)] == [event.id for event in read(ends)]


def test_a_date_is_no_end_for_a_table_of_hours(read):
    assert "looks like a date" in read.error(table("time / 5 / 9"), end="20250305")


@pytest.mark.parametrize("rule", ["Type!=Bug", "Type <= Bug", "Type=!Bug", "Votes=>2"])
def test_a_skip_that_negates_does_not_drop_the_bugs(read, rule):
    assert "cannot negate" in read.error(table("Created,Type,Votes / 2025-03-03,Bug,2"), skip=rule)


def test_an_option_for_the_position_does_not_silence_the_other_doubts(read):
    assert "--count-column 'errors'" in read.error(table("uptime,errors / 5,2 / 9,0"), time_column="uptime")
    assert "--start" in read.error(table("Year,Failures / 2023,2 / 2024,0"), time_column="Year")


def test_a_start_at_the_first_weeks_number_does_not_lose_that_week(read):
    assert "--start 35" in read.error(table("Week,Bugs / 36,3 / 37,1"), start="36")


def test_a_clock_that_did_begin_at_zero_gives_the_same_ids(read):
    late, early = read(table("time,count / 500,2 / 510,1"), start="0"), read(table("time,count / 500,2"))
    assert late[:1] == early


def test_days_that_have_not_happened_add_no_exposure(read):
    days = [today() + timedelta(days) for days in (-10, -3, 4, 11)]
    bugs = table(f"Created / {days[0]}")
    assert read.summed(bugs, end=str(today())) == (1, 11)
    for options in ({"end": str(today() + timedelta(1))}, {"end": "12"}, {"start": str(days[2])}):
        assert "in the future" in read.error(bugs, **options)
    assert "line 3" in read.error(f"{bugs}{days[2]}")
    weekly = ["date,count", *(f"{day},1" for day in days)]
    assert read.summed("\n".join(weekly[:-1])) == (3, 17) and read.warned("is not over")
    assert "in the future" in read.error("\n".join(weekly))


def test_other_failures_beside_the_counts_are_mentioned(read):
    assert read.summed(table("Week,Defects,Crashes,Defects fixed / 1,2,1,0 / 2,1,1,3")) == (3, 2)
    assert [re.findall("'(.*)'", warning) for warning in read.warnings] == [["Crashes"]]


def test_one_line_says_how_a_table_was_read(read):
    read(table("Start time,End time (h),Failures / 1000,1100,5 / 1100,1300,1"), "meter.csv")
    read(table("Key,Created,Type / A-1,2025-03-03,Bug / A-2,2025-03-05,Bug / A-3,2025-03-06,Story"), skip="Type=Story")
    assert [note.partition(": ")[2] for note in read.notes] == [
        "read as 6 failures in 300 hours: positions in 'End time (h)' from 1,000 to 1,300, starts in 'Start time', "
        "counts in 'Failures'.",
        "read as 2 failures in 3 days of calendar time: dates in 'Created' from 2025-03-03 to 2025-03-05, one failure "
        "a row, keys in 'Key', 1 row(s) skipped.",
    ]


def test_periods_without_counts_are_mentioned(read):
    assert read.summed(table("Week,Hours / 1,8 / 2,6"), effort_column="Hours") == (2, 14)
    assert read.warned("no column of counts")
