"""Between the engine's objects and their stored structs, attribute by attribute."""

import sys
from array import array
from functools import cache
from operator import attrgetter
from types import UnionType
from typing import Any, TypeVar, get_args, get_origin

import msgspec
from msgspec import Struct

Stored = TypeVar("Stored", bound=Struct)


def stored(piece: object, form: type[Stored]) -> Stored:
    values = []
    for name, inner in _fields(form):
        value = getattr(piece, name)
        if inner is not None and isinstance(value, dict):
            values_of = attrgetter(*inner.__struct_fields__)  # there may be thousands, and none has pieces of its own
            value = {key: inner(*values_of(part)) for key, part in value.items()}
        elif inner is not None and value is not None:
            value = stored(value, value.State if inner is Any else inner)
        values.append(value)
    return form(*values)


def restore(piece: Any, saved: Struct) -> Any:
    """Fill a newly made piece. Its `new_part` makes a part that it may lack, and `restored` works out the rest."""
    for name, inner in _fields(type(saved)):
        value = getattr(saved, name)
        if inner is None or value is None:
            setattr(piece, name, value)
        elif inner is not Any and isinstance(value, dict):
            setattr(piece, name, {key: restore(piece.new_part(name), each) for key, each in value.items()})
        else:
            part = getattr(piece, name) or piece.new_part(name)
            setattr(piece, name, part)
            restore(part, msgspec.convert(value, part.State, dec_hook=decode_array) if inner is Any else value)
    if hasattr(piece, "restored"):
        piece.restored()
    return piece


@cache
def _fields(form: type[Struct]) -> list[tuple[str, Any]]:
    """Each field's name, with its type if it is a piece or a table of them: a struct, or Any for one with a `State`."""
    return [(field.name, _piece_type(field.type)) for field in msgspec.structs.fields(form)]


def _piece_type(kind: Any) -> Any:
    if isinstance(kind, UnionType):
        kind = get_args(kind)[0]
    if kind is Any:
        return kind
    if get_origin(kind) is dict:
        kind = get_args(kind)[1]
    is_piece = isinstance(kind, type) and issubclass(kind, Struct) and not kind.__module__.startswith("stopline.engine")
    return kind if is_piece else None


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
