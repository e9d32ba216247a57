"""`stopline compile` where it cannot work, and a service whose compiled engine does not fit."""

import shutil
import subprocess
import sys
import tomllib
from importlib.machinery import EXTENSION_SUFFIXES
from pathlib import Path

import pytest

from stopline import compiled
from stopline.compiled.building import with_hints
from stopline.compiled.modules import MODULES, MYPY_VERSION
from tests.support.needs import ROOT
from tests.support.service import Service, clean_environment


def python(*arguments, **variables):
    return subprocess.run(
        [sys.executable, "-P", *arguments], env=clean_environment(**variables), capture_output=True, text=True
    )


@pytest.fixture
def package(tmp_path):
    """A copy to change."""
    ignore = shutil.ignore_patterns("build", "__pycache__")
    return Path(shutil.copytree(compiled.PACKAGE, tmp_path / "copy" / "stopline", ignore=ignore))


def test_the_extra_gives_the_mypy_that_the_command_wants():
    extras = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["optional-dependencies"]
    assert f"mypy=={MYPY_VERSION}" in extras["compile"]


@pytest.mark.parametrize(
    ("folder", "variables", "words"),
    [("builds", {"CC": "no-such-compiler"}, "no-such-compiler is not on PATH"), ("file/builds", {}, "Cannot write to")],
)
def test_what_it_lacks_is_named(folder, variables, words, tmp_path):
    (tmp_path / "file").touch()
    done = python("-m", "stopline", "compile", STOPLINE_COMPILED=str(tmp_path / folder), **variables)
    assert done.returncode == 2 and words in done.stderr


@pytest.mark.parametrize(
    ("builder", "words"),
    [("raise SystemExit('out of memory')", "out of memory"), ("import os, sys; os.makedirs(sys.argv[2])", "not kept")],
)
def test_a_build_that_fails_or_gives_other_verdicts_is_not_kept(builder, words, package, tmp_path):
    (package / "compiled" / "building.py").write_text(builder)
    with open(package / "engine" / "estimates.py", "a") as source:
        source.write("from stopline.compiled import IN_USE\nFIRST_FIT_AT += IN_USE\n")
    builds = tmp_path / "builds"
    done = python("-m", "stopline", "compile", STOPLINE_COMPILED=str(builds), PYTHONPATH=str(package.parent))
    assert done.returncode == 1 and words in done.stderr
    assert not list(builds.iterdir())


def test_a_damaged_build_is_replaced(package, tmp_path):
    (package / "compiled" / "building.py").write_text("import os, sys; os.makedirs(sys.argv[2])")
    variables = {"STOPLINE_COMPILED": str(tmp_path / "builds"), "PYTHONPATH": str(package.parent)}
    assert python("-m", "stopline", "compile", **variables).returncode == 0
    (build,) = (tmp_path / "builds").iterdir()
    damaged = build / "stopline" / "engine" / f"ledger{EXTENSION_SUFFIXES[0]}"
    damaged.parent.mkdir(parents=True)
    damaged.write_text("cut short")
    done = python("-m", "stopline", "compile", **variables)
    assert done.returncode == 0 and "replaced" in done.stderr and build.is_dir() and not damaged.exists()


def test_a_folder_that_cannot_be_listed_is_only_out_of_date(package):
    (package / "compiled" / "build").touch()
    program = "from stopline.compiled import *; assert out_of_date() and not IN_USE"
    assert python("-c", program, STOPLINE_COMPILED="", PYTHONPATH=str(package.parent)).returncode == 0


def test_a_build_is_not_used_once_any_source_has_changed(package, tmp_path):
    variables = {"STOPLINE_COMPILED": "", "PYTHONPATH": str(package.parent)}

    def ask(question):
        return python("-c", f"from stopline.compiled import *; print({question})", **variables).stdout.strip()

    assert ask("IN_USE, out_of_date()") == "False False"
    Path(ask("current_build()")).mkdir(parents=True)
    assert ask("IN_USE, out_of_date()") == "True False"
    with open(package / "contract" / "limits.py", "a") as source:
        source.write("\n")
    with Service(tmp_path, env=variables, forked=False) as service:
        assert "No compiled engine fits this version" in service.output


def test_hints_move_no_line():
    def functions(text):
        return [(number, line) for number, line in enumerate(text.splitlines()) if line.lstrip().startswith("def ")]

    for name in MODULES:
        source = Path(compiled.PACKAGE).parent.joinpath(*name.split(".")).with_suffix(".py").read_text()
        assert "import mypyc_attr" in with_hints(source)
        assert functions(with_hints(source)) == functions(source)
