"""Each guide's commands print what it shows. With REWRITE_GUIDES=1, the guides are made to show what they print.

A guide runs in an empty folder, against a service of its own if it mentions `stopline serve`.
- A block that opens as ```toml title="policy.toml" is saved under that name. The service gets that one as its policy.
- In a `console` block, a command follows "$ " and may go on after a backslash. Other blocks are not run.
- In what a command shows, "..." stands for any text in its line, and alone on a line for any number of lines.
"""

import os
import re
import subprocess
import sys
from contextlib import nullcontext
from difflib import SequenceMatcher
from pathlib import Path

import pytest

from tests.support.jobs import outside_ci
from tests.support.needs import ROOT
from tests.support.service import Service, clean_environment

GUIDES = sorted((ROOT / "docs" / "guides").glob("*.md"))
SHOWN_URL = "http://127.0.0.1:8642"
ANY = "..."
_FILE = re.compile(r'^```\w* title="([^"]+)"\n(.*?)^```', re.DOTALL | re.MULTILINE)
_CONSOLE = re.compile(r"(?<=^```console\n).*?(?=^```)", re.DOTALL | re.MULTILINE)
_STEP = re.compile(r"^\$ ((?:.*\\\n)*.*)\n((?:(?!\$ ).*\n)*)", re.MULTILINE)


def matches(shown, printed):
    lines = [r"(?:.*\n)*?" if line == ANY else ".*".join(map(re.escape, line.split(ANY))) + "\n" for line in shown]
    return re.fullmatch("".join(lines), "".join(f"{line}\n" for line in printed)) is not None


def rewritten(shown, printed):
    """What is printed, leaving out what `shown` did as far as that can be told."""
    kept = [line for line in shown if line != ANY]
    lines = [next((old for old in kept if matches([old], [new])), new) for new in printed]
    if ANY not in shown or not lines:
        return lines
    wanted = {max(range(len(lines)), key=lambda at: SequenceMatcher(None, old, lines[at]).ratio()) for old in kept}
    return [line if at in wanted else ANY for at, line in enumerate(lines) if at == 0 or {at, at - 1} & wanted]


def as_it_runs(guide, folder):
    """The guide's text with what its commands print, wherever that is not what it shows."""
    (work := folder / "work").mkdir()
    files = dict(_FILE.findall(guide))
    for name, text in files.items():
        (work / name).write_text(text)
    served = "stopline serve" in guide
    with Service(folder, policy=files.get("policy.toml")) if served else nullcontext() as service:
        url = service.url if served else SHOWN_URL
        path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
        environment = clean_environment(PATH=path, COLUMNS="100", no_proxy="127.0.0.1", TMPDIR=str(folder))
        environment |= {"STOPLINE_BY": "you", "PYTEST_ADDOPTS": "", **({"STOPLINE_URL": url} if served else {})}

        def step(found):
            command, shown = found[1], found[2].splitlines()
            outputs = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
            done = subprocess.run(["sh", "-c", command.replace(SHOWN_URL, url)], cwd=work, env=environment, **outputs)
            printed = [line.rstrip() for line in done.stdout.replace(url, SHOWN_URL).rstrip().splitlines()]
            lines = shown if matches(shown, printed) else rewritten(shown, printed)
            return "".join(f"{line}\n" for line in [f"$ {command}", *lines])

        return _CONSOLE.sub(lambda block: _STEP.sub(step, block[0]), guide)


@pytest.mark.parametrize("path", GUIDES, ids=lambda path: path.stem)
def test_a_guide_prints_what_it_shows(path, tmp_path, monkeypatch):
    outside_ci(monkeypatch)
    guide = path.read_text()
    assert any(_STEP.search(block) for block in _CONSOLE.findall(guide))
    now = as_it_runs(guide, tmp_path)
    if os.environ.get("REWRITE_GUIDES"):
        path.write_text(guide := now)
    assert now == guide, "REWRITE_GUIDES=1 writes what is printed into the guide"


@pytest.mark.parametrize(
    ("shown", "now"),
    [
        ("one\nrun 2\nthree\n", "one\nrun 2\nthree\n"),
        ("...\nrun ...\n...\n", "...\nrun ...\n...\n"),
        ("one\nrun ...\n", "one\nrun ...\nthree\n"),
        ("...\nrun 7\n...\n", "...\nrun 2\n...\n"),
        ("one\n...\nthre\n", "one\n...\nthree\n"),
        ("", "one\nrun 2\nthree\n"),
    ],
)
def test_a_transcript_stands_only_if_it_is_right(shown, now, tmp_path):
    guide = '```text title="f"\none\nrun 2\nthree\n```\n```console\n$ cat \\\n  f\n{}```\n'
    assert as_it_runs(guide.format(shown), tmp_path) == guide.format(now)
