"""The tutorial's commands print what it shows."""

import os
import re
import subprocess
import sys
from pathlib import Path

from tests.support.needs import ROOT, need
from tests.support.service import Service, clean_environment

TUTORIAL = (ROOT / "docs" / "tutorial.md").read_text()
SHOWN_URL = "http://127.0.0.1:8642"


def blocks(language):
    return re.findall(rf"```{language}\n(.*?)```", TUTORIAL, re.DOTALL)


def transcript(folder):
    """Each command, what the tutorial shows for it, and what it prints."""
    (folder / "checkout.csv").write_text(blocks("csv")[0])
    with Service(folder, policy=blocks("toml")[0]) as service:
        path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
        environment = clean_environment(PATH=path, STOPLINE_URL=service.url, COLUMNS="110", no_proxy="127.0.0.1")
        for step in re.split(r"^\$ ", "".join(blocks("console")), flags=re.MULTILINE)[1:]:
            command, _, shown = step.partition("\n")
            printed = subprocess.run(
                ["sh", "-c", command.replace(SHOWN_URL, service.url)],
                cwd=folder,
                env=environment,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
                text=True,
            ).stdout
            yield command, shown.strip(), printed.replace(service.url, SHOWN_URL).strip()


def test_the_tutorial_prints_what_it_shows(tmp_path):
    need("curl")
    steps = list(transcript(tmp_path))
    assert len(steps) > 10
    for command, shown, printed in steps:
        assert printed == shown, command
