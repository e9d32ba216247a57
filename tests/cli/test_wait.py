import subprocess

import pytest

from tests.support import forking
from tests.support.commands import flowing, json_lines
from tests.support.service import STOPLINE, Service, clean_environment

BAND = {"test": "band", "model": "goel_okumoto", "params": {"a": 50, "b": 0.1}, "delta": 0.05}


@pytest.fixture
def gate(stopline, campaign):
    def ask(*arguments, code, **variables):
        return json_lines(stopline("wait", campaign, "--timeout", 0, "--json", *arguments, code=code, **variables))[0]

    return ask


def test_the_exit_code_follows_the_campaign(gate, stopline, service, campaign):
    assert gate(code=3)["reason"] == "unknown"
    service.post(campaign.started("w", {"test": "watch"}))
    assert gate(code=3)["reason"] == "untested"
    service.post(*campaign.accepted("a"))
    assert gate(code=0)["reason"] == "accepted"
    service.post(campaign.started("b"))
    assert gate(code=3)["components"] == ["b"]
    service.post(*campaign.rejected("c"))
    assert stopline("wait", campaign, "--timeout", "2h", code=1).stdout.endswith("FAIL  Rejected: c.\n")


def test_an_accept_that_a_new_build_inherits_is_said_to_be_so(stopline, service, campaign):
    service.post(campaign.started("a"), campaign.progress("a", 10, build="1"), campaign.progress("a", 1, 1, build="2"))
    said = flowing(stopline("wait", campaign, "--timeout", 0).stdout)
    assert "several builds together. The latest, 2, has had 1 failure in 1 hour." in said


def test_expected_components_must_have_reported(gate, service, campaign):
    service.post(*campaign.accepted("a"), *campaign.accepted("pay[1,2]"), *campaign.accepted("my cart"))
    gate("--expect", "a", "--expect", "pay[1,2]", code=0)
    gate(code=0, STOPLINE_EXPECT="a,my cart")
    assert gate("--expect", "a, b", code=3)["components"] == ["b"]
    assert gate(code=3, STOPLINE_EXPECT="a,b")["components"] == ["b"]
    gate("--expect", "", code=3)


def test_an_unguaranteed_accept_passes_only_when_allowed(gate, stopline, service, campaign):
    service.post(campaign.started("a", BAND), campaign.progress("a", 5))
    text = stopline("wait", campaign, "--timeout", 0, code=3).stdout
    assert "ACCEPT*" in text
    assert "--allow-unguaranteed lets it pass" in flowing(text)
    gate("--allow-unguaranteed", code=0)


def test_it_waits_through_a_restart_for_the_verdict(tmp_path, campaign):
    with Service(tmp_path, keep_port=True) as service:
        service.post(campaign.started("a"))
        command = [*STOPLINE, "wait", campaign, "--timeout", "2m", "--url", service.url]
        with forking.Popen(command, stderr=subprocess.PIPE, text=True, env=clean_environment()) as waiting:
            try:
                assert "Undecided: a." in waiting.stderr.readline()
                service.kill()
                assert "No answer yet" in waiting.stderr.readline()
                service.start().post(campaign.progress("a", 10))
                assert waiting.wait() == 0
            finally:
                waiting.kill()
