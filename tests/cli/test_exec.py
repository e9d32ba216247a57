"""Whatever a careless user does with `stopline exec`, no failure is lost and no clean run is added."""

import os
import shlex
import signal
import subprocess
from pathlib import Path

import pytest

from stopline.cli.jobs.ci_systems import ci_job
from stopline.client import Client, NotDelivered
from tests.support import forking
from tests.support.commands import as_lines, invoke
from tests.support.jobs import is_gone, junit, outside_ci, writing
from tests.support.service import STOPLINE, Service, clean_environment, wait_until

GITHUB = {"GITHUB_RUN_ID": "71", "GITHUB_REPOSITORY": "o/shop", "GITHUB_JOB": "test", "GITHUB_SHA": "abc"}
GITLAB = {"CI_PIPELINE_ID": "71", "CI_COMMIT_SHA": "abc", "CI_JOB_NAME": "test", "CI_JOB_URL": "https://ci.example/j"}
BUILDKITE = {"BUILDKITE_BUILD_ID": "71", "BUILDKITE_COMMIT": "abc", "BUILDKITE_BUILD_URL": "https://ci.example/j"}
JENKINS = {"BUILD_TAG": "jenkins-shop-71", "GIT_COMMIT": "abc", "BUILD_URL": "https://ci.example/j"}
REPORT = ("--report", "junit.xml")
HANG = "sleep 600 & echo $! > c; mv c child; wait"


class Jobs:
    def __init__(self, service, campaign):
        self.service, self.campaign = service, campaign
        self.names = ["--campaign", campaign, "--component", "api", "--url", service.url]

    def run(self, script, *options, code=0, **variables):
        return invoke("exec", *self.names, *options, "--", "sh", "-c", script, code=code, **variables).stderr

    def begin(self, script, *options, **variables):
        """A process of its own, once its command has made the file `child`."""
        command = [*STOPLINE, "exec", *self.names, *options, "--", "sh", "-c", script]
        process = forking.Popen(command, env=clean_environment(**variables), stderr=subprocess.PIPE, text=True)
        wait_until(Path("child").exists)
        return process

    def record(self):
        return self.service.get(f"/v1/record/{self.campaign}/api")

    def counts(self):
        status = self.record()["status"]
        assert not status["refused"]
        return status["failures"], status["exposure"], status["sources"]["open"]

    def signatures(self):
        return [name for failure in self.record()["failures"] for name in failure["signatures"]]


