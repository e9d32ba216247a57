"""The records of the state topic, whose partitions match the input's. Later releases must go on reading them.

A key is `FORMAT/KIND/OFFSET/NAME`, and its value never changes:

    1/component/OFFSET/CAMPAIGN/COMPONENT   the component, as the engine saves it, with all input below OFFSET applied
    1/marker/OFFSET/                        JSON: every component is saved as far as OFFSET, at least
    1/pins/OFFSET/TOKEN                     JSON: choices that were made for input below OFFSET
"""

import re
from typing import Literal, NamedTuple, cast

from stopline.contract.fields import Outgoing
from stopline.storage.errors import DamagedState, NewerFormat

FORMAT = 1

Kind = Literal["component", "marker", "pins"]

_KEY = re.compile(r"1/(component|marker|pins)/(\d{1,19})/(.*)", re.DOTALL)


class StateKey(NamedTuple):
    kind: Kind
    offset: int
    name: str = ""

    def encode(self) -> bytes:
        return f"{FORMAT}/{self.kind}/{self.offset}/{self.name}".encode()

    @classmethod
    def decode(cls, key: bytes) -> "StateKey":
        """Raises NewerFormat or DamagedState."""
        text = key.decode(errors="replace")
        if match := _KEY.fullmatch(text):
            return cls(cast(Kind, match[1]), int(match[2]), match[3])
        if (match := re.match(r"(\d{1,9})/", text)) and int(match[1]) > FORMAT:
            raise NewerFormat(
                f"the state has format {match[1]}, and this release reads up to {FORMAT}; upgrade Stopline"
            )
        raise DamagedState(f"the record with the key {text[:80]!r} is not Stopline's")


class Marker(Outgoing):
    """What belongs to a partition as a whole."""

    topic_id: str  # of the input
    partitions: int
    components: int = 0  # how many are saved
    unattributed: int = 0  # dead letters that name no component
    forwarded: dict[int, tuple[int, int]] = {}  # noqa: RUF012 (by partition of origin: the last offset and position)
