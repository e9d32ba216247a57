"""Bug trackers' exports, and other tables placed by dates."""

import json

import pytest

# One bug on 4 March and two on the 14th, with nine quiet days between.
EXPECTED = [(1, 1), (10, 0), (11, 2)]


def table(*dates):
    return "Created\n" + "".join(f'"{date}"\n' for date in dates)


@pytest.mark.parametrize(
    ("first", "later"),
    [
        ("2025-03-04", "2025-03-14"),
        ("2025-03-04T23:30:00Z", "2025-03-15T01:30:00.000+0530"),
        ("2025-03-04 09:15:00 PST", "2025-03-13 20:00:00 -0800"),
        ("04/Mar/25 9:15 AM", "14/Mar/25 12:15 PM"),
        ("3/4/2025 9:15:00 AM", "3/14/2025 9:15:00 PM"),
        ("04/03/2025", "14/03/2025"),
        ("04/03/25", "14/03/25"),
        ("4.3.2025 09:15", "14.03.2025"),
        ("March 4th, 2025 at 9:15 am", "Fri, 14 Mar 2025 09:15:00 GMT"),
        ("Tue Mar 4 09:15:00 UTC 2025", "14. März 2025"),
        ("2025/3/4", "2025年3月14日"),
        ("20250304", "20250314 09:15"),
        ("45720.4", "45730"),
        ("1741079700", "1741943700000"),
    ],
)
def test_dates_are_counted_days_however_they_are_written(read, first, later):
    events = read(table(later, first, later))
    assert [(event.at, event.count) for event in events] == EXPECTED
    assert {(event.type, event.unit, event.timestamp) for event in events} == {("progress", "days", None)}
    assert events == read("date,count\n2025-03-04,1\n2025-03-14,2\n")


def test_an_ambiguous_date_names_the_option(read):
    ambiguous = table("03/04/2025", "05/04/2025")
    assert "line 2" in read.error(ambiguous) and "--date-order" in read.error(ambiguous)
    assert read.points(ambiguous, date_order="dmy")[-1] == (3, 1)
    assert read.points(ambiguous, date_order="mdy")[-1] == (62, 1)
    assert "--date-order dmy or ymd" in read.error(table("25/03/04", "25/03/14"))


@pytest.mark.parametrize("bad", ["03/14/2025", "31/02/2025", "soon", "14/03/2925", "14/03/0025"])
def test_a_bad_date_is_reported_by_line(read, bad):
    assert "line 3" in read.error(table("14/03/2025", bad))


def test_start_and_end_add_the_quiet_days(read):
    bugs = table("2025-02-01", "2025-03-04")
    assert read.points(bugs, start="2025-03-01", end="2025-03-31") == [(3, 0), (4, 1), (31, 0)]
    assert "after --end" in read.error(bugs, end="2025-03-03")
    assert "future" in read.error(bugs, end="2925-03-03")


def test_weekly_and_monthly_counts_cover_their_periods(read):
    assert read.points("month,count\n2025-01,4\nFeb 2025,2\n") == [(31, 4), (59, 2)]
    assert read.points("week,count\n2025-03-03,4\n2025-03-10,0\n2025-03-17,1\n") == [(7, 4), (14, 0), (21, 1)]


JIRA = """Summary,Issue key,Issue Type,Updated,Created,Component/s,Component/s,Time Spent,Description
Hangs,A-3,Bug,20/Mar/25 1:00 PM,14/Mar/25 9:00 AM,web,api,3600,"Steps:
1, 2"
Total,A-2,Bug,20/Mar/25 1:00 PM,14/Mar/25 8:00 AM,api,,,
Crash,A-1,Bug,20/Mar/25 1:00 PM,04/Mar/25 9:00 AM,api,,,
"""
BUGS = [("2025-03-14", ["web", "api"]), ("2025-03-14", ["api"]), ("2025-03-04", ["api"])]


@pytest.mark.parametrize(
    ("export", "options"),
    [
        (JIRA, {}),
        ("Key;Created;Components\n" + "".join(f"A;{day};{', '.join(names)}\n" for day, names in BUGS), {}),
        (
            '"Bug ID","Component","Changed","Opened"\n'
            + "".join(f'7,"{name}","2025-06-01 10:00:00","{day} 10:00:00"\n' for day, names in BUGS for name in names),
            {},
        ),
        (
            "ID,Work Item Type,Area Path,Created Date\n"
            + "".join(f"7,Bug,{name},3/{day[-2:]}/2025 1:00:00 PM\n" for day, names in BUGS for name in names),
            {},
        ),
        (
            json.dumps([{"createdAt": day, "labels": [{"name": name} for name in names]} for day, names in BUGS]),
            {"component_column": "labels"},
        ),
        (json.dumps({"issues": [{"fields": {"created": day, "components": names}} for day, names in BUGS]}), {}),
    ],
    ids=["jira", "jira-sheet", "bugzilla", "azure", "github", "jira-rest"],
)
def test_trackers(read, export, options):
    events = [(event.component, event.at, event.count) for event in read(export, **options)]
    assert events == [*(("api", *point) for point in EXPECTED), ("web", 1, 1)]


def test_a_bug_without_a_component_is_not_lost(read):
    events = read("Created,Component,Issue Type\n2025-03-04,api,Bug\n2025-03-05,,Story\n", "bugs.csv")
    assert [(event.component, event.count) for event in events] == [("api", 1), ("bugs", 1)]
    assert read.warned("name no component") and read.warned("'Story'")


@pytest.mark.parametrize("dates", [["03-03", "03-10", "03-17", "03-19"], ["01-15", "02-15", "03-15", "03-16"]])
def test_rows_added_to_dated_counts_move_no_earlier_row(read, dates):
    def counted(rows):
        points = read.points("date,count\n" + "".join(f"2025-{day},3\n" for day in dates[:rows]))
        return [point for point in points if point[1]]

    assert counted(2) == counted(3)[:2] == counted(4)[:2]
