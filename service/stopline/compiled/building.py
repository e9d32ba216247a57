"""Builds the compiled engine with mypyc, from a copy of the source. Run as a module, it needs a process of its own."""

import os
import re
import shutil
import sys
from contextlib import redirect_stdout
from io import StringIO
from pathlib import Path
from typing import Any

from stopline.compiled import PACKAGE
from stopline.compiled.modules import CLASSES_BY_ABILITY, MODULES
from stopline.compiled.native_math import teach_mypyc

_LIBRARY = "stopline.compiled.engine"
# A fused multiply and add would round differently from Python. Hidden functions can be called directly.
_FLAGS = ["-ffp-contract=off", "-fvisibility=hidden", "-fno-plt"]
# Compiled code calls these as any Python would, so their types would only take time to read.
_MYPY_SETTINGS = """
[mypy]
plugins = pydantic.mypy
follow_imports = silent
ignore_missing_imports = True
[mypy-scipy.*,aiokafka.*,kafka.*,stopline.notebook]
follow_imports = skip
follow_imports_for_stubs = True
"""


def with_hints(source: str) -> str:
    """With what only mypyc needs to be told. Each line keeps its number, for tracebacks."""

    def marked(found: re.Match[str]) -> str:
        flags = [f"{ability}=True" for ability, names in CLASSES_BY_ABILITY.items() if found[1] in names.split()]
        return f"\n@mypyc_attr({', '.join(flags)})\nclass {found[1]}" if flags else found[0]

    source = re.sub(r"\n\nclass (\w+)", marked, source)
    source = re.sub(r"^(_?[A-Z][A-Z_0-9]+|_[a-z_]+) = ", r"\1: Final = ", source, flags=re.MULTILINE)
    imports = "from typing import TYPE_CHECKING, Final\nif TYPE_CHECKING: from mypy_extensions import mypyc_attr"
    return source.replace('"""\n\n', f'"""; {imports}\n', 1)


def _translate(paths: list[str]) -> list[Any]:
    """A warning ends the build, since it means that the code would not do as Python does."""
    from mypyc.build import mypycify

    said = StringIO()
    try:
        with redirect_stdout(said):
            extensions: list[Any] = mypycify(paths, opt_level="2", debug_level="0", group_name=_LIBRARY)
    finally:
        if said.getvalue():
            sys.exit(said.getvalue())
    return extensions


def build(work: Path, target: Path) -> None:
    from setuptools import setup  # type: ignore[import-untyped,unused-ignore]

    shutil.copytree(PACKAGE, work / "stopline", ignore=shutil.ignore_patterns("build", "__pycache__"))
    os.chdir(work)
    Path("mypy.ini").write_text(_MYPY_SETTINGS)
    paths = [Path(*name.split(".")).with_suffix(".py") for name in MODULES]
    for path in paths:
        path.write_text(with_hints(path.read_text("utf-8")), "utf-8")
    flags = [] if os.name == "nt" else _FLAGS + teach_mypyc(Path.cwd() / "native_math.h")
    extensions = _translate(list(map(str, paths)))
    for extension in extensions:
        extension.extra_compile_args = extension.extra_compile_args + flags
    options = ["--build-lib", str(target), "--parallel", str(os.cpu_count() or 1)]
    setup(name="stopline", packages=[], ext_modules=extensions, script_args=["--quiet", "build_ext", *options])


if __name__ == "__main__":
    build(*map(Path, sys.argv[1:]))
