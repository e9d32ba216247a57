import os
import re
import signal
import subprocess
from contextlib import suppress
from pathlib import Path

import pytest

from tests.support.commands import invoke, json_lines
from tests.support.jobs import is_gone, junit, writing
from tests.support.service import STOPLINE, clean_environment, wait_until

# With an objective of 0.5, twelve clean runs accept (ln 19 / 0.25 = 11.8) and seven failing ones reject.
QUICK = ("--objective", 0.5, "--json")


@pytest.fixture(autouse=True)
def in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(*options, script, code, through=invoke):
    result = through("run", *QUICK, "--keep", "kept", *options, "--", "sh", "-c", script, code=code)
    return json_lines(result)[0], result.stderr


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
        (["--was", "2%", "--objective", "0.1", "true"], None, "different questions"),
        (["--was", "2", "true"], None, "not a share"),
        (["--report", "r.xml", "-j", "2", "true"], None, "cannot share a report"),
        (["--against", "no-such-command", "true"], None, "could not run the command of --against"),
        (["true"], 'test = "compare"\nunit = "runs"', "go together"),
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
    assert re.search(rb"\r\[#+\.+\] at least \d+ runs? more  \d runs?, 0 failed", shown)
    assert b" \rACCEPT after 6 runs" in shown


def verdict(*arguments, code, through=invoke):
    return json_lines(through("run", "--json", *arguments, code=code))[0]


def test_a_test_that_was_flaky_is_fixed_after_149_clean_runs_and_not_after_one_failure():
    assert verdict("--was", "2%", "-j", 2, "true", code=0)["exposure"] == 149  # ln 0.05 / ln 0.98 = 148.3
    status = verdict("--was", "2%", "sh", "-c", "[ $STOPLINE_RUN_NUMBER != 9 ]", code=1)
    assert (status["failures"], status["exposure"]) == (1, 9)


def test_a_failure_after_the_deciding_run_still_shows_that_it_is_not_fixed():
    script = "case $STOPLINE_RUN_NUMBER in 5) until [ -e 8 ]; do sleep 0.02; done;; 6) exit 1;; 8) touch 8;; esac"
    assert verdict("--was", "50%", "-j", 2, "sh", "-c", script, code=1)["failures"] == 1


def test_an_accept_that_saw_failures_says_so_first():
    lines = invoke("run", "--objective", 0.5, "sh", "-c", "[ $STOPLINE_RUN_NUMBER != 2 ]").stdout.splitlines()
    assert lines[:2] == ["The command still fails: 1 of 15 runs (6.7%).", "ACCEPT after 15 runs, of which 1 failed."]


@pytest.mark.parametrize(
    ("options", "policy"),
    [
        (["--objective", "10%", "--confidence", "90%"], {"test": "wald", "bad_rate": 0.1, "beta": 0.1, "unit": "runs"}),
        (["--mtbf", "10", "--fixed-build"], {"test": "demonstrate", "objective": 0.1, "pass_fail": True}),
        (["--mtbf", "2h"], {"bad_rate": 0.5, "unit": "hours"}),
        (["--objective", "3/day"], {"bad_rate": 3, "unit": "days"}),
    ],
)
def test_the_ways_to_give_an_objective(options, policy):
    given = verdict(*options, "--max-runs", 1, "true", code=3)["policy"]
    assert {name: given[name] for name in policy} == pytest.approx(policy)


@pytest.mark.parametrize(
    ("script", "signature"),
    [
        (writing(junit(0, skipped=1)), "stopline:no-tests"),
        (writing(junit(1, "a")), "a"),
        ("[ -e junit.xml ] && exit; " + writing(junit()), "stopline:stale-report"),
        (writing(junit(), then="exit 3"), "stopline:exit-3"),
        (writing(junit(), then="kill -9 $$"), "stopline:signal-SIGKILL"),
    ],
)
def test_each_run_s_report_is_read_and_failures_have_signatures(stopline, service, campaign, script, signature):
    names = ("--campaign", campaign, "--component", "a")
    verdict(*names, "--was", "50%", "--report", "junit.xml", "sh", "-c", script, code=1, through=stopline)
    assert [row["signature"] for row in service.get(f"/v1/record/{campaign}/a")["signatures"]] == [signature]


def test_a_skipped_test_is_rejected_without_being_said_to_have_failed():
    result = invoke("run", "--was", "2%", "--report", "junit.xml", "sh", "-c", writing(junit(0, skipped=1)), code=1)
    assert result.stdout.endswith("No test failed, but nothing shows that they ran: it executed no test.\n")


@pytest.mark.parametrize(("parallel", "path"), [(1, "r.xml"), (3, "r{run}.xml")])
def test_fresh_reports_pass(parallel, path):
    arguments = ("--was", "20%", "-j", parallel, "--report", path, "sh", "-c", writing(junit(), path))
    assert verdict(*arguments, code=0)["exposure"] == 14


@pytest.mark.parametrize("served", [False, True])
def test_against_runs_both_commands_in_pairs(stopline, campaign, served):
    through = stopline if served else invoke
    old, new = "echo old >> order; exit 1", "echo new >> order"
    lines = through("run", "--campaign", campaign, "--against", old, "sh", "-c", new).stdout.splitlines()
    order = Path("order").read_text().split()
    assert {frozenset(order[at : at + 2]) for at in range(0, len(order), 2)} == {frozenset(("old", "new"))}
    runs = len(order) // 2
    assert lines[1:3] == [
        f"Old command: {runs} of {runs} runs (100%) failed.",
        f"New command: 0 of {runs} runs (0%) failed.",
    ]
    assert verdict("--campaign", campaign, "--against", "true", "false", code=1, through=through)["test"] == "compare"


def test_a_comparison_without_failures_ends_undecided():
    result = invoke("run", "--against", "true", "-j", 2, "true", code=3)
    assert result.stdout.startswith("UNDECIDED after 300 runs") and "nothing to compare" in result.stderr


@pytest.mark.parametrize(("old", "why"), [("true", "junit.xml"), (writing(junit(0, skipped=1)), "it executed no test")])
def test_an_old_command_that_tests_nothing_does_not_make_the_new_one_look_good(old, why):
    result = invoke("run", "--against", old, "--report", "junit.xml", "sh", "-c", writing(junit()), code=2)
    assert "the command of --against exited 0, but" in result.stderr
    assert why in result.stderr.splitlines()[-1]


def test_an_accept_says_what_was_seen_of_skipped_tests():
    def told(*arguments):
        return invoke("run", "--was", "60%", *arguments).stderr

    assert "Only exit codes were read" in told("true")
    assert "Each clean run executed 1 test," in told("--report", "junit.xml", "sh", "-c", writing(junit(skipped=1)))
    both = writing(junit(2))
    at_times = f"if [ $STOPLINE_RUN_NUMBER = 2 ]; then {both}; else {writing(junit(skipped=1))}; fi"
    assert "clean runs executed from 1 to 2 tests" in told("--report", "junit.xml", "sh", "-c", at_times)


def test_a_signal_as_a_run_begins_still_ends_it(monkeypatch):
    popen = subprocess.Popen

    def interrupted(*arguments, **settings):
        begun.append(popen(*arguments, **settings))
        signal.raise_signal(signal.SIGTERM)
        return begun[-1]

    begun = []
    monkeypatch.setattr(subprocess, "Popen", interrupted)
    invoke("run", "--", "sleep", "20", code=143)
    assert [process.poll() for process in begun] == [-signal.SIGTERM]
