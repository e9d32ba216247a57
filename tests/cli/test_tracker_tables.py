"""What the commands say of a tracker's export: its ids are days, and a day of effort is 24 hours."""

import pytest

from tests.support.commands import flowing, invoke, json_lines

BUGS = "Issue key,Created\nA-1,2025-03-03\nA-2,2025-03-04\nA-3,2025-03-04\nA-4,2025-03-04\n"
WHOLE_DAYS = "covers every failure of its day"


def test_ids_are_said_to_be_days_and_the_advice_singles_out_a_bug(stopline, campaign):
    def dismiss(*which, **settings):
        return flowing(stopline("dismiss", campaign, "a", *which, "--note", "n", **settings).stderr)

    publish = ("publish", "-", "--campaign", campaign, "--component", "a")
    stopline(*publish, input=BUGS)
    assert WHOLE_DAYS in flowing(stopline("failures", campaign, "--list").stdout)
    assert WHOLE_DAYS in dismiss("--id", "A-3", code=2)
    one, three = (row["id"] for row in json_lines(stopline("failures", campaign, "--list", "--json")))
    assert WHOLE_DAYS not in dismiss("--id", one, "--dry-run")
    assert "this covers 3 failures" in dismiss("--id", three, "--dry-run")

    stopline("reset", campaign, "a")
    stopline(*publish, "--run-id", "2", "--signature-column", "Issue key", "--key-column", "Issue key", input=BUGS)
    assert WHOLE_DAYS not in flowing(stopline("failures", campaign, "--list").stdout)
    dismiss("--id", "A-3")
    rows = json_lines(stopline("failures", campaign, "--list", "--json"))
    assert [(*row["signatures"], row["counted"]) for row in rows] == [("A-1", 1), ("A-2", 1), ("A-3", 0), ("A-4", 1)]


@pytest.fixture
def hours(tmp_path):
    (path := tmp_path / "hours.csv").write_text("Date,Hours\n2025-03-03,6\n2025-03-04,8\n")
    return path


def test_an_objective_per_day_or_week_is_told_what_that_is_in_effort(hours):
    def told(objective, *options, table=BUGS):
        return flowing(invoke("analyze", "-", "--objective", objective, *options, input=table).stderr)

    assert told("1/day", "--effort", hours).count("per 24 hours of effort, not per calendar day") == 1
    assert "per 168 hours of effort, not per calendar week" in told("1/week", "--effort", hours)
    assert "per 24 hours" in told("1/day", "--effort-column", "Hours", table="Week,Failures,Hours\n1,3,20\n2,1,30\n")
    assert "not per calendar" not in told("0.1/hour", "--effort", hours) + told("1/day", "--workdays", "mon-fri")


def test_publish_tells_of_it_whoever_gave_the_policy(stopline, campaign, hours):
    publish = ("publish", "-", "--campaign", campaign, "--component", "a", "--effort", hours)
    for policy in (("--objective", "1/day"), ()):
        assert flowing(stopline(*publish, *policy, input=BUGS).stderr).count("per 24 hours of effort") == 1
