import os
import re
import signal
import subprocess
from contextlib import suppress
from pathlib import Path

import pytest

from tests.support.commands import invoke, json_lines
from tests.support.service import STOPLINE, clean_environment, wait_until

# With an objective of 0.5, twelve clean runs accept (ln 19 / 0.25 = 11.8) and seven failing ones reject.
QUICK = ("--objective", 0.5, "--json")


@pytest.fixture(autouse=True)
def in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(*options, script, code, through=invoke):
    result = through("run", *QUICK, "--keep", "kept", *options, "--", "sh", "-c", script, code=code)
    return json_lines(result)[0], result.stderr


def is_gone(pid_file):
    state = subprocess.run(["ps", "-o", "stat=", "-p", Path(pid_file).read_text().strip()], capture_output=True).stdout
    return state.strip()[:1] in (b"", b"Z")


def test_a_sound_command_is_accepted_and_not_run_once_more():
    status, _ = run(script="echo noise; echo $STOPLINE_RUN_NUMBER >> runs", code=0)
    assert (status["decision"], status["exposure"], status["unit"]) == ("accept", 12, "runs")
    assert (status["policy"]["good_rate"], status["policy"]["bad_rate"]) == (0.25, 0.5)
    assert Path("runs").read_text().split() == [str(number) for number in range(1, 13)]
    assert not os.listdir("kept")


def test_a_broken_command_is_rejected_and_its_output_shown_and_kept():
    status, told = run(script=r"printf 'boom \033]0;title\007 %s\n' $STOPLINE_RUN_NUMBER >&2; exit 3", code=1)
    assert (status["decision"], status["failures"]) == ("reject", 7)
    assert "Run 1 failed: exit 3.\n  | boom \\x1b]0;title\\x07 1\nRun 2 failed" in told
    assert Path("kept/run-7.log").read_text() == "boom \x1b]0;title\x07 7\n"


def test_the_verdict_in_words_and_a_default_objective():
    result = invoke("run", "--", "sh", "-c", "kill -9 $$", code=1)
    assert result.stdout.startswith("REJECT after 5 runs, of which 5 failed.\n")
    assert "that takes 118 runs" in result.stderr
    assert "Run 1 failed: killed" in result.stderr


def test_parallel_outcomes_count_in_the_order_that_the_runs_began():
    # The first seven fail, but only once twenty later ones have passed: counted on arrival, those would accept.
    script = "n=$STOPLINE_RUN_NUMBER; [ $n -gt 7 ] && exec touch $n; until [ -e 27 ]; do sleep 0.02; done; exit 1"
    status, _ = run("--parallel", 8, script=script, code=1)
    assert (status["failures"], status["exposure"]) == (7, 7)


def test_a_run_past_its_time_limit_fails_and_its_whole_group_is_ended():
    script = "sh -c 'trap \"\" TERM; echo $$ > child; exec sleep 600' & trap 'exit 0' TERM; wait"
    status, told = run("--time-limit", 1, "--max-runs", 1, script=script, code=3)
    assert (status["failures"], status["exposure"]) == (1, 1)
    assert "still running after 1 s" in told
    wait_until(lambda: is_gone("child"))


def test_runs_still_going_at_the_verdict_are_ended():
    script = """case $STOPLINE_RUN_NUMBER in
        12) until [ -s child ]; do sleep 0.02; done;;
        13) sleep 600 & echo $! > child; wait;;
    esac"""
    status, _ = run("-j", 2, script=script, code=0)
    assert (status["failures"], status["exposure"]) == (0, 12)
    wait_until(lambda: is_gone("child"))


def test_sigterm_ends_the_runs_too():
    command = [*STOPLINE, "run", "--", "sh", "-c", "sleep 600 & echo $! > c; mv c child; wait"]
    with subprocess.Popen(command, env=clean_environment()) as process:
        wait_until(Path("child").exists)
        process.send_signal(signal.SIGTERM)
        assert process.wait() == 143
    wait_until(lambda: is_gone("child"))


def test_a_policy_in_time_counts_each_run_s_duration():
    Path("p.toml").write_text('[[policy]]\nmatch = "*"\nobjective = 1\nunit = "minutes"\n')
    status, _ = run("--policy", "p.toml", "--max-runs", 2, script="sleep 0.06", code=3)
    assert 0.002 <= status["exposure"] < 2


@pytest.mark.parametrize(
    ("arguments", "policy", "words"),
    [
        (["no-such-command"], None, "no such command"),
        (["make test"], None, "sh -c"),
        (["--objective", "2", "true"], None, "not in the range"),
        (["--time-limit", "0", "true"], None, "above 0"),
        (["--alpha", "0.6", "--beta", "0.6", "true"], None, "add up"),
        (["true"], 'test = "watch"', "never decides"),
        (["true"], 'objective = 1\nunit = "miles"', "counts miles"),
    ],
)
def test_what_cannot_work_exits_2(arguments, policy, words):
    Path("p.toml").write_text(f'[[policy]]\nmatch = "*"\n{policy}\n')
    assert words in invoke("run", *arguments, code=2, STOPLINE_POLICY=policy and "p.toml").stderr


def test_the_service_hears_each_outcome_and_an_earlier_accept_does_not_stand(stopline, service, campaign):
    names = ("--campaign", campaign, "--component", "flaky")
    run(*names, script="true", code=0, through=stopline)
    status, _ = run(*names, script="false", code=1, through=stopline)
    assert status == service.status(campaign, "flaky")
    assert (status["run"], status["failures"]) == (2, 7)


def test_the_service_s_own_policy_decides(stopline, campaign):
    names = ("--campaign", campaign, "--component", "pinned")
    status, told = run(*names, "--objective", 1, script="true", code=0, through=stopline)
    assert status["exposure"] == 12
    assert "another policy than the one offered" in told


def test_someone_else_s_exposure_cannot_accept_this_command(stopline, service, campaign):
    Path("more.jsonl").write_text('{"type": "progress", "elapsed": 500}')
    names = ("--campaign", campaign, "--component", "a")
    result = stopline("run", *names, "--", *STOPLINE, "publish", "more.jsonl", *names, code=2)
    assert "something else is reporting" in result.stderr


def test_a_terminal_gets_live_progress_that_is_cleared_at_the_end():
    screen, terminal = os.openpty()
    command = [*STOPLINE, "run", "--objective", "1", "sleep", "0.1"]
    with subprocess.Popen(command, stdout=terminal, stderr=terminal, env=clean_environment(NO_COLOR="1")):
        os.close(terminal)
        shown = b""
        with open(screen, "rb", buffering=0) as reader, suppress(OSError):  # Linux ends a terminal with an error
            while more := reader.read(4096):
                shown += more
    assert re.search(rb"\r\[#+\.+\] \d+% to accept  \d runs?, 0 failed", shown)
    assert b" \rACCEPT after 6 runs" in shown
