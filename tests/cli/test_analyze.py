import math
from datetime import date, timedelta

import pytest

from tests.support.commands import Campaign, as_lines, flowing, invoke, json_lines
from tests.support.needs import PAPERS

R = Campaign("r")


def test_one_final_status_a_component():
    events = as_lines(*R.accepted("a"), *R.rejected("b"))
    accepted, rejected = json_lines(invoke("analyze", "-", "--json", input=events))
    assert accepted["decided_at"] == {"exposure": pytest.approx(4.394449), "failures": 0}
    assert rejected["decision"] == "reject"
    assert invoke("analyze", "-", input=events).stdout.startswith("Campaign r: REJECT (1 rejected, 1 accepted)")


def test_a_trace_has_one_status_an_event_and_ends_on_the_final_one():
    arguments = ("analyze", PAPERS / "xie.csv", "--objective", 0.05)
    trace = json_lines(invoke(*arguments, "--json", "--trace"))
    assert [status["failures"] for status in trace] == list(range(1, 31))
    assert trace[-1:] == json_lines(invoke(*arguments, "--json"))
    rows = [line for line in invoke(*arguments, "--trace").stdout.splitlines() if line.startswith("xie ")]
    assert [row.split()[-1].lower() for row in rows] == [
        "held" if any(each["code"] == "recent_failures" for each in status["signals"]) else status["decision"]
        for status in trace
    ]


def test_refused_events_are_reported_and_weigh_as_in_the_service(service, campaign):
    events = [campaign.started("a"), campaign.progress("a", 1, 3, unit="runs"), campaign.progress("a", 5)]
    service.post(*events)
    result = invoke("analyze", "-", "--json", input=as_lines(*events))
    (status,) = json_lines(result)
    assert status == service.status(campaign, "a")
    assert (status["decision"], status["refused"]) == ("continue", 3)
    assert f"Refused 1 event: {campaign}/a: field 'unit'" in flowing(result.stderr)


def test_a_policy_file_comes_before_the_objective(tmp_path):
    (file := tmp_path / "p.toml").write_text('[[policy]]\nmatch = "r/a"\nobjective = 7\n')
    events = as_lines(R.event("a", at=1), R.progress("b", 1, unit="requests"))
    statuses = json_lines(
        invoke("analyze", "-", "--policy", file, input=events, STOPLINE_OBJECTIVE="2", STOPLINE_JSON="1")
    )
    assert [(s["policy"]["objective"], s["unit"]) for s in statuses] == [(7, "hours"), (2, "requests")]


def test_without_a_policy_it_says_how_to_get_a_verdict():
    assert "--objective RATE" in invoke("analyze", PAPERS / "xie.csv").stderr


def test_empty_input_is_an_error():
    invoke("analyze", "-", "--objective", 1, input="", code=2)


BUGS = "Created\n2025-03-03\n2025-03-05\n"


def test_effort_gives_dates_at_its_recent_pace(tmp_path):
    # Ten hours each weekday for a fortnight, and then two for four weeks: ten hours a week of late.
    days = [date(2025, 3, 3) + timedelta(day) for day in range(42)]
    rows = (f"{day},{(day.weekday() < 5) * (10 if day < days[14] else 2)}\n" for day in days)
    (log := tmp_path / "hours.csv").write_text("Date,Hours\n" + "".join(rows))
    result = invoke("analyze", "-", "--effort", log, "--objective", "0.03/h", "--json", input=BUGS)
    forecast = json_lines(result)[0]["forecast"]
    assert "10 hours a week, as in the 28 days to 2025-04-13" in flowing(result.stderr)
    assert forecast["exposure_to_accept"] > 10 and "soonest_accept_date" not in forecast["why_not"]
    ahead = date.fromisoformat(forecast["soonest_accept_date"]) - days[-1]
    assert ahead.days == math.ceil(forecast["exposure_to_accept"] / 10 * 7)


def test_an_hourly_objective_is_told_that_a_working_day_is_24_hours():
    def told(objective):
        return flowing(invoke("analyze", "-", "--workdays", "mon-fri", "--objective", objective, input=BUGS).stderr)

    assert "working day is 24 hours" in told("0.2/h") and "24 hours" not in told("2/day")


@pytest.mark.parametrize(
    ("options", "warned"),
    [
        (["--objective", "2/day"], True),
        (["--mtbf", "1 year"], True),
        (["--objective", "2/day", "--unit", "hours"], False),
        (["--mtbf", "500h"], False),
        (["--mtbf", "500 cycles"], False),
    ],
)
def test_a_table_with_no_unit_is_not_silently_read_in_the_objectives(options, warned):
    told = flowing(invoke("analyze", "-", *options, input="time\n300\n1900\n").stderr)
    assert ("the exposure names no unit, so it is taken to be in" in told) == warned


@pytest.mark.parametrize(
    ("policy", "exposure", "failures", "words"),
    [
        ({"test": "demonstrate", "mtbf": 500}, 1400, 0, "too early to accept; 7 failures would reject"),
        ({"test": "demonstrate", "mtbf": 500}, 6000, 5, "3 failures or fewer would accept; 13 failures would reject"),
        ({"test": "wald", "good_rate": 0, "bad_rate": 0.02}, 100, 0, "5% of a false accept; any failure rejects"),
    ],
)
def test_a_fixed_build_is_shown_in_whole_failures(policy, exposure, failures, words):
    events = as_lines({"type": "start", "policy": policy}, {"type": "progress", "at": exposure, "failures": failures})
    text = flowing(invoke("analyze", "-", "--component", "a", input=events).stdout)
    assert words in text
    assert "Faults remaining" not in text
