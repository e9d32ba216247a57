"""What holds the gate, what the commands then say, and the ways out that they offer."""

import shlex

import pytest
from markdown_it import MarkdownIt

from tests.support.both_hosts import rigs
from tests.support.commands import WALD, as_lines, flowing, json_lines


def reason(host, campaign, *arguments, code=3):
    return json_lines(host.run("wait", campaign, "--timeout", 0, "--json", *arguments, code=code))[0]["reason"]


def test_a_build_passes_only_on_its_own_evidence(host, campaign):
    host.post(*campaign.accepted("a"))
    assert "a: not pinned to new" in host.run("start", campaign, "a", "--build", "new").stderr
    text = host.run("wait", campaign, "--timeout", 0, "--build", "new", code=3).stdout
    assert "ACCEPT" not in text and "not this build" in text

    (offered,) = [line for line in text.splitlines() if "stopline reset" in line]
    assert "Warning" not in host.run(*shlex.split(offered)[1:]).stderr
    host.post(campaign.progress("a", 10, build="old"))
    assert reason(host, campaign, "--build", "new") == "undecided"
    host.post(campaign.progress("a", 10, build="new"))
    assert reason(host, campaign, "--build", "new", code=0) == "accepted"
    assert reason(host, campaign, "--build", "newer", "--carry-over") == "wrong_build"
    assert "this pass is for build new" in host.run("wait", campaign).stderr
    assert "no longer pinned" in host.run("reset", campaign, "--keep-policy").stderr


def test_evidence_carries_over_only_to_a_build_that_was_tested_and_is_not_red(host, campaign):
    host.post(*campaign.accepted("a"), campaign.progress("a", 0.5, 1, build="red"))
    host.post(campaign.progress("a", 2, build="green"))
    for build in ("red", "untested"):
        assert reason(host, campaign, "--build", build, "--carry-over") == "wrong_build"
    assert "no stated risk" in flowing(host.run("wait", campaign, "--build", "green", "--carry-over").stdout)


@pytest.mark.parametrize("command", ["wait", "start", "reset"])
def test_an_empty_build_is_refused(stopline, service, campaign, command):
    service.post(*campaign.accepted("a"))
    assert "--build is empty" in stopline(command, campaign, "--build", "", code=2).stderr
    assert "STOPLINE_BUILD is empty" in stopline(command, campaign, code=2, STOPLINE_BUILD="").stderr
    assert service.status(campaign, "a")["run"] == 1


def test_a_watched_component_does_not_meet_expect(host, campaign):
    host.post(*campaign.accepted("a"), campaign.started("w", {"test": "watch"}))
    text = host.run("wait", campaign, "--timeout", 0, "--expect", "w", code=3).stdout
    assert f"Campaign {campaign}: HELD" in text and "w: It is only watched" in text


def test_nothing_reads_as_a_pass_while_recent_failures_hold_the_gate(host, campaign):
    host.post(*campaign.accepted("a"), campaign.progress("a", 0.01, 2))
    assert reason(host, campaign, "--allow-unguaranteed") == "recent_failures"
    for arguments, code in [
        (("status", campaign), 0),
        (("status", campaign, "a"), 0),
        (("start", campaign), 0),
        (("wait", campaign, "--timeout", 0), 3),
        (("wait", campaign, "--timeout", 0, "--markdown"), 3),
    ]:
        text = host.run(*arguments, code=code).output
        assert "HELD" in text and "ACCEPT" not in text and "PASS" not in text, arguments


def test_a_renamed_test_has_a_recorded_way_out(host, campaign):
    host.post(campaign.started("old"), campaign.progress("old", 1))
    assert "--retire" not in host.run("wait", campaign, "--timeout", 0, code=3).stdout
    host.post(*campaign.accepted("new"))
    assert f"close {campaign} old --retire --note" in host.run("wait", campaign, "--timeout", 0, code=3).stdout
    assert "add --retire" in host.run("close", campaign, "old").stderr
    assert "needs --note" in host.run("close", campaign, "old", "--retire", code=2).stderr
    host.run("close", campaign, "old", "--retire", "--note", "Renamed", "--by", "lead")
    assert "old: Retired by lead, so the gate leaves it out: Renamed" in host.run("wait", campaign).stdout
    assert reason(host, campaign, "--expect", "old") == "missing"
    host.post(*campaign.rejected("bad"))
    assert "its reject still fails" in host.run("close", campaign, "--retire", "--note", "Abandoned").stdout
    assert reason(host, campaign, code=1) == "rejected"


