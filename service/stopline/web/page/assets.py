"""The page's own files, and plotly's JavaScript from its wheel."""

import re
from base64 import b64encode
from functools import cache
from hashlib import sha256
from importlib.util import find_spec
from pathlib import Path

STATIC = Path(__file__).with_name("static")


def plotly_path() -> Path:
    # Importing the package would cost more than all of the page.
    package = find_spec("plotly")
    assert package is not None and package.origin is not None
    return Path(package.origin).with_name("package_data") / "plotly.min.js"


def static_text(name: str) -> str:
    return (STATIC / name).read_text("utf-8")


@cache
def map_style_blockers() -> str:
    """Plotly adds a style element for maps, which the security policy would refuse, unless its id is taken."""
    ids = re.findall(rb'getElementById\("([0-9a-f]{64})"\)', plotly_path().read_bytes())
    return "".join(f'<template id="{each.decode()}"></template>' for each in ids)


def security_policy(scripts: str, styles: str, images: str = "") -> str:
    """A Content-Security-Policy that allows these sources, and the empty style element that plotly fills by script."""
    return (
        f"default-src 'none'; script-src {scripts}; style-src {styles} {source_hash('')}; img-src data: {images}; "
        "base-uri 'none'; form-action 'none'"
    )


def source_hash(text: str) -> str:
    return f"'sha256-{b64encode(sha256(text.encode()).digest()).decode()}'"
