"""Between the engine's objects and their stored structs, attribute by attribute."""

import sys
from array import array
from functools import cache
from typing import Any, TypeVar

import msgspec
from msgspec import Struct

Stored = TypeVar("Stored", bound=Struct)


def stored(piece: object, form: type[Stored]) -> Stored:
    values = []
    for name, inner in _fields(form):
        value = getattr(piece, name)
        if inner is not None:
            value = stored(value, value.State if inner is Any else inner)
        values.append(value)
    return form(*values)


def restore(piece: object, saved: Struct) -> None:
    """Fill a newly made piece. Its `restored`, if it has one, then works out what is not stored."""
    for name, inner in _fields(type(saved)):
        value = getattr(saved, name)
        if inner is None:
            setattr(piece, name, value)
        else:
            part = getattr(piece, name)
            restore(part, msgspec.convert(value, part.State, dec_hook=decode_array) if inner is Any else value)
    if hasattr(piece, "restored"):
        piece.restored()


@cache
def _fields(form: type[Struct]) -> list[tuple[str, Any]]:
    """Each field's name, with its type if it is a piece of its own: a struct, or Any for one that has a `State`."""
    return [
        (field.name, field.type if field.type is Any or _is_struct(field.type) else None)
        for field in msgspec.structs.fields(form)
    ]


def _is_struct(kind: object) -> bool:
    return isinstance(kind, type) and issubclass(kind, Struct)


def encode_array(value: Any) -> bytes | float:
    """An array as its type code and its little-endian contents. Anything else is one of numpy's floats."""
    if not isinstance(value, array):
        return float(value)
    return value.typecode.encode() + _little_endian(value).tobytes()


def decode_array(_: type, value: bytes) -> "array[Any]":
    return _little_endian(array(chr(value[0]), value[1:]))


def _little_endian(values: "array[Any]") -> "array[Any]":
    if sys.byteorder == "big":
        values = values[:]
        values.byteswap()
    return values
