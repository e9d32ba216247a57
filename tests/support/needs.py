"""What a test needs from the machine, and what happens when it is missing."""

import json
import os
import shutil
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
PAPERS = ROOT / "service" / "stopline" / "papers"


def need(*programs):
    """Skip unless every program is on PATH. In CI a missing one is a failure."""
    missing = [program for program in programs if shutil.which(program) is None]
    if missing and os.environ.get("CI"):
        pytest.fail(f"CI skips nothing, and lacks {', '.join(missing)}")
    if missing:
        pytest.skip(f"needs {', '.join(missing)}")


def reference(name):
    """The entries of a file in tests/reference."""
    return json.loads((ROOT / "tests" / "reference" / f"{name}.json").read_text())


def shared(relative):
    """A file of the reference data kept beside the checkout, which is not ours to ship."""
    path = ROOT.parent / "shared" / relative
    if not path.exists():
        pytest.skip("needs the reference data in a folder `shared` beside the checkout")
    return path
