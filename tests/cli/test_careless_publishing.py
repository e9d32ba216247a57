"""Honest slips that would let a bad build pass without a word: reused ids, stale files, a missing per cent sign."""

import os
import time
from datetime import datetime

from tests.support.commands import as_lines, flowing, invoke, json_lines

REPORT = "<testsuite><testcase name='a'/></testsuite>"


def test_failures_dropped_for_an_earlier_build_s_ids_are_told_of(stopline, campaign):
    def publish(hours, failure="e1", signature="hang"):
        events = [{"id": failure, "signature": signature}, {"id": "e2", "type": "progress", "at": hours}]
        names = ("--campaign", campaign, "--component", "a")
        return flowing(stopline("publish", "-", *names, input=as_lines(*events)).stderr)

    assert "NOT counted" not in publish(10) + publish(20)
    assert "ids e1 were NOT counted" in publish(30, signature="crash")
    stopline("reset", campaign, "a")
    assert "ids e1 were NOT counted" in publish(40)
    assert "NOT counted" not in publish(40, failure="b2-e1")
    assert json_lines(stopline("status", campaign, "a", "--json"))[0]["failures"] == 1


def test_a_failure_that_waits_or_is_left_out_is_not_said_to_be_dropped(stopline, campaign):
    events = [campaign.event("a", id=f"j{rig}", type="join", source=rig, at=0) for rig in "xy"]
    events += [campaign.event("a", id=f"f{rig}", source=rig, at=5, incident="switch") for rig in "xy"]
    for _ in range(2):
        assert "NOT counted" not in flowing(stopline("publish", "-", input=as_lines(*events)).stderr)


def test_an_export_that_is_older_than_its_end_is_told_of(tmp_path):
    (bugs := tmp_path / "bugs.csv").write_text("Issue key,Created\nA-1,2025-03-03\n")
    os.utime(bugs, (written := datetime(2025, 3, 10, 12).timestamp(), written))

    def told(end):
        return flowing(invoke("publish", bugs, "--dry-run", "--end", end).stderr)

    assert "written on 2025-03-10, so it cannot hold the failures up to 2025-03-12" in told("2025-03-12")
    assert "written on" not in told("2025-03-11")


def test_an_old_report_under_a_new_run_id_is_told_of(tmp_path):
    def told(*options):
        return flowing(invoke("publish", report, "--dry-run", *options).stderr)

    (report := tmp_path / "junit.xml").write_text(REPORT)
    assert "was written" not in told("--run-id", "7")
    os.utime(report, (written := time.time() - 3 * 3600, written))
    for options in ((), ("--min-tests", 1)):
        assert "was written 3 hours ago" in told("--run-id", "7", *options)
    assert "was written" not in told()


def test_an_objective_that_any_run_meets_is_told_of(stopline, campaign):
    def told(objective, *options):
        return flowing(invoke("publish", "-", "--dry-run", "--objective", objective, *options, input=REPORT).stderr)

    assert told(5).count("give 5%") == 1
    assert "in 100" not in told("5%") + told(0.05) + told(5, "--exposure", "time")
    assert "give 5%" in flowing(stopline("start", campaign, "a", "--objective", 5, "--unit", "runs").stderr)
