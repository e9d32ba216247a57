"""The demo shows what it promises, and cleans up after itself."""

import json
import re
import shlex
import signal
import subprocess
from urllib.request import ProxyHandler, build_opener

from click.testing import CliRunner

from stopline.analysis import analyze
from stopline.cli import main
from stopline.feeds.simulation import CAMPAIGNS, HOURS, LAB, PAPERS, RELEASE, demo_events
from tests.support.commands import invoke
from tests.support.service import STOPLINE, Service, clean_environment, wait_until


def test_the_default_campaign_has_every_kind_of_story():
    analysis = analyze(event for _, event in demo_events())
    release = {status.component: status for status in analysis.statuses if status.campaign == RELEASE}
    assert {name: status.reason for name, status in release.items()} == {
        "login": "accept_boundary",
        "image-upload": "reject_boundary",
        "checkout": "accept_boundary",
        "search": "accept_boundary",
        "payments": "regressed",
        "inventory": "undecided",
        "notifications": "undecided",
        "mobile-sync": "undecided",
        "telemetry": "watching",
    }
    assert release["mobile-sync"].exposure < HOURS / 2 and release["login"].decided_at.exposure < HOURS / 10
    assert ("notifications", "alarm") in {(verdict.component, verdict.trigger) for verdict in analysis.verdicts}
    papers = {status.component: status.failures for status in analysis.statuses if status.campaign == PAPERS}
    assert papers == {"xie": 30, "lyu": 24, "wood_release3": 61} and not analysis.dead_letters
    bootloader, firmware = sorted((s for s in analysis.statuses if s.campaign == LAB), key=lambda s: s.component)
    assert (firmware.decision, firmware.dismissed, firmware.without_dismissals.decision) == ("accept", 8, "continue")
    assert ([each.build for each in firmware.builds], firmware.sources.lost) == (["7.0", "7.1", "7.2"], 0)
    assert (bootloader.decision, bootloader.build, bootloader.sources.awaited) == ("continue", "2.4", ["bench-2"])


def test_the_seed_decides_the_feed():
    assert demo_events(7) == demo_events(7) != demo_events(8)


def test_it_prints_verdicts_serves_until_interrupted_and_keeps_nothing(tmp_path):
    log, scratch = tmp_path / "log", tmp_path / "scratch"
    scratch.mkdir()
    with log.open("w") as output:
        command = [*STOPLINE, "demo", "--port", "0", "--speed", "1000"]
        demo = subprocess.Popen(command, stdout=output, stderr=output, env=clean_environment(TMPDIR=str(scratch)))
    try:
        wait_until(lambda: "Ctrl-C stops" in log.read_text() or demo.poll() is not None, "the feed to end")
        assert re.search(r"ACCEPT +release-42/login", log.read_text()), log.read_text()
        assert " INFO " not in log.read_text()
        url = re.search(r"Live page +(\S+)", log.read_text())[1]
        with build_opener(ProxyHandler({})).open(f"{url}/v1/status/{RELEASE}") as answer:
            assert json.load(answer)["decision"] == "reject"
        demo.send_signal(signal.SIGINT)
        assert demo.wait(60) == 0 and list(scratch.iterdir()) == []
    finally:
        demo.kill()


def test_it_feeds_another_service_any_number_of_times(tmp_path):
    expected = analyze(event for _ in range(2) for _, event in demo_events())
    printed = []
    with Service(tmp_path) as service:
        for _ in range(2):
            result = CliRunner().invoke(main, ["demo", "--url", service.url, "--speed", "1000", "--json"])
            assert result.exit_code == 0, result.output
            printed += [json.loads(line)["id"] for line in result.stdout.splitlines()]
        assert (service.status(PAPERS, "xie")["run"], service.status(PAPERS, "xie")["failures"]) == (2, 30)
        for line in result.stderr.splitlines()[-len(CAMPAIGNS) :]:
            invoke(*shlex.split(line)[1:])
        assert all(each["retired"] for name in CAMPAIGNS for each in service.status(name)["components"])
    assert printed == [verdict.id for verdict in expected.verdicts]
