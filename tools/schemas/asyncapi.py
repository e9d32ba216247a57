"""The public Kafka topics as AsyncAPI 3.1."""

from typing import get_args

from stopline import __version__
from stopline.contract.dead_letters import DeadLetter
from stopline.contract.events import Event, EventType
from stopline.contract.limits import MAX_RECORD_BYTES
from stopline.contract.status import Verdict
from stopline.wire.settings import DEFAULT_PREFIX
from tools.schemas.models import Json, definitions, event_or_array, ref

_BINDING = {"bindingVersion": "0.5.0"}
_CLOUD_EVENT = {
    "ce_specversion": {"type": "string", "const": "1.0"},
    "ce_id": {"type": "string", "description": "The verdict's id."},
    "ce_source": {"type": "string", "description": "Names the service."},
    "ce_type": {"type": "string", "const": "stopline.verdict"},
    "ce_subject": {"type": "string", "description": "campaign/component"},
    "content-type": {"type": "string", "const": "application/json"},
}


_EXAMPLES: dict[str, Json] = {
    "start": {"build": "9f2c1e7", "policy": {"objective": 0.002}},
    "join": {"source": "rig-7", "at": 0, "timeout": 3600, "id": "boot-1"},
    "failure": {"source": "rig-7", "at": 31.5, "signature": "watchdog", "incident": "lab-power"},
    "progress": {"source": "rig-7", "at": 48},
    "leave": {"source": "rig-7", "at": 50},
    "lost": {"source": "rig-8"},
    "dismiss": {"target": {"incident": "lab-power"}, "note": "A power cut", "id": "triage-1"},
    "restore": {"target": {"incident": "lab-power"}, "note": "The firmware tripped the fuse", "id": "triage-2"},
    "reset": {"build": "b81d0aa", "note": "Fixed the watchdog"},
    "close": {"retire": True, "note": "Renamed"},
}


def _examples() -> list[Json]:
    names = {"campaign": "r42", "component": "firmware"}
    return [{"name": kind, "payload": names | {"type": kind} | _EXAMPLES[kind]} for kind in get_args(EventType)]


def _channel(suffix: str, description: str, message: str) -> Json:
    return {
        "address": f"{{prefix}}.{suffix}",
        "description": description,
        "parameters": {"prefix": {"description": "The value of `serve --topic-prefix`.", "default": DEFAULT_PREFIX}},
        "messages": {message: {"$ref": f"#/components/messages/{message}"}},
        "bindings": {"kafka": {"topicConfiguration": {"cleanup.policy": ["delete"]}, **_BINDING}},
    }


def _message(payload: Json, key: str) -> Json:
    return {"payload": payload, "bindings": {"kafka": {"key": {"type": "string", "description": key}, **_BINDING}}}


def asyncapi() -> Json:
    channels = {
        "failures": _channel(
            "failures",
            f"Input, in records of up to {MAX_RECORD_BYTES} bytes. Tokens do not apply here: whoever may write to it "
            "may send every type of event.",
            "events",
        ),
        "verdicts": _channel(
            "verdicts", "At least once. The highest (run, seq) of a component is its current verdict.", "verdict"
        ),
        "deadLetters": _channel("dead-letters", "At least once. Repeats have the same origin.", "deadLetter"),
    }
    operations = {
        "takeEvents": ("receive", "failures"),
        "publishVerdicts": ("send", "verdicts"),
        "publishDeadLetters": ("send", "deadLetters"),
    }
    headers = {
        "type": "object",
        "description": "CloudEvents 1.0, in binary mode.",
        "properties": _CLOUD_EVENT,
        "required": list(_CLOUD_EVENT),
    }
    input_key = (
        "campaign/component. With one partition any key or none will do. With more, only a `progress` with "
        "`elapsed` may go without it."
    )
    return {
        "asyncapi": "3.1.0",
        "info": {
            "title": "Stopline",
            "version": __version__,
            "description": "The service's side of its public topics. State, questions and answers are private.",
            "license": {"name": "Apache-2.0"},
        },
        "defaultContentType": "application/json",
        "servers": {"local": {"host": "127.0.0.1:9092", "protocol": "kafka", "bindings": {"kafka": _BINDING}}},
        "channels": channels,
        "operations": {
            name: {"action": action, "channel": {"$ref": f"#/channels/{channel}"}}
            for name, (action, channel) in operations.items()
        },
        "components": {
            "messages": {
                "events": _message(event_or_array(), input_key) | {"examples": _examples()},
                "verdict": _message(ref(Verdict), "campaign/component") | {"headers": headers},
                "deadLetter": _message(ref(DeadLetter), "campaign/component, or none if the input named none."),
            },
            "schemas": definitions(Event, Verdict, DeadLetter),
        },
    }
