"""Earlier formats of a component, each brought to the next. They deal in plain data, so later code cannot move them."""

import json
from collections.abc import Callable
from struct import unpack_from
from typing import Any

import msgspec

_CLUSTER_FIELDS = ("seen", "ties", "short", "spikes", "recent", "length", "count", "rise")


def _from_format_1(body: bytes) -> bytes:
    """Format 1 is the length of a JSON document (4 bytes), the document, then its arrays' contents in their order."""
    (length,) = unpack_from("<I", body)
    document, rest = json.loads(body[4 : 4 + length]), body[4 + length :]

    def take_arrays(piece: dict[str, Any], **type_codes: str) -> None:
        nonlocal rest
        for name, code in type_codes.items():
            size = piece[name] * (4 if code == "f" else 8)
            piece[name], rest = code.encode() + rest[:size], rest[size:]

    take_arrays(document["component"]["ids"], ring="Q", earliest="d")
    for name in ("final", "policy"):
        document[name] = document.get(name) and json.dumps(document[name]).encode()
    if (run := document.get("run")) is not None:
        take_arrays(run["log"], times="d", starts="d", ends="d", counts="d")
        take_arrays(run["path"], steps="f")
        _, fired, *bets = run["monitors"]["clusters"]
        run["monitors"]["clusters"] = {"fired": bool(fired), **dict(zip(_CLUSTER_FIELDS, bets, strict=True))}
        run["decider"] = _decider_from_format_1(run.pop("trial"))
        positions, ignored = run.pop("clock") | {"reached": run["exposure"]}, run.pop("policy_ignored")
        # Its history begins at the upgrade, so it can dismiss what comes after.
        fold = {"assessment": run, "reached": run["exposure"], "counting": {"counted": run["failures"]}}
        history = {"fold": fold, "base": fold, "logged": run["exposure"], "unplaced": run["untested"] > 0}
        document["run"] = {"policy_ignored": ignored, "positions": positions, "history": history}
        document["first_release"] = True
    return msgspec.msgpack.encode(document)


def _decider_from_format_1(trial: dict[str, Any]) -> dict[str, Any]:
    band = {name: trial.pop(name) for name in ("failures", "unconfirmed") if name in trial}
    unused = {"anchor": 0.0, "failures": 0, "log_running": 0.0}
    trial["evidence"], trial["regression"] = trial.pop("test", band), trial.pop("relapse", unused)
    trial.setdefault("last_counted", 0.0)
    if trial["reason"] == "no_policy":  # which the lack of a policy now says
        trial["reason"] = "watching"
    return trial


# By version: from all that follows a state's checksum, to the same in the next version.
MIGRATIONS: dict[int, Callable[[bytes], bytes]] = {1: _from_format_1}
