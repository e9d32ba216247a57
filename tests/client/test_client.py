"""The same calls, over HTTP and over Kafka."""

import re
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

import stopline.client
from stopline.client import BrokerSettings, Client, Event, NoAnswer, NotDelivered
from tests.support.needs import ROOT


@pytest.fixture(scope="module", params=["http", pytest.param("kafka", marks=pytest.mark.kafka)])
def client(request):
    if request.param == "http":
        connected = Client(request.getfixturevalue("service").url)
    else:
        connected = Client(broker=BrokerSettings(*request.getfixturevalue("worker").variables.values()))
    with connected:
        yield connected


def until_decision(verdicts):
    heard = [verdicts.next(60)]
    while heard[-1].trigger != "decision":
        heard.append(verdicts.next(60))
    return heard


def test_a_status_reflects_what_was_published(client, campaign):
    assert client.status(campaign, "a/b") is None
    assert client.record(campaign, "a/b") is None
    assert (client.campaign(campaign).components, client.campaign(campaign).decision) == ([], "continue")
    client.publish(campaign.started("a/b"))
    client.publish(Event(campaign=campaign, component="a/b", at=1.0))
    client.publish(campaign.event("a/b", type="progress", at=at) for at in (2, 20))
    client.publish([])
    status = client.status(campaign, "a/b")
    assert (status.decision, status.failures, status.exposure) == ("accept", 1, 20)
    assert client.campaign(campaign).components == [status]
    assert client.record(campaign, "a/b").times == [1]
    assert campaign in client.campaigns().campaigns


def test_one_invalid_event_stops_them_all(client, campaign):
    with pytest.raises(ValueError, match="event 2: unknown field 'failurs'"):
        client.publish([campaign.started("a"), campaign.event("a", failurs=2)])
    assert client.status(campaign, "a") is None


def test_more_than_any_one_request_holds_arrives_in_order(client, campaign):
    detail = {"log": "x" * 10_000}
    client.publish(campaign.event(name, at=at, detail=detail) for at in range(1, 301) for name in "abc")
    for status in client.campaign(campaign).components:
        assert (status.failures, status.exposure, status.refused) == (300, 300, 0)
        assert "late_failures" not in [signal.code for signal in status.signals]


def test_threads_may_share_a_client(client, campaign):
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda _: client.publish(campaign.progress("a", 1)), range(20)))
    assert client.status(campaign, "a").exposure == 20


def test_a_subscription_begins_when_it_is_made_or_replays(client, campaign):
    client.publish(campaign.accepted("old"))
    client.status(campaign, "old")
    with client.subscribe(campaign) as verdicts:
        assert verdicts.next(timeout=0.05) is None
        client.publish(campaign.rejected("new"))
        heard = until_decision(verdicts)
    assert [(verdict.component, verdict.seq) for verdict in heard] == [("new", n + 1) for n in range(len(heard))]
    assert list(verdicts) == []
    with client.subscribe(campaign, "new", replay=True) as again:
        assert until_decision(again) == heard


@pytest.mark.parametrize("way", ["url", "broker"])
def test_an_unreachable_service_is_named(nowhere, way):
    with Client(**{way: nowhere}, timeout=0.5) as client:
        with pytest.raises(NotDelivered, match=nowhere) as caught:
            client.publish({"component": "a"})
        assert caught.value.delivered == 0
        for call in (client.campaigns, client.subscribe):
            with pytest.raises(NoAnswer, match=nowhere):
                call()


def test_the_client_loads_neither_faust_nor_scipy_nor_numpy():
    script = """
import sys
from stopline.client import *
Client("http://127.0.0.1:1"), Client(broker="127.0.0.1:1")  # neither connects
print(sorted({"faust", "scipy", "numpy", "aiohttp"} & set(sys.modules)))
"""
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout == "[]\n"


def test_the_manual_names_exactly_what_is_public():
    section = (ROOT / "docs" / "python.md").read_text().partition("## Public names")[2].partition("\n## ")[0]
    rows = [line.split("|")[1] for line in section.splitlines() if line.startswith("| `")]
    names = {name for row in rows for name in re.findall(r"`([\w.]+)`", row)}
    assert names == {*stopline.client.__all__, "stopline.analyze", "stopline.__version__"}