def test_a_retired_test_stays_retired_unless_it_is_named(stopline, service, campaign):
    service.post(campaign.started("old"), campaign.started("new"))
    stopline("close", campaign, "old", "--retire", "--note", "Renamed")
    stopline("reset", campaign, "--keep-policy", "--build", "b2")
    stopline("start", campaign)
    service.post(campaign.progress("new", 10, build="b2"))
    stopline("wait", campaign, "--timeout", 0, "--build", "b2")
    stopline("close", campaign, "--retire", "--note", "Abandoned")
    assert "is retired; name a COMPONENT" in stopline("reset", campaign, code=2).stderr
    stopline("reset", campaign, "old", "--keep-policy")
    assert service.status(campaign, "old")["retired"] is None


def test_a_pass_says_when_its_testing_named_no_build(stopline, service, campaign):
    service.post(campaign.started("a") | {"build": "new"}, campaign.progress("a", 1, build="new"))
    assert "names no build" in stopline("publish", "-", input=as_lines(campaign.progress("a", 10))).stderr
    for form in ([], ["--markdown"]):
        assert "may not have been of new" in flowing(stopline("wait", campaign, "--build", "new", *form).stdout)
    service.post(campaign.progress("a", 10, build="new"))
    assert "named no build" not in stopline("wait", campaign, "--build", "new").stdout


def test_keep_policy_says_what_it_overrides_and_when_there_is_nothing_to_keep(stopline, service, campaign):
    service.post(campaign.started("api"))
    assert "was NOT taken" in stopline("reset", campaign, "--keep-policy", "--objective", 0.01).stderr
    assert "did not know this name" in stopline("reset", campaign, "apj", "--keep-policy").stderr


def test_close_says_when_sources_were_still_testing(stopline, service, campaign):
    service.post(*campaign.accepted("done"), *campaign.accepted("fw"), *rigs(campaign, 2, "join"))
    assert "Warning: fw: closed while rigs or jobs were still testing" in stopline("close", campaign).stderr


def test_a_plain_reset_says_what_it_ends(stopline, service, campaign):
    service.post(*campaign.rejected("a"))
    said = stopline("reset", campaign).stderr
    assert "policy was dropped" in said and "was rejected, and that stays on record" in said
    service.post(campaign.started("a", WALD))
    assert "Warning" not in stopline("reset", campaign, "--keep-policy").stderr


def test_in_markdown_a_user_s_text_stays_text(stopline, service, campaign, nowhere):
    names = ["a|b `c` ```", "<img src=x> *d* _e_ ~~f~~", "[g](http://h.test) &amp; \\", "@team #1 www.i.test", "- j"]
    service.post(*(event for name in names for event in campaign.rejected(name)))
    text = stopline("wait", campaign, "--markdown", code=1).stdout
    assert text.startswith(f"### FAIL: {campaign}\n")
    tokens = MarkdownIt("commonmark").enable(["table", "strikethrough"]).parse(text)
    inline = [token.children for token in tokens if token.children]
    assert {each.type for children in inline for each in children} == {"text", "strong_open", "strong_close"}
    shown = ["".join(each.content for each in children) for children in inline]
    assert set(names) <= {each.replace("\u2060", "") for each in shown}
    assert not any(link in each for each in shown for link in ("@team", "#1", "www.i", "http://"))
    assert shlex.split(next(token.content for token in tokens if token.type == "fence"))[-1] in names
    away = stopline("wait", campaign, "--markdown", "--timeout", 0, code=4, STOPLINE_URL=nowhere)
    assert away.stdout.startswith("### HOLD")
