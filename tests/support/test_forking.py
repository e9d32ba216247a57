"""A forked process is what a fresh one would be, in all that other tests rely on."""

import os
import signal
import subprocess
import sys

import pytest

from tests.support import forking


@pytest.fixture
def env(tmp_path):
    """Points Python at a small package of the same name, which reads a variable as it loads."""
    (tmp_path / "stopline").mkdir()
    (tmp_path / "stopline" / "__init__.py").write_text("import os\nEARLY = os.environ.get('STOPLINE_EARLY')\n")
    return os.environ | {"PYTHONPATH": str(tmp_path)}


def test_it_has_its_own_arguments_folder_variables_streams_and_exit_code(env, tmp_path):
    program = "import os, sys, stopline\n"
    program += "print(sys.argv, os.getcwd(), stopline.EARLY, os.environ.get('STOPLINE_LATE'), input())\n"
    program += "sys.exit('it failed')"
    for variables in ({"LATE": "a"}, {}, {"LATE": "b"}, {"EARLY": "c"}, {}):
        given = env | {f"STOPLINE_{name}": value for name, value in variables.items()}
        command, options = [sys.executable, "-c", program, "word"], {"env": given, "cwd": tmp_path, "input": "typed"}
        forked = forking.run(command, **options)
        assert vars(forked) == vars(subprocess.run(command, capture_output=True, text=True, **options))
        assert forked.stdout.endswith(f" {variables.get('EARLY')} {variables.get('LATE')} typed\n")


def test_it_is_a_child_that_can_be_stopped_and_killed(env):
    with forking.Popen([sys.executable, "-c", "input()"], stdin=subprocess.PIPE, env=env) as process:
        process.send_signal(signal.SIGSTOP)
        assert os.WIFSTOPPED(os.waitpid(process.pid, os.WUNTRACED)[1])
        process.kill()
        assert process.wait() == -signal.SIGKILL


def test_each_has_another_hash_seed_than_the_one_before(env):
    env.pop("PYTHONHASHSEED", None)
    hashes = [forking.run([sys.executable, "-c", "print(hash('a'))"], env=env).stdout for _ in range(3)]
    assert hashes[0] != hashes[1] != hashes[2]
