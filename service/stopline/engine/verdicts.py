"""Verdicts as the engine gives them: ready to send, since hosts only pass them on."""

from hashlib import blake2b
from typing import Any, NamedTuple

import msgspec

from stopline.contract.status import SCHEMA_VERSION, Verdict, WrittenStatus
from stopline.engine.estimates import Fields
from stopline.engine.triggers import HELD, NAMES, RELEASED

_encode = msgspec.json.Encoder(enc_hook=float).encode  # the hook is for numpy's floats


class EncodedVerdict(NamedTuple):
    key: str
    id: str
    json: bytes

    def verdict(self) -> Verdict:
        return Verdict.model_validate_json(self.json)


def written_status(status: Fields) -> WrittenStatus:
    """Of an open run, which cannot be retired."""
    in_gate = status["reason"] != "watching"
    return WrittenStatus(status["component"], status["decision"], status["guaranteed"], in_gate, _encode(status))


def encoded_verdicts(
    key: str, status: Fields, triggers: int, last_seq: int, hold_verdicts: int, detail: dict[str, Any] | None
) -> list[EncodedVerdict]:
    """One for each trigger, in their order. `status` is used up."""
    status["schema_version"] = SCHEMA_VERSION
    run, decision, failures, exposure = status["run"], status["decision"], status["failures"], status["exposure"]
    verdicts = []
    for seq, trigger in enumerate([name for bit, name in NAMES.items() if triggers & bit], last_seq + 1):
        # Fits are left out of the id: their last digits can differ between machines.
        # Those that tell of a hold are numbered apart, so that the others have the ids that they always had.
        place = -seq if triggers in (HELD, RELEASED) else seq - hold_verdicts
        identity = f"{key}\n({run}, {place}, '{trigger}', '{decision}', {failures}, {exposure!r})"
        digest = blake2b(identity.encode(), digest_size=16).hexdigest()
        status["seq"], status["id"], status["trigger"], status["detail"] = seq, digest, trigger, detail
        verdicts.append(EncodedVerdict(key, digest, _encode(status)))
    return verdicts
