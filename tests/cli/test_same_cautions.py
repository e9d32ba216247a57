"""Whichever way files are put to a test, the warnings about units and the dates from effort are the same."""

import warnings
from datetime import date, timedelta
from math import ceil

import pytest

import stopline
from tests.support.commands import flowing, invoke, json_lines

BUGS = "Issue key,Created\nA-1,2025-03-03\nA-2,2025-03-04\n"


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "bugs.csv").write_text(BUGS)
    (tmp_path / "times.csv").write_text("time\n3\n9\n")
    (tmp_path / "hours.csv").write_text("Date,Hours\n" + "".join(f"2025-03-0{day},6\n" for day in range(3, 10)))


def in_python(file, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        (status,) = stopline.analyze(file, **options)
    assert {each.filename for each in caught} <= {__file__}
    return status, " ".join(str(each.message) for each in caught)


@pytest.mark.parametrize(
    ("file", "options", "words"),
    [
        ("bugs.csv", {"objective": 2}, "an objective of 2 is per hour, which is 48 a day"),
        ("times.csv", {"objective": "2/day"}, "names no unit, so it is taken to be in days"),
        ("bugs.csv", {"objective": "2/hour", "workdays": "mon-fri"}, "each working day is 24 hours of testing"),
        ("bugs.csv", {"objective": "2/day", "effort": "hours.csv"}, "per 24 hours of effort"),
    ],
)
def test_a_doubtful_unit_is_told_of_in_python_and_in_the_report(file, options, words):
    assert in_python(file, **options)[1].count(words) == 1
    flags = [f"--{name}={value}" for name, value in options.items()]
    report = invoke("report", file, *flags, "--max-charts", 0, "-o", "-")
    assert words in report.stdout
    assert words in flowing(report.stderr)


def test_a_unit_that_is_given_is_not_doubted():
    assert in_python("times.csv", objective="2/day", unit="hours")[1] == ""


def test_effort_gives_the_same_date_everywhere():
    status, told = in_python("bugs.csv", objective="0.1/hour", effort="hours.csv")
    expected = str(date(2025, 3, 9) + timedelta(ceil(status.forecast.exposure_to_accept / 6)))  # 6 hours a day
    assert status.forecast.soonest_accept_date == expected
    assert "dates assume 42 hours a week" in told
    flags = ("bugs.csv", "--objective", "0.1/hour", "--effort", "hours.csv")
    for command in ("analyze", "fit"):
        assert json_lines(invoke(command, *flags, "--json"))[0]["forecast"]["soonest_accept_date"] == expected
    assert "dates assume 42 hours a week" in invoke("report", *flags, "--max-charts", 0, "-o", "-").stdout
