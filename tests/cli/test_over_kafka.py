"""The commands with --broker, and no HTTP."""

import pytest
from kafka import KafkaProducer

from tests.support.commands import as_lines, invoke, json_lines
from tests.support.needs import PAPERS
from tests.support.service import Service

pytestmark = pytest.mark.kafka


@pytest.fixture
def stopline(worker):
    return lambda *arguments, **settings: invoke(*arguments, **worker.variables, **settings)


def test_a_campaign_from_publish_to_close(stopline, campaign):
    arguments = (PAPERS / "xie.csv", "--campaign", campaign, "--objective", 0.05)
    assert "Accepted at 487.8 hours" in stopline("publish", *arguments).stderr
    assert stopline("status", campaign, "--json").stdout == invoke("analyze", *arguments, "--json").stdout
    stopline("wait", campaign)
    stopline("reset", campaign, "--keep-policy")
    stopline("wait", campaign, "--timeout", 0, code=3)
    assert json_lines(stopline("close", campaign, "--json"))[0]["closed"]


def test_refused_events_are_told_of_listed_and_resent_once(stopline, worker, campaign):
    events = as_lines(campaign.started("a"), campaign.event("a", type="close"), campaign.event("a", at=1))
    assert "the run is closed" in stopline("publish", "-", input=events, code=2).stderr
    stopline("reset", campaign, "a")
    for _ in range(2):
        assert json_lines(stopline("dead-letters", campaign, "--resend", "--json"))[0]["failures"] == 1


def test_dead_letters_that_name_no_component_are_shown(stopline, worker, broker, campaign):
    worker.post(*campaign.accepted("a"))
    producer = KafkaProducer(bootstrap_servers=broker.address)
    producer.send(worker.variables["STOPLINE_TOPIC_PREFIX"] + ".failures", b"\xff garbage").get(60)
    producer.close()
    for arguments in (["status", campaign, "--json"], ["wait", campaign]):
        assert "1 dead letter names no component" in stopline(*arguments).stderr
    assert "\\xff garbage" in stopline("dead-letters").stdout


def test_run_reports_through_the_broker(stopline, worker, campaign):
    stopline("run", "--objective", 1, "--campaign", campaign, "true")
    assert worker.status(campaign, "true")["decision"] == "accept"


def test_events_published_before_any_worker_count_when_one_starts(broker, campaign, tmp_path):
    kafka = ("--broker", broker.address, "--topic-prefix", campaign)
    told = invoke("publish", "-", *kafka, input=as_lines(*campaign.accepted("a"))).stderr
    assert "Delivered, but not yet seen to be counted" in told
    invoke("wait", campaign, "--timeout", 0, *kafka, code=4)
    with Service(tmp_path, "--topic-prefix", campaign, broker=broker):
        invoke("wait", campaign, *kafka)
