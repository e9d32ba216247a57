"""The records of the state topic, whose partitions match the input's. Later releases must go on reading them.

A key is `FORMAT/KIND/OFFSET/NAME`, and its value never changes:

    2/component/OFFSET/CAMPAIGN/COMPONENT          the component, with all input below OFFSET applied (`large_states`)
    2/piece/OFFSET/DIGEST.N/CAMPAIGN/COMPONENT     a piece of it, if it is large
    2/marker/OFFSET/                               JSON: every component is saved as far as OFFSET, at least
    2/choices/OFFSET/TOKEN                         JSON: choices that were made for input below OFFSET

Format 1 has no pieces, holds each component just as the engine saved it, and spells `choices` as `pins`. Its records
stay until later ones replace them.
"""

import re
from typing import Literal, NamedTuple, cast

from stopline.contract.fields import Outgoing
from stopline.storage.errors import DamagedState, NewerFormat

FORMAT = 2

Kind = Literal["component", "piece", "marker", "choices"]

_KEY = re.compile(r"(1/(?:component|marker|pins)|2/(?:component|piece|marker|choices))/(\d{1,19})/(.*)", re.DOTALL)


class StateKey(NamedTuple):
    kind: Kind
    offset: int
    name: str = ""
    format: int = FORMAT

    def encode(self) -> bytes:
        kind = "pins" if (self.format, self.kind) == (1, "choices") else self.kind
        return f"{self.format}/{kind}/{self.offset}/{self.name}".encode()

    @classmethod
    def decode(cls, key: bytes) -> "StateKey":
        """Raises NewerFormat or DamagedState."""
        text = key.decode(errors="replace")
        if match := _KEY.fullmatch(text):
            version, kind = match[1].replace("pins", "choices").split("/")
            return cls(cast(Kind, kind), int(match[2]), match[3], int(version))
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
