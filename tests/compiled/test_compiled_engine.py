"""The compiled engine must pass the tests that the source passes."""

import os
import subprocess
import sys

import pytest

from stopline import compiled
from tests.support.compiling import compiled_engine
from tests.support.needs import ROOT, need

# The engine's own, and those that take it through both hosts, the metrics and the first release's stores.
SUITES = [
    *("tests/compiled/test_same_results.py", "tests/engine", "tests/rules", "tests/stats"),
    *("tests/service/test_ordinary_harnesses.py", "--ignore=tests/rules/test_risks.py"),
    *("tests/released/test_verdicts.py", "tests/released/test_stored_state.py", "tests/metrics/test_scrape.py"),
]


@pytest.mark.kafka
@pytest.mark.timeout(1200)
@pytest.mark.skipif(compiled.IN_USE, reason="these tests are running on the compiled engine already")
def test_it_passes_the_engines_tests(tmp_path):
    need("gcc")
    chosen = compiled_engine()
    check = [sys.executable, "-c", "from stopline.compiled import IN_USE; assert IN_USE"]
    subprocess.run(check, env=os.environ | chosen, check=True)
    variables = {name: value for name, value in os.environ.items() if not name.startswith("PYTEST_")}
    command = [sys.executable, "-m", "pytest", "-q", "-p", "no:cacheprovider", "--basetemp", tmp_path, *SUITES]
    done = subprocess.run(command, cwd=ROOT, env=variables | chosen, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout[-20_000:] + done.stderr[-2000:]
