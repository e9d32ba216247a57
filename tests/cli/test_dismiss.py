"""`dismiss` and `restore`."""

import getpass

import pytest

from stopline.client import Client, NotDelivered, RequestRefused
from stopline.client.over_http import OverHttp
from tests.support.both_hosts import FIRMWARE, rigs
from tests.support.commands import flowing, json_lines


def outage(campaign, count=20, **labels):
    """One real failure, and later every rig fails at once, each in a way of its own."""
    real = campaign.event("fw", source="rig-0", signature="watchdog")
    failures = [
        each | {"signature": f"timeout {each['source']}"} for each in rigs(campaign, count, "failure", **labels)
    ]
    before, after = rigs(campaign, count, "progress", elapsed=0.05), rigs(campaign, count, "leave", elapsed=0.2)
    return [campaign.started("fw", FIRMWARE), *rigs(campaign, count, "join"), real, *before, *before, *failures, *after]


def standing(service, campaign):
    status = service.status(campaign, "fw")
    return status["decision"], status["failures"], status["dismissed"], status["refused"]


def test_twenty_rigs_that_name_their_incident_count_once(host, campaign):
    host.post(*outage(campaign, incident="power"))
    assert json_lines(host.run("status", campaign, "--json"))[0]["failures"] == 2
    host.run("dismiss", campaign, "fw", "--incident", "power", "--note", "A power cut")
    assert standing(host, campaign) == ("accept", 1, 20, 0)


@pytest.mark.parametrize("selection", [("--latest", 20), ("--between", 0.5, 99)], ids=str)
def test_twenty_that_do_not_are_dismissed_in_one_command_and_restored(host, campaign, selection):
    host.post(*outage(campaign))
    host.run("wait", campaign, code=1)
    rejected = host.status(campaign, "fw")
    arguments = (campaign, "fw", *selection, "--note", "The switch was down")
    assert "Would be: accepted, with 1 failure" in host.run("dismiss", *arguments, "--dry-run").stdout
    assert host.status(campaign, "fw") == rejected

    done = host.run("dismiss", *arguments)
    assert "Dismissed 20 failures" in done.stdout and "fixed is not dismissed" in done.stderr
    assert "20 failures dismissed. With no dismissal it would be rejected" in flowing(host.run("wait", campaign).stdout)
    assert {each["by"] for each in host.status(campaign, "fw")["dismissals"]} == {getpass.getuser()}

    host.run("restore", *arguments)
    assert "Already restored" in host.run("restore", *arguments).stderr
    assert host.status(campaign, "fw")["evidence"] == rejected["evidence"]
    assert standing(host, campaign) == ("reject", 21, 0, 0)


def test_restoring_the_latest_passes_over_failures_that_came_since(stopline, service, campaign):
    service.post(campaign.started("fw"), campaign.event("fw", at=1))
    assert "nothing is dismissed" in stopline("restore", campaign, "fw", "--latest", 1, "--note", "n", code=2).stderr
    stopline("dismiss", campaign, "fw", "--latest", 1, "--note", "n")
    service.post(campaign.event("fw", at=2))
    stopline("restore", campaign, "fw", "--latest", 1, "--note", "n")
    assert standing(service, campaign) == ("continue", 2, 0, 0)


def test_more_rigs_than_one_what_if_takes(stopline, service, campaign):
    service.post(*outage(campaign, 45))
    arguments = ("dismiss", campaign, "fw", "--latest", 45, "--note", "n")
    assert "20 targets at most" in stopline(*arguments, "--dry-run", code=2).stderr
    stopline(*arguments)
    assert standing(service, campaign) == ("accept", 1, 45, 0)


def test_a_refused_target_exits_2_with_its_cause_and_changes_nothing(host, campaign):
    host.post(*outage(campaign, 2), campaign.event("fw", type="lost", source="gone"))
    before = host.status(campaign, "fw")
    for arguments, cause in [
        (("dismiss", "--signature", "watchdog", "--signature", "nothing"), "'nothing' matches none"),
        (("restore", "--source", "rig-0"), "is not dismissed"),
        (("dismiss", "--signature", "stopline:lost", "--ongoing"), "cannot be quarantined"),
        (("dismiss", "--source", "rig-0", "--ongoing"), "by signature alone"),
        (("dismiss", "--latest", 9), "matches 4 reports"),
        (("dismiss", "--between", 50, 60), "no failure that is kept"),
        (("dismiss", "--source", ""), "target"),
    ]:
        assert cause in host.run(arguments[0], campaign, "fw", *arguments[1:], "--note", "n", code=2).stderr
    assert "'note' is required" in host.run("dismiss", campaign, "fw", "--latest", 1, "--note", " ", code=2).stderr
    assert "Did you mean 'fw'" in host.run("dismiss", campaign, "fww", "--latest", 1, "--note", "n", code=2).stderr
    assert host.status(campaign, "fw") == before


