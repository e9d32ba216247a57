"""JSON as a Schema Registry serializer frames it: a magic byte and the schema's id come first.

The id is passed over. Every event is checked against Stopline's own contract, so no registry is asked.
"""

import json
from contextlib import suppress

_FRAME_BYTES = {0: 5, 1: 17}  # by magic byte: an id of 4 bytes, or a GUID


def is_framed(data: bytes | None) -> bool:
    """No JSON text in UTF-8 begins as a frame does."""
    return data is not None and len(data) > 0 and len(data) > _FRAME_BYTES.get(data[0], len(data))


def unframed_value(value: bytes | None) -> bytes | None:
    """Without its frame, if it has one around a JSON object or array."""
    if value is not None and is_framed(value):
        inner = value[_FRAME_BYTES[value[0]] :]
        if inner.lstrip().startswith((b"{", b"[")):
            return inner
    return value


def unframed_key(key: bytes | None) -> bytes | None:
    """The text of a framed JSON string, or else the key as it is."""
    if key is not None and is_framed(key):
        inner = key[_FRAME_BYTES[key[0]] :]
        with suppress(ValueError):
            if inner.startswith(b'"'):
                return str(json.loads(inner)).encode()
    return key