@pytest.fixture
def jobs(service, campaign, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    outside_ci(monkeypatch)
    return Jobs(service, campaign)


def test_a_job_joins_before_it_runs_and_offers_its_policy(jobs, capfd):
    asking = f"{shlex.join(STOPLINE)} status {jobs.campaign} api --json --url {jobs.service.url}"
    assert "The job passed." in jobs.run(asking, "--objective", "5%", "--build", "b1")
    assert '"open":1' in capfd.readouterr().out
    status = jobs.record()["status"]
    assert (status["test"], status["unit"], status["build"], status["signals"]) == ("growth", "runs", None, [])
    assert jobs.counts() == (0, 1, 0)


@pytest.mark.parametrize(
    ("script", "options", "code", "signatures"),
    [
        ("exit 3", (), 3, ["stopline:exit-3"]),
        ("kill -SEGV $$", (), 139, ["stopline:signal-SIGSEGV"]),
        ("trap 'exit 0' TERM; sleep 600 & wait", ("--time-limit", 0.2), 124, ["stopline:time-limit"]),
        ("true", REPORT, 0, ["stopline:no-report"]),
        (writing("<testsuite><testc"), REPORT, 0, ["stopline:unreadable-report"]),
        (writing(junit(), then="exit 1"), REPORT, 1, ["stopline:exit-1"]),
        (writing(junit(1, "ab"), then="exit 1"), REPORT, 1, ["a", "b"]),
        (writing(junit(1, "a")), REPORT, 0, ["a"]),
        (writing(junit(1, "a"), then="exit 137"), REPORT, 137, ["stopline:exit-137", "a"]),
        (writing(junit(0, skipped=3)), REPORT, 0, ["stopline:no-tests"]),
        (writing(junit(2)), (*REPORT, "--min-tests", 50), 0, ["stopline:too-few-tests"]),
        (writing(junit(), then="touch -t 200001010000 junit.xml"), REPORT, 0, ["stopline:stale-report"]),
    ],
)
def test_each_way_to_fail_is_one_failed_run_with_its_signature(jobs, script, options, code, signatures):
    assert "The job failed" in jobs.run(script, *options, code=code)
    assert (jobs.counts(), jobs.signatures()) == ((1, 1, 0), signatures)


def test_a_command_that_is_not_there_is_a_failure(jobs):
    assert "sh -c" in invoke("exec", *jobs.names, "--", "make test", code=127).stderr
    assert jobs.signatures() == ["stopline:exit-127"]


@pytest.mark.parametrize("place", ["out/a.xml", "out", "out/*.xml"])
def test_a_report_counts_each_time_that_it_is_written_and_never_again(jobs, place):
    Path("out").mkdir()
    Path("out/notes.txt").write_text("an old file that is no report")
    for _ in range(2):
        jobs.run(writing(junit(), "out/a.xml"), "--report", place)
    assert "is from an earlier run" in jobs.run(writing(junit(), "out/b.xml"), "--report", place)
    assert jobs.counts() == (1, 3, 0)


def test_a_run_of_nothing_that_is_allowed_and_a_cached_one_add_nothing(jobs):
    jobs.run(writing(junit(0, skipped=1)), *REPORT, "--min-tests", 0)
    cached = [{"Action": action, "Test": "T"} for action in ("run", "pass")]
    cached += [{"Action": "output", "Output": "ok  \tp\t(cached)\n"}, {"Action": "pass"}]
    Path("kept.json").write_text(as_lines(*({"Package": "p", **line} for line in cached)))
    assert "came from a cache" in jobs.run("cp kept.json go.json", "--report", "go.json")
    assert jobs.counts() == (0, 0, 0)


def test_exposure_follows_the_policy_s_unit(jobs):
    jobs.run(writing(junit(3)), *REPORT, "--objective", "1/minute")
    assert jobs.counts() == (0, pytest.approx(0.1), 0)


@pytest.mark.parametrize("ci", [GITHUB, GITLAB, BUILDKITE, JENKINS])
def test_a_pipeline_s_shards_are_one_run_and_a_retried_shard_takes_nothing_back(jobs, ci):
    jobs.run("exit 1", "--shard", "1/3", code=1, **ci)
    jobs.run("exit 2", "--shard", "2/3", code=2, **ci | {"GITHUB_JOB": "other", "CI_JOB_NAME": "other"})
    jobs.run("true", "--shard", "1/3", **ci)
    assert jobs.counts() == (1, 0, 1)
    jobs.run("true", "--shard", "3/3", **ci)
    assert "Not counted as a clean run" in jobs.run("true", "--shard", "2/3", **ci, GITHUB_RUN_ATTEMPT="2")
    assert jobs.counts() == (1, 1, 0)
    first = jobs.record()["failures"][0]
    assert first["build"] == "abc"
    assert first["link"] in ("https://ci.example/j", "https://github.com/o/shop/actions/runs/71")


def test_jobs_that_the_system_split_are_shards_without_being_told(jobs):
    for index in (1, 2):
        jobs.run("true", **GITLAB | {"CI_JOB_NAME": f"t {index}/2", "CI_NODE_INDEX": f"{index}", "CI_NODE_TOTAL": "2"})
        jobs.run("true", **BUILDKITE, BUILDKITE_PARALLEL_JOB=f"{index - 1}", BUILDKITE_PARALLEL_JOB_COUNT="2")
    assert jobs.counts() == (0, 2, 0)
    assert ci_job(GITLAB | {"CI_JOB_NAME": "t: [arm]", "CI_NODE_INDEX": "1", "CI_NODE_TOTAL": "2"}).shard is None


def test_the_build_is_what_is_checked_out(tmp_path):
    git = ["git", "-C", tmp_path, "-c", "user.name=t", "-c", "user.email=t@example.com"]
    subprocess.run([*git, "init", "-q"], check=True)
    subprocess.run([*git, "commit", "-q", "--allow-empty", "--no-gpg-sign", "-m", "release"], check=True)
    commit = subprocess.check_output([*git, "rev-parse", "HEAD"], text=True).strip()
    assert ci_job(GITHUB | {"GITHUB_WORKSPACE": str(tmp_path)}).build == commit
    assert ci_job(BUILDKITE | {"BUILDKITE_COMMIT": "HEAD"}).build is None
    cells = [ci_job(JENKINS | {"JOB_NAME": f"a/shop/shard={n}", "BUILD_NUMBER": "71"}).pipeline for n in (1, 2)]
    assert cells == ["a/shop#71"] * 2


def test_jobs_of_one_pipeline_that_overlap_are_no_reboot_and_each_failure_counts(jobs):
    with jobs.begin("touch child; until [ -e go ]; do sleep 0.02; done; exit 1", **GITHUB) as first:
        told = jobs.run("exit 2", code=2, **GITHUB)
        Path("go").touch()
        assert first.wait() == 1
    assert "give each its --shard" in told
    assert (jobs.counts(), jobs.signatures()) == ((2, 2, 0), ["stopline:exit-2", "stopline:exit-1"])


@pytest.mark.parametrize(
    ("first", "again"),
    [
        (GITHUB, GITHUB | {"GITHUB_RUN_ATTEMPT": "2"}),
        (JENKINS, JENKINS),
        ({"STOPLINE_RUN_ID": "7"}, {"STOPLINE_RUN_ID": "7"}),
    ],
)
def test_a_retry_adds_its_failure_and_no_clean_run(jobs, first, again):
    jobs.run("exit 1", code=1, **first)
    jobs.run("exit 1", code=1, **again)
    assert "Not counted as a clean run" in jobs.run("true", **again)
    assert jobs.counts() == (2, 2, 0)


def test_a_step_that_is_repeated_on_purpose_counts_each_time(jobs):
    assert ["Warning" in jobs.run("true", **GITHUB) for _ in range(3)] == [False] * 3
    assert jobs.counts() == (0, 3, 0)


def test_the_arms_of_one_pipeline_are_compared(jobs):
    jobs.service.post(jobs.campaign.started("api", {"test": "compare", "unit": "runs"}))
    jobs.run("exit 1", "--arm", "control", "--run-id", 7, code=1)
    jobs.run("true", "--arm", "candidate", "--run-id", 7)
    arms = jobs.record()["status"]["arms"]
    assert [(arms[arm]["failures"], arms[arm]["exposure"]) for arm in ("control", "candidate")] == [(1, 1), (0, 1)]


def test_a_job_that_outlives_a_reset_adds_nothing_to_the_new_run(jobs):
    jobs.run(f"{shlex.join(STOPLINE)} reset {jobs.campaign} api --url {jobs.service.url}")
    assert (jobs.record()["status"]["run"], jobs.counts()) == (2, (0, 0, 0))


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_cancelled_job_is_a_failure_and_its_command_is_ended(jobs, number):
    with jobs.begin(HANG) as process:
        process.send_signal(number)
        assert process.wait() == 128 + number
    assert (jobs.counts(), jobs.signatures()) == ((1, 1, 0), [f"stopline:signal-{number.name}"])
    wait_until(lambda: is_gone("child"))


def test_a_running_job_shows_life(jobs):
    with jobs.begin(HANG, "--lost-after", "4") as process:
        joined = jobs.record()["sources"][0]["since"]
        wait_until(lambda: jobs.record()["sources"][0]["last_heard"] > joined)
        process.terminate()


def test_with_no_service_or_a_wrong_token_the_tests_run_and_it_says_so(jobs, nowhere, tmp_path):
    told = jobs.run("touch ran; exit 4", "--url", nowhere, code=4, GITHUB_ACTIONS="true")
    assert "NOTHING WAS COUNTED for this job, and it FAILED" in told and "::warning::" in told and Path("ran").exists()
    invoke("publish", "-", "--url", jobs.service.url, input="\n".join(told.splitlines()[-2:]))
    assert jobs.counts() == (1, 1, 0)
    with Service(tmp_path, token="right") as guarded:
        told = jobs.run("true", "--url", guarded.url, "--token", "wrong")
        assert "NOTHING WAS COUNTED" in told and "refused the token" in told


def test_a_service_that_is_away_for_part_of_the_job(jobs, tmp_path):
    waiting = "touch child; until [ -e go ]; do sleep 0.02; done"
    with Service(tmp_path, keep_port=True, forked=False) as service:  # slow to return, so the first job waits for it
        jobs = Jobs(service, jobs.campaign)
        joined = jobs.begin(waiting, "--patience", "2m")
        service.kill()
        os.remove("child")
        unjoined = jobs.begin(waiting.replace("go", "back"))
        Path("go").touch()
        service.start()
        Path("back").touch()
        told = [process.communicate()[1] for process in (joined, unjoined)]
        assert "NOT COUNTING" in told[1] and "did not know of it before it began" in told[1]
        assert jobs.counts() == (0, 1, 0)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--shard", "2/4"], "needs a --run-id"),
        (["--shard", "0/4", "--run-id", "7"], "counted from 1"),
        (["--shard", "2/4", "--run-id", "7"], "needs --component"),
        (["--build", ""], "is empty"),
        (["--min-tests", "5"], "needs --report"),
        (["--campaign", "a/b"], "--campaign"),
    ],
)
def test_what_cannot_work_is_refused_before_anything_runs(jobs, options, words):
    assert words in invoke("exec", "--url", jobs.service.url, *options, "touch", "ran", code=2).stderr
    assert not Path("ran").exists()


