"""`stopline compile`: turn the engine into machine code."""

import json
import os
import shlex
import shutil
import subprocess
import sys
import sysconfig
from importlib import metadata
from pathlib import Path
from tempfile import TemporaryDirectory

import click

from stopline import compiled
from stopline.cli.exits import BadInput
from stopline.cli.text import note, say
from stopline.compiled.modules import MYPY_VERSION

_TRIAL = "from stopline.cli.commands.compile import print_trial; print_trial()"
_LINES_SHOWN = 15


@click.command()
def command() -> None:
    """Compile the engine, for a service that must take more events. Its verdicts stay the same.

    It needs a C compiler and the `compile` extra, and takes a minute or two. Every later start of this installation
    uses the result, until an upgrade. To keep it in another folder, set STOPLINE_COMPILED now and at every start;
    `off` there ignores it.

    \b
      pip install '.[compile]' && stopline compile    # in a clone
    """
    if compiled.SWITCHED_OFF:
        raise BadInput("STOPLINE_COMPILED is off, so nothing would use the result. Unset it, or name a folder.")
    build = Path(compiled.current_build())
    if build.is_dir():
        try:
            _try_out(str(build.parent))
        except click.ClickException:
            note(f"The build in {build} does not work, so it is replaced.")
            shutil.rmtree(build)
    if not build.is_dir():
        _check_tools()
        _build(build)
    say(f"The engine is compiled, in {build}. A service that is running uses it once restarted.")


def _check_tools() -> None:
    try:
        found = bool(metadata.version("setuptools")) and metadata.version("mypy") == MYPY_VERSION
    except metadata.PackageNotFoundError:
        found = False
    if not found:
        command = f"{shlex.quote(sys.executable)} -m pip install mypy=={MYPY_VERSION} setuptools"
        raise BadInput(f"Compiling needs the `compile` extra, which this gives: {command}")
    compiler = (os.environ.get("CC") or sysconfig.get_config_var("CC") or "").split()
    if compiler and shutil.which(compiler[0]) is None:
        raise BadInput(f"Compiling needs a C compiler, and {compiler[0]} is not on PATH. Install it, or set CC.")


def _build(build: Path) -> None:
    """It appears whole or not at all, and only once it has given the verdicts that the source gives."""
    try:
        build.parent.mkdir(parents=True, exist_ok=True)
        staging = TemporaryDirectory(prefix=".", dir=build.parent)
    except OSError as error:
        raise BadInput(f"Cannot write to {build.parent}: {error.strerror}. STOPLINE_COMPILED names another.") from None
    with staging as builds, TemporaryDirectory() as work:
        note("Compiling the engine, which takes a minute or two ...")
        staged = Path(builds, build.name)
        _python("The compiler failed", "off", "-m", "stopline.compiled.building", work, str(staged))
        _try_out(builds)
        if not build.is_dir():  # or another `compile` got there first
            staged.rename(build)


def _try_out(builds: str) -> None:
    in_use, verdicts = json.loads(_python("The compiled engine failed its trial", builds, "-c", _TRIAL))
    if not in_use or verdicts != json.loads(_python("The engine failed its trial", "off", "-c", _TRIAL))[1]:
        raise click.ClickException("The compiled engine does not give the source's verdicts, so it is not kept.")


def _python(failure: str, builds: str, *arguments: str) -> str:
    variables = os.environ | {"STOPLINE_COMPILED": builds}
    done = subprocess.run([sys.executable, "-P", *arguments], env=variables, capture_output=True, text=True)
    if done.returncode:
        said = "\n".join((done.stdout + done.stderr).splitlines()[-_LINES_SHOWN:])
        raise click.ClickException(f"{failure}, so Stopline stays as it was. The last that it said:\n{said}")
    return done.stdout


def print_trial() -> None:
    """Whether the engine is compiled, and its verdicts on the demo's campaigns."""
    from stopline.analysis import analyze
    from stopline.feeds.simulation import demo_events

    verdicts = analyze(event for _, event in demo_events()).verdicts
    print(json.dumps([compiled.IN_USE, [(each.id, each.reason, each.guaranteed, each.summary) for each in verdicts]]))
