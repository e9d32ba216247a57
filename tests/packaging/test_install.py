"""Stopline as users get it: installed outside the checkout."""

import subprocess
import sys
import sysconfig
import venv

import pytest

from tests.support.needs import ROOT, need
from tests.support.service import clean_environment


def run(*command, cwd):
    done = subprocess.run(command, cwd=cwd, env=clean_environment(), capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(params=["wheel", "git"])
def requirement(request, tmp_path):
    if request.param == "wheel":
        run(sys.executable, "-m", "build", "--no-isolation", "--outdir", tmp_path, ROOT, cwd=tmp_path)
        return next(tmp_path.glob("*.whl"))
    need("git")
    if not (ROOT / ".git").exists():
        pytest.skip("needs a git checkout")
    return f"git+{ROOT.as_uri()}"


def test_the_demo_runs_from_an_installed_package(requirement, tmp_path):
    home = tmp_path / "venv"
    venv.create(home)
    # The dependencies are borrowed, so nothing is downloaded. A path added this way leaves out the editable install.
    packages = sysconfig.get_path("purelib", vars={"base": str(home)})
    with open(f"{packages}/borrowed.pth", "w") as paths:
        print(sysconfig.get_path("purelib"), file=paths)
    python = home / "bin" / "python"
    options = ["--no-deps", "--no-build-isolation", "--no-index", "--ignore-installed"]
    run(python, "-m", "pip", "install", *options, requirement, cwd=tmp_path)
    assert run(python, "-c", "import stopline; print(stopline.__file__)", cwd=tmp_path).startswith(packages)
    output = run(home / "bin" / "stopline", "demo", "--port", "0", "--speed", "1000", "--exit-when-done", cwd=tmp_path)
    assert "Accepted" in output and "Rejected" in output and "http://127.0.0.1:" in output
