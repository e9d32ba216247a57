"""Exposure as testing done, and not as days gone by."""

from datetime import date, timedelta

import pytest
from hypothesis import given
from hypothesis import strategies as st

from stopline.contract.work_calendar import WorkCalendar
from tests.feeds.sums import counted_once

# A Friday, a Saturday and a Tuesday.
BUGS = "Created\n2025-03-07\n2025-03-08\n2025-03-11\n"


def test_a_day_off_adds_no_exposure_but_its_failures_count(read):
    assert read.points(BUGS, workdays="mon-fri") == [(1, 2), (2, 0), (3, 1)]
    assert read.points(BUGS, workdays="Sunday-Thu", end="2025-03-15") == [(0, 2), (2, 0), (3, 1), (5, 0)]
    assert "--workdays" in read.error(BUGS, workdays="weekdays")


@pytest.mark.parametrize(
    "holidays",
    [
        "2025-03-09\n2025-03-10",
        "Date,Name\n2025-03-10,Day off, at last\n",
        "# ours\n2025-03-10 Day off\n2099-12-25  # ahead\n",
        "2025-03-09 - 2025-03-10\n",
        "10 March 2025\n",
        '2025-03-10,"Day\noff"\n',
    ],
)
def test_holidays(read, holidays):
    assert read.points(BUGS, workdays="mon-fri", holidays=read.write(holidays, "off.txt")) == [(1, 2), (2, 1)]


def test_a_holiday_that_cannot_be_read_is_not_taken_for_work(read):
    assert "off.txt: line 2" in read.error(BUGS, holidays=read.write("2025-03-10\n2025-13-45\n", "off.txt"))


@pytest.mark.parametrize(
    "log",
    [
        "date,hours\n2025-03-06,8\n2025-03-07,4.5\n2025-03-11,2\n2025-03-12,6\n2099-01-01,8\n",
        "Day;Tester;Effort\n12.03.2025;a;6\n6.3.2025;a;5\n6.3.2025;b;3\n7.3.2025;a;4,5\n8.3.2025;a;\n11.3.2025;a;2\n",
        "2025-03-06,8:00\n2025-03-07,4:30\n2025-03-11,2:00\n2025-03-12,6:00\n",
    ],
)
def test_a_log_of_hours_beside_a_tracker(read, log):
    effort = read.write(log, "hours.csv")
    assert read.points(BUGS, effort=effort) == [(8, 0), (12.5, 2), (14.5, 1), (20.5, 0)]
    assert read.points(BUGS, effort=effort, start="2025-03-07", end="2025-03-11") == [(4.5, 2), (6.5, 1)]
    assert {event.unit for event in read(BUGS, effort=effort, unit="days")} == {"hours"}
    assert read.points("[]", effort=effort) == [(20.5, 0)]


def test_a_log_may_give_each_component_its_own_hours(read):
    effort = read.write("date,component,hours\n2025-03-07,API,3\n2025-03-07,web,5\n", "hours.csv")
    events = read("Created,Component\n2025-03-07,api\n2025-03-07,db\n", effort=effort)
    assert [(event.component, event.at, event.count) for event in events] == [("api", 3, 1), ("db", 0, 1)]


def test_failures_count_once_when_the_log_catches_up(read):
    logs = ["date,hours\n2025-03-07,4\n", "date,hours\n2025-03-07,8\n2025-03-10,8\n2025-03-11,8\n"]
    assert counted_once(*(read(BUGS, effort=read.write(log, "hours.csv")) for log in logs)) == (3, 24)


def test_a_column_of_effort(read):
    table = "Week,Tester hours,Defects\n38,0,2\n36,40,9\n37,30,4\n39,,0\n"
    assert read.points(table, effort_column="Tester hours") == [(40, 9), (70, 6)]


def hours(title, *amounts):
    return f"Date,{title}\n" + "".join(f"2025-03-{day:02},{each}\n" for day, each in enumerate(amounts, 7))


def test_a_running_total_of_effort_is_not_added_up(read):
    def log(title):
        return read.write(hours(title, 8, 16, 24, 32, 40), "hours.csv")

    assert "never falls" in read.error(BUGS, effort=log("Hours"))
    assert read.summed(BUGS, effort=log("Cumulative hours")) == (3, 40)
    assert read.summed(BUGS, effort=log("Hours each day")) == (3, 120)
    weeks = "Week,Bugs,{}\n1,5,8\n2,4,16\n3,3,24\n4,0,32\n5,1,40\n"
    assert read.summed(weeks.format("Hours to date"), effort_column="3") == (13, 40) and not read.warned("never falls")
    assert read.summed(weeks.format("Running hours"), effort_column="3") == (13, 120) and read.warned("never falls")


def test_seconds_are_not_taken_for_hours(read):
    assert "name its unit" in read.error(BUGS, effort=read.write(hours("Time Spent", 28800, 3600), "log.csv"))
    events = read(BUGS, effort=read.write(hours("Time spent (seconds)", 28800, 3600), "log.csv"))
    assert (events[-1].at, events[-1].unit) == (32400, "seconds")


def test_effort_from_long_before_the_first_bug_needs_a_start(read):
    bugs, log = BUGS + "2025-03-10\n", read.write(hours("Hours", 8, 0, 0, 8, 8) + "2024-06-03,800\n", "log.csv")
    assert "--start 2025-03-07" in read.error(bugs, effort=log)
    assert read.summed(bugs, effort=log, start="2025-03-07") == (4, 24)


def test_only_bare_calendar_time_is_marked(read):
    weekly = "Week,Defects,E\n1,2,5\n"
    tables = [(BUGS, {}), (weekly, {}), (BUGS, {"workdays": "mon-fri"}), (weekly, {"effort_column": "E"}), ("T\n1", {})]
    assert [read(text, **options)[0].tally.calendar for text, options in tables] == [True, True, None, None, None]


@given(
    st.text("01", min_size=7, max_size=7).filter(lambda days: "1" in days),
    st.sets(st.integers(-9, 30)),
    st.integers(1, 20),
)
def test_the_date_of_an_exposure_is_found_by_counting_working_days(workdays, holidays, exposure):
    origin = date(2025, 12, 19)
    calendar = WorkCalendar(str(origin), workdays, tuple(str(origin + timedelta(day)) for day in holidays))
    days = (origin + timedelta(day) for day in range(400) if day not in holidays)
    expected = [day for day in days if workdays[day.weekday()] == "1"][exposure - 1]
    assert calendar.date_at(exposure) == calendar.date_at(exposure - 0.5) == expected
    assert calendar.begun_earlier(exposure).days_before(origin) == exposure
    assert calendar.date_at(1e18) is None
