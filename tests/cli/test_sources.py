import time

from stopline.cli.output.gates import campaign_lines
from stopline.cli.text import without_colour
from stopline.contract.gate import judge
from stopline.contract.parsing import parse_event
from stopline.contract.status import CampaignStatus
from stopline.engine.ledger import Ledger
from stopline.engine.policy_book import PolicyBook
from stopline.presentation.gate_answer import gate_answer
from tests.support.both_hosts import FIRMWARE, rigs
from tests.support.commands import as_lines, flowing, json_lines


def test_an_awaited_source_is_named_and_can_be_settled(host, campaign):
    host.post(campaign.started("fw", FIRMWARE), *rigs(campaign, 3, "join"), *rigs(campaign, 1, "leave", elapsed=9))
    for text in (host.run("wait", campaign, "--timeout", 0, code=3), host.run("status", campaign, "fw")):
        assert "Waiting for rig-1, rig-2 to report, the longest since" in flowing(text.stdout)
        assert f"stopline sources {campaign} fw --lost NAME" in text.stdout
    assert "rig-1 awaited 0 hours 0" in flowing(host.run("sources", campaign).stdout)

    assert "Did you mean 'rig-" in host.run("sources", campaign, "--lost", "rig-1", "--lost", "rig1", code=2).stderr
    host.run("sources", campaign, "--lost", "rig-1")
    assert "Already settled" in host.run("sources", campaign, "--lost", "rig-1").stderr
    assert "is not open" in host.run("sources", campaign, "--finished", "rig-1", code=2).stderr
    host.run("sources", campaign, "fw", "--finished", "rig-2")
    rows = json_lines(host.run("sources", campaign, "--json"))
    assert {row["source"]: (row["state"], row["failures"], row["exposure"]) for row in rows} == {
        "rig-0": ("left", 0, 9),
        "rig-1": ("lost", 1, 0),
        "rig-2": ("left", 0, 0),
    }
    host.run("wait", campaign, "--timeout", 0)


def test_a_silent_source_reads_as_held(campaign):
    ledger, now = Ledger(PolicyBook()), time.time()
    for event in (campaign.started("fw"), *rigs(campaign, 1, "join"), *rigs(campaign, 1, "progress", elapsed=9)):
        ledger.apply(parse_event(event), now - 7200)
    whole = CampaignStatus.of(campaign, [ledger.status(f"{campaign}/fw", now)])
    text = flowing(without_colour("\n".join(campaign_lines(whole, gate_answer(whole, now)))))
    assert (whole.decision, judge(whole, allow_unguaranteed=True).reason) == ("accept", "silent_source")
    assert "ACCEPT" not in text and "HELD (1 held)" in text
    assert "rig-0 to report, since 2 hours ago" in text and "--finished rig-0" in text


def test_a_rig_s_log_that_would_count_twice_gets_a_warning(stopline, service, campaign):
    log = [*rigs(campaign, 1, "join", at=0), *rigs(campaign, 1, "leave", at=5)]
    assert "have no `id`" in stopline("publish", "-", "--dry-run", input=as_lines(*log)).stderr
    named = as_lines(*(event | {"id": f"e{number}"} for number, event in enumerate(log)))
    assert ["Warning" in stopline("publish", "-", input=named).stderr for _ in range(2)] == [False, False]
    assert service.status(campaign, "fw")["exposure"] == 5
