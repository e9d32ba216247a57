"""Loads the engine as machine code, if `stopline compile` has built it from this very source.

A build is named for all that it depends on. So after an upgrade or an edit none is found, and Python runs the source.
"""

import os
import sys
from importlib.machinery import EXTENSION_SUFFIXES, ExtensionFileLoader, ModuleSpec
from importlib.util import spec_from_file_location

PACKAGE = os.path.dirname(os.path.dirname(os.path.abspath(__file__)))
_CHOSEN = os.environ.get("STOPLINE_COMPILED")
SWITCHED_OFF = _CHOSEN == "off"
BUILDS = os.path.abspath(_CHOSEN or os.path.join(PACKAGE, "compiled", "build"))


def current_build() -> str:
    """The folder for this source and this Python."""
    from hashlib import blake2b

    digest = blake2b(EXTENSION_SUFFIXES[0].encode(), digest_size=12)
    for path in sorted(os.path.join(folder, name) for folder, _, names in os.walk(PACKAGE) for name in names):
        if path.endswith(".py"):
            with open(path, "rb") as source:
                digest.update(source.read())
    return os.path.join(BUILDS, digest.hexdigest())


class _Finder:
    def __init__(self, build: str) -> None:
        self._build = build

    def find_spec(self, name: str, *_: object) -> ModuleSpec | None:
        path = os.path.join(self._build, *name.split(".")) + EXTENSION_SUFFIXES[0]
        if not (name.startswith("stopline.") and os.path.isfile(path)):
            return None
        return spec_from_file_location(name, path, loader=ExtensionFileLoader(name, path))


def out_of_date() -> bool:
    """Whether a compiled engine was meant to run, and none fits."""
    if IN_USE or SWITCHED_OFF:
        return False
    try:
        return bool(_CHOSEN or os.listdir(BUILDS))
    except OSError as error:
        return not isinstance(error, FileNotFoundError)


def _load() -> bool:
    if found := not SWITCHED_OFF and os.path.isdir(BUILDS) and os.path.isdir(build := current_build()):
        sys.meta_path.insert(0, _Finder(build))
    return found


IN_USE = _load()
