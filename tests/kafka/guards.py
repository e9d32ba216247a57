"""Show that each guard matters: take it out of a copy of the source, and see its test fail.

python -m tests.kafka.guards [WORD...] tries the guards whose names hold one of the words, or all of them.
"""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

from tests.support.needs import ROOT


class Guard(NamedTuple):
    name: str
    file: str  # under service/stopline
    text: str
    without: str
    test: str  # under tests/kafka


def guards():
    """From guards.txt: paragraphs of a name, a file, `-` the guard's text, `+` what stands in for it, and a test."""
    for paragraph in Path(__file__).with_name("guards.txt").read_text().strip().split("\n\n"):
        name, file, text, without, test = paragraph.splitlines()
        yield Guard(name, file, text.removeprefix("- "), without.removeprefix("+ "), test)


def fails_without(guard):
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(shutil.copytree(ROOT / "service" / "stopline", Path(folder, "stopline")))
        source = copy / guard.file
        source.write_text(source.read_text().replace(guard.text, guard.without))
        compile(source.read_text(), source, "exec")
        file, _, words = guard.test.partition(" ")
        command = [
            sys.executable,
            "-m",
            "pytest",
            "-xq",
            "--tb=short",
            "-rf",
            f"--basetemp={folder}/run",
            "--timeout=90",
        ]
        command += ["-p", "no:cacheprovider", f"tests/kafka/{file}", "-k", words]
        done = subprocess.run(
            command, cwd=ROOT, env=os.environ | {"PYTHONPATH": folder}, capture_output=True, text=True
        )
    # An error while setting up would show nothing about the guard.
    if "\nFAILED" not in done.stdout:
        return None
    return next(line for line in done.stdout.splitlines() if line.startswith(("E  ", "FAILED")))


def main():
    chosen = [guard for guard in guards() if not sys.argv[1:] or any(word in guard.name for word in sys.argv[1:])]
    idle = 0
    for guard in chosen:
        failure = fails_without(guard)
        idle += failure is None
        print(
            f"{'matters' if failure else 'NOT SHOWN':10}{guard.name}\n{'':10}{(failure or guard.test)[:150]}",
            flush=True,
        )
    print(f"{len(chosen) - idle} of {len(chosen)} guards were shown to matter.")
    sys.exit(bool(idle))


if __name__ == "__main__":
    main()
