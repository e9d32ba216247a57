"""Ways in which an ordinary pipeline or lab could pass a bad release, each tried through the commands."""

import signal
import subprocess
import sys
from pathlib import Path
from uuid import uuid4

import pytest

from tests.support.behaviour import counts, signals
from tests.support.commands import as_lines, invoke
from tests.support.jobs import is_gone, junit, outside_ci, writing
from tests.support.service import STOPLINE, clean_environment, wait_until

# Fourteen clean runs accept: 2.772589 / 0.2 = 13.9.
RUNS = ("--objective", "20%", "--unit", "runs", "--confidence", "90%", "--fixed-build")
MTBF = ("--mtbf", "500h", "--confidence", "90%", "--fixed-build")


class User:
    """Of one campaign that no policy file matches."""

    def __init__(self, service):
        self.service, self.campaign = service, f"h-{uuid4().hex[:8]}"
        self.names = ("--campaign", self.campaign, "--component", "x")

    def __call__(self, *arguments, **settings):
        return invoke(*arguments, STOPLINE_URL=self.service.url, **settings)

    def start(self, *options):
        self("start", self.campaign, "x", *options)

    def publish(self, text, *options):
        return self("publish", "-", *self.names, *options, input=text).stderr

    def exec(self, script, *options, code=0):
        return self("exec", *self.names, *options, "--", "sh", "-c", script, code=code).stderr

    def gate(self, code, *options):
        return self("wait", self.campaign, "--timeout", 0, *options, code=code).stdout

    def status(self):
        return self.service.status(self.campaign, "x")

    def process(self, *command):
        return subprocess.Popen(command, env=clean_environment(STOPLINE_URL=self.service.url))


@pytest.fixture
def user(service, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    outside_ci(monkeypatch)
    return User(service)


def test_a_commit_that_fails_every_run_holds_the_gate_from_its_second(user):
    user.start("--objective", "5%", "--unit", "runs")
    user.publish(as_lines({"type": "progress", "elapsed": 150}))
    user.gate(0)
    told = [user.publish(junit(49, ["broken"]), "--run-id", run).splitlines()[-1] for run in range(4)]
    assert "Since then: 1 failure" in told[0]
    assert all("/x: Held" in line for line in told[1:])
    assert "recent failures" in user.gate(3, "--allow-unguaranteed")


@pytest.mark.parametrize("way", ["publish", "exec"])
def test_four_shards_are_one_run(user, way):
    user.start(*RUNS)
    for run, red in enumerate([(), (2,), (1, 3)]):
        for shard in (1, 2, 3, 4):
            report, options = junit(5, ["a"] * (shard in red)), ("--shard", f"{shard}/4", "--run-id", run)
            if way == "publish":
                user.publish(report, *options)
            else:
                user.exec(writing(report), "--report", "junit.xml", *options)
    assert counts(user.status()) == (2, 3)


def test_a_shard_that_crashed_or_stopped_early_is_a_failed_run(user):
    user.start(*RUNS)
    for run, (script, code) in enumerate([("kill -9 $$", 137), (writing(junit(2), "2.xml"), 0)]):
        options = ("--run-id", run, "--min-tests", 50)
        user.exec(writing(junit(50), "1.xml"), "--shard", "1/2", "--report", "1.xml", *options)
        user.exec(script, "--shard", "2/2", "--report", "2.xml", *options, code=code)
    user.publish(junit(2), "--min-tests", 50)
    assert counts(user.status()) == (3, 3)


def test_a_shard_whose_exec_is_killed_is_lost_by_its_timeout(user):
    user.start(*RUNS)
    options = ("--run-id", "7", "--lost-after", "2")
    hang = ("sh", "-c", "sleep 600 & echo $! > c; mv c child; wait")
    with user.process(*STOPLINE, "exec", *user.names, *options, "--shard", "2/2", "--", *hang) as job:
        wait_until(Path("child").exists)
        user.exec("true", "--shard", "1/2", *options)
        job.send_signal(signal.SIGKILL)
    wait_until(lambda: not user.status()["sources"]["open"], "the job to be lost")
    assert counts(user.status()) == (1, 0.5)
    user.exec("true", "--shard", "2/2", *options)
    assert counts(user.status()) == (1, 0.5)
    wait_until(lambda: is_gone("child"), "the command to end with it")


def test_the_old_build_s_late_reports_neither_pass_nor_reject_the_new_one(user):
    user.start(*RUNS, "--build", "old")
    user("reset", user.campaign, "--keep-policy", "--build", "new")
    user.publish(as_lines({"type": "progress", "elapsed": 100}), "--build", "old")
    user.gate(3, "--build", "new")
    for run in range(8):
        assert "set aside" in user.publish(junit(1, ["a"]), "--build", "old", "--run-id", run)
    assert "set aside" in user.exec("false", "--build", "old", code=1)
    assert counts(user.status()) == (0, 0)
    user.publish(as_lines({"type": "progress", "elapsed": 14}), "--build", "new")
    user.gate(0, "--build", "new")
    user.gate(3, "--build", "old")


def beats(rigs, hours):
    return as_lines(*({"type": "progress", "source": rig, "at": hour} for hour in hours for rig in rigs))


def test_rigs_that_die_in_silence_stop_the_test_and_then_count_as_failures(user):
    rigs = [f"rig-{number}" for number in range(20)]
    user.start(*MTBF)
    user.publish(as_lines(*({"type": "join", "source": rig, "at": 0} for rig in rigs)) + beats(rigs, [10]))
    user.publish(beats(rigs[14:], range(20, 500, 10)))
    assert user.status()["exposure"] == 200
    assert "rig-0" in user.gate(3)
    user("sources", user.campaign, *(word for rig in rigs[:14] for word in ("--lost", rig)))
    assert user.status()["failures"] == 14
    user.gate(1)


def test_a_python_rig_that_is_killed_is_a_failure(user):
    rig = f"Client().rig({user.campaign!r}, 'x', 'rig', heartbeat=0.2, timeout=2)"
    script = f"import os\nfrom stopline.client import Client\nwith {rig}:\n    os.kill(os.getpid(), 9)"
    user.start(*MTBF)
    assert user.process(sys.executable, "-c", script).wait() == -9
    wait_until(lambda: counts(user.status()) == (1, 0), "the rig to be lost")


def test_each_rig_s_own_uptime_adds_up(user):
    user.start(*MTBF)
    rigs = [f"rig-{number}" for number in range(20)]
    for rig in rigs:
        user.publish(as_lines({"type": "progress", "at": 0}), "--source", rig)
    user.publish(beats(rigs, range(100, 501, 100)))
    assert counts(user.status()) == (0, 10_000)


def test_a_failing_job_that_reports_last_is_waited_for(user):
    user.start(*RUNS)
    slow = ("sh", "-c", "touch begun; until [ -e go ]; do sleep 0.02; done; exit 1")
    with user.process(*STOPLINE, "exec", *user.names, "--", *slow) as job:
        try:
            wait_until(Path("begun").exists)
            for _ in range(15):
                user.exec("true")
            assert counts(user.status()) == (0, 0)
            user.gate(3)
        finally:
            Path("go").touch()
    assert (job.returncode, counts(user.status()), signals(user.status())) == (1, (1, 16), set())
    user.gate(3)


def test_a_watched_component_does_not_meet_expect(user):
    user.start(*RUNS)
    user.publish(
        as_lines({"type": "progress", "elapsed": 14}, {"component": "y", "type": "start", "policy": {"test": "watch"}})
    )
    user.gate(0, "--expect", "x")
    assert "only watched" in user.gate(3, "--expect", "x,y")
