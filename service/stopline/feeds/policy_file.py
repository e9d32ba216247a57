"""The policy file: TOML with one `[[policy]]` entry for each rule."""

import re
import unicodedata
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from stopline.feeds.errors import InputError, Warn, shown
from stopline.feeds.input_file import InputFile, is_undecoded
from stopline.feeds.limits import MAX_POLICY_BYTES

if TYPE_CHECKING:
    from stopline.contract.policies import Policy

_HEADER = re.compile(r"""\s*\[\[?\s*["']?policy["']?\s*\]""")
_KEYWORD_FIELDS = ("test", "model", "estimator", "limits")
_TEXT_FIELDS = ("match", "unit", *_KEYWORD_FIELDS)


def read_policies(path: str | Path, warn: Warn | None = None) -> "list[Policy]":
    """The file's entries, in order. Raises InputError. `warn` hears of entries that can never match."""
    warn = warn or (lambda message: None)
    file = InputFile.of(Path(path), max_bytes=MAX_POLICY_BYTES)
    text = unicodedata.normalize("NFC", file.text(None, warn)).replace("\xa0", " ")
    entries, lines = _entries(file.name, text), text.split("\n")
    starts = [index for index, line in enumerate(lines) if _HEADER.match(line)]
    if len(starts) != len(entries):  # written inline, so there are no lines to point to
        starts = []
    policies = []
    for index, entry in enumerate(entries):
        try:
            policies.append(_policy(entry))
        except ValueError as error:
            line = f"line {_line_at_fault(str(error), lines, starts[index : index + 2])}, " if starts else ""
            raise InputError(f"{file.name}: {line}policy {index + 1}: {error}") from None
    for doubt in _doubts([policy.match or "*" for policy in policies]):
        warn(f"{file.name}: {doubt}")
    return policies


def _entries(name: str, text: str) -> list[Any]:
    import tomllib

    try:
        document = tomllib.loads(text)
    except ValueError as error:
        hint = "; curly quotes must be straight ones" if re.search("=\\s*[\u201c\u2018]", text) else ""
        raise InputError(f"{name}: not TOML: {error}{hint}") from None
    except RecursionError:
        raise InputError(f"{name}: nested too deeply") from None
    if stray := [key for key in document if key != "policy"]:
        raise InputError(f"{name}: unknown key {shown(stray[0])}; every setting belongs under a [[policy]] line")
    entries = document.get("policy")
    if not entries or not isinstance(entries, list | dict):
        raise InputError(f"{name}: there is no [[policy]] entry in it")
    return entries if isinstance(entries, list) else [entries]


def _policy(entry: Any) -> "Policy":
    from pydantic import ValidationError

    from stopline.contract.fields import explain
    from stopline.contract.policies import Policy

    if not isinstance(entry, dict):
        raise ValueError(f"is not a table of settings, but {shown(entry)}")
    try:
        return Policy.model_validate({field: _as_meant(field, value) for field, value in entry.items()})
    except ValidationError as error:
        raise ValueError(explain(error, Policy.model_fields)) from None


def _as_meant(field: str, value: Any) -> Any:
    """A keyword in any letter case, and a number even if it is in quotes."""
    if not isinstance(value, str):
        return value
    if is_undecoded(value):
        raise ValueError(f"field {shown(field)} is not UTF-8; save the file as UTF-8")
    if field in _KEYWORD_FIELDS:
        return unicodedata.normalize("NFKC", value).strip().lower().removesuffix(".")
    if field not in _TEXT_FIELDS:
        with suppress(ValueError):
            return float(value)
    return value.strip()


def _line_at_fault(cause: str, lines: list[str], bounds: list[int]) -> int:
    """The line that sets the first field the cause names, or else the entry's own."""
    end = bounds[1] if len(bounds) > 1 else len(lines)
    if field := re.search(r"'(\w+)", cause):
        for index in range(bounds[0], end):
            if re.match(rf"\s*{field[1]}\s*[=.]", lines[index]):
                return index + 1
    return bounds[0] + 1


def _doubts(globs: list[str]) -> Iterator[str]:
    first_of: dict[str, int] = {}
    starred: dict[int, list[str]] = {}
    for number, glob in enumerate(globs, 1):
        covering = first_of.get(glob) or next((other for other in starred if _covers(starred[other], glob)), None)
        if covering:
            yield f"policy {number} ({shown(glob)}) is never used: policy {covering} matches all that it does"
        elif not set(glob) & set("/*?["):
            yield f"policy {number} ({shown(glob)}) matches nothing, as a match is on campaign/component; try */ first"
        first_of.setdefault(glob, number)
        if "*" in glob and not set(glob) & set("?["):
            starred[number] = glob.split("*")


def _covers(pieces: list[str], glob: str) -> bool:
    """Whether the glob made of these pieces, with stars between them, matches every name that `glob` does."""
    if pieces == ["", "/", ""]:
        return True
    if not glob.startswith(pieces[0]) or ("[" in glob and any(pieces[1:])):
        return False
    at = len(pieces[0])
    for piece in pieces[1:-1]:
        if (found := glob.find(piece, at)) < 0:
            return False
        at = found + len(piece)
    return glob[at:].endswith(pieces[-1])
