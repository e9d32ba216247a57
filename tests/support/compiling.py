"""The compiled engine, for tests and benchmarks."""

import fcntl
import subprocess
import sys

import pytest

from stopline import compiled
from tests.support.needs import ROOT
from tests.support.service import clean_environment

patches_the_engine = pytest.mark.skipif(compiled.IN_USE, reason="it patches or inspects the engine, which is compiled")


def compiled_engine():
    """The variables that make a process use it. It is built once for each state of the source."""
    builds = ROOT / "build" / "compiled"
    builds.mkdir(parents=True, exist_ok=True)
    variables = {"STOPLINE_COMPILED": str(builds)}
    with open(builds / "lock", "w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        command = [sys.executable, "-m", "stopline", "compile"]
        done = subprocess.run(command, env=clean_environment(**variables), capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return variables
