"""The released source, taken from git history, and how to run it beside today's."""

import io
import os
import subprocess
import sys
import tarfile
from pathlib import Path

from tests.support import forking

COMMIT = "44e0d8b"
ROOT = Path(__file__).resolve().parents[2]
SAMPLES = Path(__file__).parent / "samples"


class NoHistory(Exception):
    """The checkout is an export or a shallow clone."""


class Release:
    """The released package, unpacked into `folder`. It runs on today's interpreter and dependencies."""

    def __init__(self, folder):
        try:
            archive = subprocess.run(
                ["git", "archive", COMMIT, "service", "schemas", "examples"], cwd=ROOT, capture_output=True, check=True
            )
        except (OSError, subprocess.CalledProcessError):
            raise NoHistory(f"needs git, and history back to the released commit {COMMIT}") from None
        with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
            files.extraction_filter = getattr(tarfile, "data_filter", None)
            files.extractall(folder)
        self.source = Path(folder) / "service"
        self.env = {"PYTHONPATH": os.pathsep.join([str(self.source), str(ROOT)])}
        found = self.python("-c", "import stopline; print(stopline.__file__)")
        assert found.stdout.startswith(str(self.source)), f"another package shadows the released one: {found}"

    def python(self, *arguments, **options):
        env = {name: value for name, value in os.environ.items() if not name.startswith("STOPLINE_")} | self.env
        return forking.run([sys.executable, *map(str, arguments)], env=env, **options)

    def stopline(self, *arguments, **options):
        return self.python("-m", "tests.released.launcher", *arguments, **options)

    def call(self, module, function, *arguments):
        """Run a function of ours with the released package in place of today's, and return what it prints."""
        done = self.python("-c", f"import sys, {module} as module; module.{function}(*sys.argv[1:])", *arguments)
        assert done.returncode == 0, done.stderr
        return done.stdout
