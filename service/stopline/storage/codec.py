"""A component as bytes, and back.

A state is its format's version (2 bytes), a CRC-32 of the body (4), then the body: a `structs.Document` in MessagePack.
Numbers are little-endian.
"""

import json
from functools import lru_cache
from struct import Struct
from zlib import crc32

import msgspec

from stopline.contract.policies import Policy
from stopline.contract.status import Status
from stopline.engine.component import Component
from stopline.engine.first_release import FirstReleasePolicy, of_first_release
from stopline.engine.run import Run
from stopline.storage import structs
from stopline.storage.copying import decode_array, encode_array, restore, stored
from stopline.storage.errors import DamagedState, NewerFormat
from stopline.storage.migrations import MIGRATIONS

FORMAT = 2

_HEADER = Struct("<HI")
_encode = msgspec.msgpack.Encoder(enc_hook=encode_array).encode
_decode = msgspec.msgpack.Decoder(structs.Document, dec_hook=decode_array).decode


def save(component: Component) -> bytes:
    document = structs.Document(component.key, stored(component, structs.Component))
    if component.final is not None:
        document.final = component.final.model_dump_json().encode()
    if (run := component.run) is not None:
        for fold in filter(None, (run.history.fold, run.history.undismissed)):
            fold.assessment.estimates.examine()
        document.policy = msgspec.json.encode(run.policy_fields) if run.matched else None
        document.first_release = isinstance(run.policy, FirstReleasePolicy)
        document.run = stored(run, structs.Run)
    body = _encode(document)
    return _HEADER.pack(FORMAT, crc32(body)) + body


def load(saved: bytes) -> Component:
    """Raises NewerFormat or DamagedState."""
    try:
        document = _decode(_current_body(saved))
        component = Component(document.key)
        restore(component, document.component)
        if document.final is not None:
            component.final = Status.model_validate_json(document.final)
        if document.run is not None:
            component.run = Run(_shared_policy(document.policy, document.first_release) if document.policy else None)
            restore(component.run, document.run)
    except KeyError as error:
        raise DamagedState(f"the saved field {error} is missing") from None
    except ValueError as error:
        raise DamagedState(f"a component's saved state cannot be read: {error}") from None
    return component


def _current_body(saved: bytes) -> bytes:
    if len(saved) < _HEADER.size + 4:
        raise DamagedState("a component's saved state is cut short")
    version, checksum = _HEADER.unpack_from(saved)
    if version > FORMAT:
        raise NewerFormat(f"the state has format {version}, and this release reads up to {FORMAT}; upgrade Stopline")
    body = saved[_HEADER.size :]
    # Format 1's checksum leaves out the length that its body begins with.
    if version < 1 or crc32(body[4:] if version == 1 else body) != checksum:
        raise DamagedState("a component's saved state fails its checksum")
    for earlier in range(version, FORMAT):
        body = MIGRATIONS[earlier](body)
    return body


@lru_cache(maxsize=1024)
def _shared_policy(text: bytes, first_release: bool) -> Policy:
    policy = Policy.model_validate(json.loads(text))
    return of_first_release(policy) if first_release else policy
