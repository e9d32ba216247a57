"""A rig loses no failure and claims no exposure that it did not test, whatever its block or the service does."""

import random
import sys
import time

import pytest

from stopline.client import Client, NotDelivered, RequestRefused
from tests.support.service import wait_until

QUICK = {"heartbeat": 0.02}
CYCLES = {**QUICK, "unit": "cycles"}


class Unreliable(Client):
    """Its link can be down, or can lose the answer to what was delivered."""

    down, answers_lost, refusal = False, 0.0, None
    chance = random.Random(1)

    def publish(self, events):
        if events and self.down:
            raise self.refusal or NotDelivered("the link is down")
        super().publish(events)
        if self.chance.random() < self.answers_lost:
            raise NotDelivered("the answer was lost")


@pytest.fixture
def client(service):
    with Unreliable(service.url) as connected:
        yield connected


def counts(client, campaign):
    status = client.status(campaign, "fw")
    assert not status.refused
    return status.failures, status.exposure, status.sources.open


def signatures(client, campaign):
    return [name for failure in client.record(campaign, "fw").failures for name in failure.signatures]


def test_it_joins_beats_reports_and_leaves(client, campaign):
    began = time.monotonic()
    with client.rig(campaign, "fw", "rig-1", build="7.1", policy={"mtbf": "500h"}, **QUICK) as rig:
        wait_until(lambda: counts(client, campaign)[1] > 0, "a heartbeat")
        rig.fail("crash", incident="night", detail={"link": "https://example.com/1"})
        assert counts(client, campaign)[::2] == (1, 1)
    record = client.record(campaign, "fw")
    assert 0 < record.status.exposure * 3600 <= time.monotonic() - began
    assert (record.status.test, record.sources[0].state, record.status.sources.lost) == ("growth", "left", 0)
    assert [(row.build, row.incident, row.link) for row in record.failures] == [
        ("7.1", "night", "https://example.com/1")
    ]
    with pytest.raises(RuntimeError, match="inside its"):
        rig.fail("too late")


@pytest.mark.parametrize(
    ("error", "expected"),
    [
        (OSError("no device"), ["stopline:raised-OSError"]),
        (KeyboardInterrupt(), ["stopline:raised-KeyboardInterrupt"]),
        (SystemExit(1), ["stopline:raised-SystemExit"]),
        (SystemExit(0), []),
    ],
)
def test_a_block_that_raises_is_a_failure(client, campaign, error, expected):
    with pytest.raises(type(error)), client.rig(campaign, "fw", "rig-1", **CYCLES) as rig:
        rig.tested(3)
        raise error
    assert (counts(client, campaign), signatures(client, campaign)) == ((len(expected), 3, 0), expected)


@pytest.mark.parametrize("recovers", [False, True])
def test_a_hang_is_one_failure_and_no_exposure(client, campaign, recovers):
    with client.rig(campaign, "fw", "rig-1", hang_after=0.5, **QUICK) as rig:
        wait_until(lambda: counts(client, campaign) == (1, 0, 0), "the hang to be reported")
        if recovers:
            rig.alive()
    status = client.status(campaign, "fw")
    assert (status.failures, status.sources.open, signatures(client, campaign)) == (1, 0, ["stopline:hung"])
    assert status.exposure < 0.5 if recovers else status.exposure == 0


def test_outages_and_lost_answers_change_no_count(client, campaign):
    chance = random.Random(2)
    with client.rig(campaign, "fw", "rig-1", **CYCLES) as rig:
        client.answers_lost = 0.5
        for cycle in range(100):
            client.down = chance.random() < 0.5
            if cycle % 10 == 0:
                rig.fail("crash")
            rig.tested(1)
            time.sleep(0.005)
        client.down, client.answers_lost = False, 0.0
    assert (counts(client, campaign), rig.undelivered) == ((10, 100, 0), [])


def test_what_was_tested_before_it_could_join_brings_only_its_failures(client, campaign):
    client.down = True
    with client.rig(campaign, "fw", "rig-1", **CYCLES) as rig:
        rig.fail("crash")
        rig.tested(50)
        client.down = False
        wait_until(lambda: not rig.undelivered)
        rig.tested(2)
    assert counts(client, campaign) == (1, 2, 0)


def test_what_cannot_be_sent_by_the_end_is_logged_and_kept(client, campaign, caplog):
    with client.rig(campaign, "fw", "rig-1", **CYCLES) as rig:
        client.down = True
        rig.fail("crash")
        time.sleep(0.1)
        client.timeout = 0
    assert [event.type for event in rig.undelivered][-2:] == ["failure", "leave"]
    assert "NOT counted" in caplog.text and '"signature":"crash"' in caplog.text


def test_what_cannot_work_is_refused_before_the_block(client, service, campaign):
    service.post(campaign.started("fw", {"objective": 1, "unit": "cycles"}))
    with pytest.raises(ValueError, match="counts cycles"), client.rig(campaign, "fw", "rig-1"):
        sys.exit("it ran")
    with pytest.raises(TypeError, match="hang_afer"):
        client.rig(campaign, "fw", "rig-1", hang_afer=5)
    client.down, client.refusal = True, RequestRefused("refused the token")
    with pytest.raises(RequestRefused), client.rig(campaign, "fw", "rig-1", **CYCLES):
        sys.exit("it ran")


@pytest.mark.parametrize(
    "described",
    [{"signature": ""}, {"signature": "x" * 5000}, {"signature": OSError()}, {"detail": {"log": object()}}],
)
def test_a_failure_that_is_badly_described_counts_and_testing_goes_on(client, campaign, caplog, described):
    with client.rig(campaign, "fw", "rig-1", **CYCLES) as rig:
        rig.fail(**described)
        rig.tested(3)
    assert (counts(client, campaign), signatures(client, campaign)) == ((1, 3, 0), ["stopline:undescribed"])
    assert "without its description" in caplog.text


def test_a_rig_says_when_it_counts_for_nothing_or_may_count_wrongly(client, service, campaign, caplog):
    def said(meanwhile=(), **settings):
        caplog.clear()
        with client.rig(campaign, "fw", "rig-1", **{"hang_after": None, **settings}):
            client.publish(meanwhile)
        return caplog.text

    service.post(campaign.event("fw", type="start", build="7.1"))
    assert said(build="7.1") == ""
    assert said(build="7.1.0").count("tests 7.1.0, which is NOT counted") == 1
    assert "names no `build`" in said()
    assert "is pinned to 7.2" in said([campaign.event("fw", type="reset", build="7.2")], build="7.1")
    with client.rig(campaign, "fw", "rig-1", build="7.2"):
        assert "hangs, that time will count as clean" in caplog.text
    service.post(campaign.event("fw", type="close"))
    assert "is closed" in said(build="7.2")
