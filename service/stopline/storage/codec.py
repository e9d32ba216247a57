"""A component as bytes, and back.

Format 1 is: the version (2 bytes), a CRC-32 of the rest (4), the length of a JSON document (4), that document, then the
contents of its arrays. All are little-endian. Each class lists what it stores in `SAVED`, so those names are part of
the format: changing one needs a new version and a migration here.
"""

import json
import sys
from array import array
from functools import lru_cache
from struct import Struct
from typing import Any
from zlib import crc32

from pydantic_core import to_json

from stopline.contract.policies import Policy
from stopline.contract.status import Status
from stopline.engine.component import Component
from stopline.engine.run import Run
from stopline.stats.clustering import ClusterWatch
from stopline.storage.errors import DamagedState, NewerFormat

FORMAT = 1
_HEADER = Struct("<HII")


def save(component: Component) -> bytes:
    arrays: list[array[Any]] = []
    document: dict[str, Any] = {"key": component.key, "component": _parts(component, arrays)}
    if component.final is not None:
        document["final"] = component.final.model_dump()
    if (run := component.run) is not None:
        run.estimates.examine()
        document["policy"] = run.policy_fields if run.matched else None
        document["run"] = _parts(run, arrays)
    text = to_json(document)
    body = b"".join([text, *(_little_endian(each) for each in arrays)])
    return _HEADER.pack(FORMAT, crc32(body), len(text)) + body


def load(saved: bytes) -> Component:
    """Raises NewerFormat or DamagedState."""
    if len(saved) < _HEADER.size:
        raise DamagedState("a component's saved state is cut short")
    version, checksum, length = _HEADER.unpack_from(saved)
    body = saved[_HEADER.size :]
    if version > FORMAT:
        raise NewerFormat(f"the state has format {version}, and this release reads up to {FORMAT}; upgrade Stopline")
    if version < 1 or crc32(body) != checksum:
        raise DamagedState("a component's saved state fails its checksum")
    document, contents = json.loads(body[:length]), memoryview(body)[length:]
    component = Component(document["key"])
    contents = _restore(component, document["component"], contents)
    if "final" in document:
        component.final = Status.model_validate(document["final"])
    if "run" in document:
        component.run = Run(document["policy"] and _shared_policy(to_json(document["policy"])))
        _restore(component.run, document["run"], contents)
    return component


@lru_cache(maxsize=1024)
def _shared_policy(text: bytes) -> Policy:
    return Policy.model_validate(json.loads(text))


def _little_endian(values: "array[Any]") -> "array[Any]":
    if sys.byteorder == "big":
        values = values[:]
        values.byteswap()
    return values


def _parts(piece: Any, arrays: "list[array[Any]]") -> dict[str, Any]:
    parts = {}
    for name in piece.SAVED:
        value = getattr(piece, name)
        if isinstance(value, array):
            arrays.append(value)
            value = len(value)
        elif isinstance(value, ClusterWatch):
            value = value.save()
        elif hasattr(value, "SAVED"):
            value = _parts(value, arrays)
        parts[name] = value
    return parts


def _restore(piece: Any, parts: dict[str, Any], contents: memoryview) -> memoryview:
    """Fill a newly made piece, and return the contents that it left unread."""
    for name in piece.SAVED:
        blank, value = getattr(piece, name), parts[name]
        if isinstance(blank, array):
            size = value * blank.itemsize
            blank.frombytes(contents[:size])
            value, contents = _little_endian(blank), contents[size:]
        elif isinstance(blank, ClusterWatch):
            value = ClusterWatch.load(value)
        elif hasattr(blank, "SAVED"):
            value, contents = blank, _restore(blank, value, contents)
        setattr(piece, name, value)
    if hasattr(piece, "restored"):
        piece.restored()
    return contents
