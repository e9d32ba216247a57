"""Ordinary inputs that were once misread in silence, through the command line. The right values are model-labelled."""

import shlex
from pathlib import Path

import pytest

import stopline
from stopline.contract.parsing import parse_event
from tests.feeds.sums import summed
from tests.support.commands import flowing, invoke, json_lines

FAULTS = Path(__file__).parent / "faults"


def published(name, options=""):
    events = list(map(parse_event, json_lines(invoke("publish", "--dry-run", FAULTS / name, *shlex.split(options)))))
    return (*summed(events), *{event.unit for event in events})


@pytest.mark.parametrize(
    ("name", "options", "right"),
    [
        ("testng-reports", "", (0, 1, "runs")),
        ("testng-reports", "--exposure cases", (0, 2, "cases")),
        ("pytest-retry-with-subtests.xml", "", (1, 1, "runs")),
        ("suite-failed-to-load", "", (1, 1, "runs")),
        ("mixed-formats", "", (1, 1, "runs")),
        ("last-failed-rerun", "", (1, 1, "runs")),
        ("ctrf.json", "", (1, 1, "runs")),
        ("report.tap", "", (1, 1, "runs")),
        ("meter.csv", "", (15, 300, None)),
        ("compact-days.csv", "", (26, 3, "days")),
        ("running-total.csv", "", (15, 6, "weeks")),
        ("running-total.csv", "--count-column 'Cumulative errors'", (15, 6, "weeks")),
        ("running-total.csv", "--total-column 'Cumulative errors'", (15, 6, "weeks")),
        ("fleet.csv", "", (3, 1500, None)),
        ("fleet.csv", "--source-column System", (3, 1500, None)),
        ("ci-runs.json", "", (1, 10, "runs")),
        ("dates-spanish.csv", "", (2, 2, "days")),
        ("dates-japanese.csv", "", (2, 11, "days")),
        ("no-bugs.json", "--start 2025-03-01 --end 2025-03-30", (0, 30, "days")),
    ],
)
def test_read_rightly(name, options, right):
    assert published(name, options) == right


@pytest.mark.parametrize(
    ("name", "advice", "right"),
    [
        ("week-numbers.csv", "--start 35", (45, 5, "weeks")),
        ("count-titled-issues.csv", "--count-column 'Issues'", (183, 6, "weeks")),
        ("new-and-closed.csv", "--count-column 'New'", (35, 5, "days")),
        ("created-and-resolved.csv", "--count-column 'Created'", (28, 3, "days")),
        ("hours-each-week.csv", "--effort-column 'Test hours'", (19, 240, "hours")),
        ("hours-each-week.csv", "--gap-column 'Test hours'", (19, 240, "hours")),
    ],
)
def test_refused_with_advice_that_gives_the_right_value(name, advice, right):
    assert advice in flowing(invoke("publish", "--dry-run", FAULTS / name, code=2).stderr)
    assert published(name, advice) == right


def test_an_objective_per_hour_on_a_table_of_days():
    bugs = FAULTS / "ten-bugs-a-day.csv"
    assert "48 a day" in flowing(invoke("analyze", bugs, "--objective", "2").stderr)
    by_day = invoke("analyze", bugs, "--objective", "2/day", "--json")
    assert "48 a day" not in flowing(by_day.stderr) and json_lines(by_day)[0]["decision"] != "accept"
    with pytest.warns(UserWarning) as said:
        stopline.analyze(bugs, objective=2, workdays="mon-fri")
    assert any("48 a day" in str(each.message) for each in said)
    assert stopline.analyze(bugs, objective="2/day", workdays="mon-fri")[bugs.stem].unit == "days"


@pytest.mark.parametrize("command", ["publish --dry-run", "analyze", "fit", "report --output {}/report.html"])
def test_every_command_says_how_it_read_a_table(command, tmp_path):
    said = invoke(*command.format(tmp_path).split(), FAULTS / "meter.csv").stderr
    assert "read as 15 failures in 300 units: positions in 'End time' from 1,000 to 1,300" in flowing(said)
