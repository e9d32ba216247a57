"""Test reports, and commands that write them."""

import os
import shlex
import subprocess
from pathlib import Path

CI_PREFIXES = ("GITHUB_", "CI_", "BUILDKITE", "JENKINS_", "BUILD_")


def junit(passed=1, failed=(), skipped=0):
    cases = [f'<testcase name="ok{number}" time="2"/>' for number in range(passed)]
    cases += [f'<testcase name="{name}" time="2"><failure/></testcase>' for name in failed]
    cases += [f'<testcase name="skip{number}"><skipped/></testcase>' for number in range(skipped)]
    return f"<testsuite>{''.join(cases)}</testsuite>"


def writing(report, path="junit.xml", then="true"):
    """A line of shell."""
    return f"echo {shlex.quote(report)} > {path}; {then}"


def outside_ci(monkeypatch):
    """The suite itself may be running in a CI job."""
    for name in [name for name in os.environ if name.startswith(CI_PREFIXES)]:
        monkeypatch.delenv(name)


def is_gone(pid_file):
    state = subprocess.run(["ps", "-o", "stat=", "-p", Path(pid_file).read_text().strip()], capture_output=True).stdout
    return state.strip()[:1] in (b"", b"Z")
