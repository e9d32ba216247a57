"""The hold for a silent source, through the commands, against a service whose clock the test moves on."""

import sys
import uuid

import pytest

from tests.support.both_hosts import FIRMWARE, rigs
from tests.support.commands import flowing, invoke, json_lines
from tests.support.service import Service

# The size of the file is how many seconds the clock is ahead.
WITH_A_FAST_CLOCK = """
import os, time
real = time.time
time.time = lambda: real() + os.path.getsize(os.environ["SECONDS_AHEAD"])
from stopline.cli import main
main(prog_name="stopline")
"""


@pytest.fixture(params=["embedded", pytest.param("kafka", marks=pytest.mark.kafka)])
def lab(request, tmp_path):
    ahead = tmp_path / "ahead"
    ahead.touch()
    broker = request.getfixturevalue("broker") if request.param == "kafka" else None
    arguments = ("--topic-prefix", f"t{uuid.uuid4().hex[:8]}") if broker else ()
    settings = {"env": {"SECONDS_AHEAD": str(ahead)}, "command": [sys.executable, "-c", WITH_A_FAST_CLOCK]}
    with Service(tmp_path, *arguments, broker=broker, **settings) as service:
        service.run = lambda *words, **more: invoke(*words, STOPLINE_URL=service.url, **more)
        service.at_minute = lambda minute: ahead.write_bytes(bytes(60 * minute))
        service.stamps_events = broker is None  # else the broker does, by a clock that has not moved
        yield service


def test_fifteen_minutes_of_silence_hold_an_accept_until_the_source_is_settled(lab, campaign):
    def reason(name, *options, code=3):
        return json_lines(lab.run("wait", name, "--timeout", 0, "--json", *options, code=code))[0]["reason"]

    closed = type(campaign)(f"{campaign}-closed")
    for each in (campaign, closed):
        lab.post(each.started("fw", FIRMWARE), *rigs(each, 3, "join"), *rigs(each, 3, "progress", elapsed=10))
        lab.post(*rigs(each, 1, "leave", elapsed=1))
        assert reason(each, code=0) == "accepted"
    lab.at_minute(13)
    assert reason(campaign, code=0) == "accepted"

    lab.at_minute(16)
    assert reason(campaign, "--allow-unguaranteed") == "silent_source"
    assert lab.request("POST", f"/v1/gate/{campaign}/promote").status == 412
    for text in (lab.run("wait", campaign, "--timeout", 0, code=3).stdout, lab.run("status", campaign).stdout):
        assert "HELD" in text and "Waiting for rig-1, rig-2" in flowing(text) and "--lost NAME" in text
    assert lab.run("sources", campaign).stdout.count("holds the gate") == 2
    if lab.stamps_events:
        lab.run("close", closed)
        assert reason(closed, "--allow-unguaranteed") == "silent_source"

    lab.run("sources", campaign, "--finished", "rig-1")
    assert reason(campaign) == "silent_source"
    lab.run("sources", campaign, "--lost", "rig-2")
    assert (reason(campaign, code=0), lab.status(campaign, "fw")["failures"]) == ("accepted", 1)