@pytest.mark.parametrize("selection", [("--signature", "flaky"), ("--latest", 1), ("--between", 0, 9)], ids=str)
def test_a_retry_does_not_take_the_failures_that_came_since(stopline, service, campaign, selection):
    service.post(campaign.started("fw"), campaign.event("fw", at=1, signature="flaky"))
    stopline("dismiss", campaign, "fw", *selection, "--note", "n")
    service.post(campaign.event("fw", at=2, signature="flaky"))
    assert "Already dismissed" in stopline("dismiss", campaign, "fw", *selection, "--note", "n").stderr
    assert standing(service, campaign) == ("continue", 1, 1, 0)
    stopline("dismiss", campaign, "fw", *selection, "--note", "and again")
    assert standing(service, campaign) == ("continue", 0, 2, 0)


def test_a_try_that_turns_up_late_counts_once(service, campaign, monkeypatch):
    service.post(campaign.started("fw"), campaign.event("fw", at=1, signature="flaky"))
    client, delayed = Client(service.url), []

    def hold_up(_, events):
        delayed.extend(events)
        raise NotDelivered("no answer")

    with monkeypatch.context() as patch, pytest.raises(NotDelivered):
        patch.setattr(OverHttp, "publish", hold_up)
        client.dismiss(campaign, "fw", signature="flaky", note="n")
    assert client.dismiss(campaign, "fw", signature="flaky", note="n", by="lead").dismissals[0].by == "lead"
    client.publish([campaign.event("fw", at=2, signature="flaky"), *delayed])
    assert standing(service, campaign) == ("continue", 1, 1, 0)
    assert client.restore(campaign, "fw", signature="flaky", note="n").failures == 2
    assert client.dismiss(campaign, "fw", signature="flaky", note="n").failures == 0
    with pytest.raises(RequestRefused, match="knows no component"):
        client.dismiss(campaign, "other", id="x", note="n")


def test_kinds_narrow_and_never_take_more_than_was_meant(stopline, service, campaign):
    service.post(
        campaign.started("fw"),
        campaign.event("fw", source="a", signature="x"),
        campaign.event("fw", source="b", signature="x"),
        campaign.event("fw", source="c", signature=["x", "y"]),
        campaign.event("fw", source="d", id="shared"),
        campaign.event("fw", source="e", id="shared"),
    )

    def dismiss(*arguments, **settings):
        return stopline("dismiss", campaign, "fw", *arguments, "--note", arguments, **settings).stderr

    assert "Say which failures" in dismiss(code=2, STOPLINE_SOURCE="a")
    assert "other signatures too" in dismiss("--signature", "x", "--source", "c", code=2)
    assert "the same ids" in dismiss("--latest", 1, code=2)
    assert "no count changes" in dismiss("--signature", "y", STOPLINE_SOURCE="a")
    dismiss("--signature", "x", "--source", "a")
    assert standing(service, campaign) == ("continue", 4, 1, 0)


def test_status_keeps_the_record(stopline, service, campaign):
    service.post(*campaign.rejected("fw"))
    stopline("reset", campaign, "--keep-policy", "--note", "Fixed \x1b[2J", "--by", "lead")
    service.post(campaign.event("fw", at=1, signature="flaky"))
    stopline("dismiss", campaign, "fw", "--signature", "flaky", "--ongoing", "--note", "A bad test", "--by", "qa")
    service.post(campaign.event("fw", at=2, signature="flaky"))
    text = flowing(stopline("status", campaign, "fw").stdout)
    assert 'Quarantined signature flaky (1 failure, at 1 hour): "A bad test", by qa' in text
    assert "Without them: undecided, with 2 failures in 2 hours" in text
    assert "Run 1 Rejected, with 9 failures in 0.1 hours. Policy: wald (" in text
    assert r'Reset: "Fixed \x1b[2J", by lead' in text
