"""Whom refused input is about, and how many failures it may hide."""

import json
import math
import re
from collections import Counter
from contextlib import suppress
from difflib import get_close_matches
from typing import Any

from stopline.contract.dead_letters import WEIGHTLESS, Refusal
from stopline.contract.events import AMENDMENTS, Event
from stopline.contract.fields import DEFAULT_CAMPAIGN
from stopline.contract.limits import MAX_BODY_BYTES, MAX_EVENTS_IN_BATCH, MAX_FAILURES_IN_EVENT

_MAX_NAMED = 100
_FIELD = re.compile(
    r"""["'](campaign|component|failures|type)["']\s{0,20}:\s{0,20}"""
    r"""("(?:[^"\\]|\\.){0,1200}"|'[^']{0,200}'|\d{1,20})"""
)


def salvage(cause: str, original: bytes, record_key: bytes | None, value: Any = None) -> list[Refusal]:
    """One refusal for each component that the input names, or a single one that names none.

    `value` is the decoded JSON, where there is any. Otherwise the fields are picked out of the broken text.
    """
    claims: Counter[str | None] = Counter()
    weighty = set()
    for fields in [value] if isinstance(value, dict) else _readable_fields(original):
        key = _named_by(fields, record_key)
        if fields.get("type") not in AMENDMENTS or _spelled_like("failures", fields):
            weighty.add(key)
        if key in claims or len(claims) < _MAX_NAMED:
            claims[key] += _claimed(fields)
    if len(claims) > 1:
        claims.pop(None, None)
    # Only the first carries the original, so that one record cannot fill the dead letters many times over.
    return [
        Refusal(
            cause,
            b"" if number else original,
            key,
            max(1, min(claimed, MAX_FAILURES_IN_EVENT)) if key in weighty else WEIGHTLESS,
            number or None,
        )
        for number, (key, claimed) in enumerate(claims.items())
    ]


def _readable_fields(original: bytes) -> list[dict[str, Any]]:
    # Dropping NULs lets the ASCII of UTF-16 through.
    text = original[:MAX_BODY_BYTES].replace(b"\0", b"").decode(errors="replace")
    events: list[dict[str, Any]] = [{}]
    end = 0
    for match in _FIELD.finditer(text):
        name, literal = match.groups()
        if name in events[-1] or (events[-1] and "}" in text[end : match.start()] and "component" in events[-1]):
            if len(events) >= MAX_EVENTS_IN_BATCH:
                break
            events.append({})
        end = match.end()
        with suppress(ValueError):
            events[-1][name] = literal[1:-1] if literal[0] == "'" else json.loads(literal)
    return events


def _named_by(fields: dict[str, Any], record_key: bytes | None) -> str | None:
    by_key = None
    with suppress(UnicodeDecodeError):
        campaign, _, component = (record_key or b"").decode().partition("/")
        by_key = _valid_key(campaign, component)
    component, campaign = _spelled_like("component", fields), _spelled_like("campaign", fields)
    if campaign is None and by_key is not None and by_key.partition("/")[2] == component:
        return by_key
    return _valid_key(DEFAULT_CAMPAIGN if campaign is None else campaign, component) or by_key


def _valid_key(campaign: Any, component: Any) -> str | None:
    names = [str(name) if type(name) is int else name for name in (campaign, component)]
    if not all(isinstance(name, str) and "\ufffd" not in name for name in names):
        return None
    try:
        return Event(campaign=names[0], component=names[1]).key
    except ValueError:
        return None


def _spelled_like(name: str, fields: dict[str, Any]) -> Any:
    if name in fields:
        return fields[name]
    spellings = {given.lower(): given for given in list(fields)[:30] if len(given) < 20}
    close = get_close_matches(name, [given for given in spellings if given not in _OTHER_FIELDS[name]], 1, 0.75)
    return fields[spellings[close[0]]] if close else None


_OTHER_FIELDS = {name: set(Event.model_fields) - {name} for name in ("campaign", "component", "failures")}


def _claimed(fields: dict[str, Any]) -> int:
    with suppress(TypeError, ValueError, OverflowError):
        return max(0, math.ceil(float(_spelled_like("failures", fields))))
    return 0 if fields.get("type") in ("progress", "leave") else 1