def test_a_job_whose_report_cannot_be_delivered_stays_awaited_and_can_be_sent_by_hand(jobs, monkeypatch):
    def all_but_the_leave(client, events, publish=Client.publish):
        if events[-1].type == "leave":
            raise NotDelivered("it has gone away")
        publish(client, events)

    with monkeypatch.context() as patched:
        patched.setattr(Client, "publish", all_but_the_leave)
        told = jobs.run("exit 1", "--patience", 0, code=1)
    assert "NOTHING WAS COUNTED" in told and "After 15 minutes of silence" in told
    assert jobs.counts() == (0, 0, 1)
    for _ in range(2):
        invoke("publish", "-", "--url", jobs.service.url, input=told.splitlines()[-1])
    assert jobs.counts() == (1, 1, 0)


def test_a_shard_that_begins_twice_is_a_failure_and_says_why(jobs):
    jobs.service.post(jobs.campaign.event("api", type="join", source="7", part="1/2"))
    assert "had begun and never ended" in jobs.run("true", "--shard", "1/2", "--run-id", 7)
    jobs.run("true", "--shard", "2/2", "--run-id", 7)
    assert jobs.counts() == (1, 1, 0)


@pytest.mark.parametrize(("unit", "options"), [("hours", ("--exposure", "runs")), ("cycles", ())])
def test_a_job_that_cannot_measure_the_policy_s_unit_brings_only_its_failure(jobs, unit, options):
    jobs.service.post(jobs.campaign.started("api", {"objective": 0.01, "unit": unit}))
    assert "NO exposure" in jobs.run("true", *options)
    jobs.run("exit 1", *options, code=1)
    assert jobs.counts() == (1, 0, 0)


def test_shards_that_use_a_run_id_again_are_told_that_they_add_nothing(jobs):
    def pipeline(build):
        options = ("--run-id", "main", "--build", build, "--shard")
        return jobs.run("exit 1", *options, "1/2", code=1) + jobs.run("exit 1", *options, "2/2", code=1)

    assert "Warning" not in pipeline("a")
    told = pipeline("b")
    assert "main was a run of build a" in told and "this adds no failure" in told
    assert jobs.counts() == (1, 1, 0)


def test_a_job_is_told_when_its_build_is_not_plainly_the_pinned_one(jobs):
    jobs.service.post(jobs.campaign.started("api", {"objective": 0.05, "unit": "runs"}) | {"build": "3f9c2e1aa"})
    assert "Warning" not in jobs.run("true", "--build", "3f9c2e1aa")
    assert "names no build, so it counts for the pinned one" in jobs.run("true")
    assert "names must match in full" in jobs.run("true", "--build", "3f9c2e1")
    advice = jobs.run("true", "--build", "other").partition("instead: stopline ")[2].splitlines()[0]
    invoke(*shlex.split(advice), "--url", jobs.service.url)
    status = jobs.record()["status"]
    assert (status["build"], status["test"]) == ("other", "growth")
