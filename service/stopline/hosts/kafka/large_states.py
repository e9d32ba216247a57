"""A component's saved state as records that each fit a broker's default limit of 1 MB, and back.

A small state is one record. A large one is compressed and cut into pieces, which are written first. The record that
follows them names them by their digest, so two owners' pieces are never mixed, and pieces alone count for nothing.
"""

from collections.abc import Iterator, Mapping
from hashlib import blake2b
from struct import Struct

from cramjam import zstd

from stopline.hosts.kafka.state_format import StateKey
from stopline.storage.errors import DamagedState

PIECE_BYTES = 256 * 1024

_WHOLE, _IN_PIECES = b"\x00", b"\x01"
_CONTENTS = Struct("<c16sI")  # _IN_PIECES, the digest of the compressed state, and how many pieces hold it


def state_records(key: StateKey, state: bytes) -> Iterator[tuple[StateKey, bytes]]:
    """In the order in which they must be written."""
    if len(state) <= PIECE_BYTES:
        yield key, _WHOLE + state
        return
    packed = bytes(zstd.compress(state, level=1))
    digest, starts = _digest(packed), range(0, len(packed), PIECE_BYTES)
    for number, start in enumerate(starts):
        yield _piece_key(key, digest, number), packed[start : start + PIECE_BYTES]
    yield key, _CONTENTS.pack(_IN_PIECES, digest, len(starts))


def joined_state(key: StateKey, value: bytes, pieces: Mapping[StateKey, bytes]) -> bytes:
    """The state that a component's record holds or names. Raises DamagedState."""
    if key.format == 1:
        return value
    if value.startswith(_WHOLE):
        return value[1:]
    if not value.startswith(_IN_PIECES) or len(value) != _CONTENTS.size:
        raise DamagedState(f"the record of {key.name!r} cannot be read")
    _, digest, count = _CONTENTS.unpack(value)
    packed = b"".join(pieces.get(_piece_key(key, digest, number), b"") for number in range(min(count, len(pieces))))
    if _digest(packed) != digest:
        raise DamagedState(f"a piece of the state of {key.name!r} is missing or changed")
    return bytes(zstd.decompress(packed))


def component_of(piece: StateKey) -> str:
    return piece.name.partition("/")[2]


def _piece_key(key: StateKey, digest: bytes, number: int) -> StateKey:
    return key._replace(kind="piece", name=f"{digest.hex()}.{number}/{key.name}")


def _digest(packed: bytes) -> bytes:
    return blake2b(packed, digest_size=16).digest()
