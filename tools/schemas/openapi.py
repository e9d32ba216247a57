"""The HTTP API as OpenAPI 3.1."""

from pydantic import BaseModel

from stopline import __version__
from stopline.client.amending import TRIED_AT_ONCE
from stopline.contract.events import Event
from stopline.contract.gate import Gate
from stopline.contract.limits import MAX_BODY_BYTES
from stopline.contract.record import RunRecord
from stopline.contract.status import CampaignList, CampaignStatus, Status, Verdict
from stopline.web.access import is_public, only_reads
from stopline.web.answers import Caller, DeadLetterList, Error, Health, Received, RefusedBody
from stopline.web.reads import DEFAULT_DEAD_LETTERS, MOST_DEAD_LETTERS
from tools.schemas.models import Json, definitions, event_or_array, ref

_TEXT = {"type": "string"}


def _json(description: str, model: type[BaseModel] = Error) -> Json:
    return {"description": description, "content": {"application/json": {"schema": ref(model)}}}


def _text(description: str, media_type: str) -> Json:
    return {"description": description, "content": {media_type: {"schema": _TEXT}}}


def _parameter(name: str, place: str, description: str, schema: Json = _TEXT) -> Json:
    return {"name": name, "in": place, "required": place == "path", "description": description, "schema": schema}


def _operation(name: str, summary: str, responses: dict[int, Json], *parameters: Json) -> Json:
    listed = {"parameters": list(parameters)} if parameters else {}
    answers = {str(status): response for status, response in responses.items()}
    return {"operationId": name, "summary": summary, **listed, "responses": answers}


def _post_events() -> Json:
    refused = {"anyOf": [ref(RefusedBody), ref(Error)]}
    responses = {
        202: _json("Every event is durable.", Received),
        400: {
            "description": "None of the body was taken. An invalid event weighs against the component it names.",
            "content": {"application/json": {"schema": refused}},
        },
        403: {
            "description": "None of the body was taken. The read token may send nothing. The publish token may not "
            "send a reset, close, dismiss or restore, nor a leave with `by`; failures beside one weigh as in a 400.",
            "content": {"application/json": {"schema": refused}},
        },
        408: _json("The body stalled."),
        413: _json(f"The body, packed or unpacked, is larger than {MAX_BODY_BYTES} bytes.", RefusedBody),
        415: _json("The Content-Encoding is not gzip or deflate."),
    }
    body = {
        "required": True,
        "description": "One event, an array of them, or JSON Lines, in UTF-8. The content type is ignored.",
        "content": {"application/json": {"schema": event_or_array()}, "application/x-ndjson": {"schema": _TEXT}},
    }
    return _operation("postEvents", "Send events", responses) | {"requestBody": body}


def _post_what_if() -> Json:
    responses = {
        200: _json("The status that they would give. Nothing has changed.", Status),
        400: _json("An event is invalid, is of another type or component, or would be refused. Nothing weighs."),
        404: _json("No such component."),
        413: _json("The body is too large."),
    }
    body = {
        "required": True,
        "description": f"Up to {TRIED_AT_ONCE} `dismiss` or `restore` events of one component.",
        "content": {"application/json": {"schema": event_or_array()}},
    }
    return _operation("tryAmendments", "Try dismissals and restores on a copy", responses) | {"requestBody": body}


def _operations() -> dict[str, Json]:
    campaign = _parameter("campaign", "path", "Percent-encoded.")
    component = _parameter("component", "path", "Percent-encoded. Its slashes may also be left as they are.")
    key = _parameter("key", "path", "campaign/component, encoded as one segment, which also suits the name `..`.")
    gate = (
        campaign,
        _parameter("expect", "query", "A component that must be tested.", {"type": "array", "items": _TEXT}),
        _parameter("allow_unguaranteed", "query", "Let an accept without guarantees pass.", {"type": "boolean"}),
        _parameter("build", "query", "Every tested run must be pinned to it.", {"type": "string", "minLength": 1}),
        _parameter(
            "carry_over",
            "query",
            "With `build`: a run that is not pinned will do, if it has few enough failures on it. No risk is stated.",
            {"type": "boolean"},
        ),
    )
    limit = _parameter(
        "limit",
        "query",
        f"More than {MOST_DEAD_LETTERS} counts as that.",
        {"type": "integer", "minimum": 1, "default": DEFAULT_DEAD_LETTERS},
    )
    stream = (
        _parameter("after", "query", "An event's id to resume after, or 0 for all that are kept. By default, now."),
        _parameter("Last-Event-ID", "header", "The same, and it wins."),
        _parameter("campaign", "query", "Only this campaign's verdicts."),
    )
    events = _text("Server-sent events without end. Each `data` is a Verdict.", "text/event-stream")
    unknown, mistyped = {404: _json("No such component.")}, {400: _json("A parameter is unknown or invalid.")}
    record = {
        200: _json("The run's status, failures, signatures, sources, dismissals and path of evidence.", RunRecord),
        **unknown,
    }
    return {
        "post /v1/events": _post_events(),
        "post /v1/what-if": _post_what_if(),
        "get /v1/role": _operation("getRole", "What the caller's token may do", {200: _json("Its role.", Caller)}),
        "get /v1/status": _operation("listCampaigns", "The campaigns", {200: _json("Their names.", CampaignList)}),
        "get /v1/status/{campaign}": _operation(
            "getCampaign", "A campaign", {200: _json("An unknown one has no components.", CampaignStatus)}, campaign
        ),
        "get /v1/status/{campaign}/{component}": _operation(
            "getStatus", "A component", {200: _json("Its current run.", Status), **unknown}, campaign, component
        ),
        "get /v1/record/{key}": _operation("getRecordByKey", "What a chart of a run needs", record, key),
        "get /v1/record/{campaign}/{component}": _operation(
            "getRecord", "What a chart of a run needs", record, campaign, component
        ),
        "get /v1/dead-letters": _operation(
            "listDeadLetters", "What was refused", {200: _json("The newest.", DeadLetterList), **mistyped}, limit
        ),
        "get /v1/verdicts": _operation("streamVerdicts", "Verdicts as they come", {200: events, **mistyped}, *stream),
        "get /v1/gate/{campaign}": _operation(
            "getGate", "The gate, for Argo Rollouts", {200: _json("Whatever the outcome.", Gate), **mistyped}, *gate
        ),
        "get /v1/gate/{campaign}/badge.svg": _operation(
            "getBadge",
            "The gate as a badge",
            {200: _text("Under `serve --public-badges` it needs no token.", "image/svg+xml"), **mistyped},
            *gate,
        ),
        "post /v1/gate/{campaign}/promote": _operation(
            "askToPromote",
            "Flagger's confirm-promotion hook",
            {200: _json("The outcome is pass.", Gate), **mistyped, 412: _json("It is not.", Gate)},
            *gate,
        ),
        "post /v1/gate/{campaign}/rollback": _operation(
            "askToRollBack",
            "Flagger's rollback hook",
            {200: _json("The outcome is fail.", Gate), **mistyped, 412: _json("It is not.", Gate)},
            *gate,
        ),
        "get /metrics": _operation("getMetrics", "Prometheus metrics", {200: _text("This process's.", "text/plain")}),
        "get /-/healthy": _operation("getHealthy", "Liveness", {200: _json("Alive.", Health)}),
        "get /-/ready": _operation(
            "getReady", "Readiness", {200: _json("Recovered and consuming.", Health), 503: _json("Not now.")}
        ),
        "get /": _operation("getPage", "The live page", {200: _text("It asks for the token itself.", "text/html")}),
    }


def openapi() -> Json:
    shared = {
        "401": _json("The service has a token, and the request lacks it."),
        "403": _json("The request came from a page on another origin, or under a name that is not allowed."),
        "503": _json("The service cannot keep the events, or cannot give a fresh answer, now. Try again."),
    }
    paths = {}
    for route, operation in _operations().items():
        method, path = route.split()
        if is_public(path):
            operation["security"] = []
        else:
            operation["x-least-role"] = "read" if only_reads(method.upper(), path) else "publish"
            for status in shared:
                operation["responses"].setdefault(status, {"$ref": f"#/components/responses/{status}"})
        paths[path] = {method: operation}
    answers = (Received, RefusedBody, Error, Health, DeadLetterList, Gate, Caller)
    return {
        "openapi": "3.1.0",
        "info": {
            "title": "Stopline",
            "version": __version__,
            "description": "Each answer reflects every event acknowledged before it. Ignore fields you do not know.",
            "license": {"name": "Apache-2.0", "identifier": "Apache-2.0"},
        },
        "servers": [{"url": "http://127.0.0.1:8642"}],
        "security": [{}, {"bearer": []}, {"basic": []}],
        "paths": paths,
        "components": {
            "securitySchemes": {
                "bearer": {
                    "type": "http",
                    "scheme": "bearer",
                    "description": "The full, the publish or the read token.",
                },
                "basic": {"type": "http", "scheme": "basic", "description": "Any user, with the token as password."},
            },
            "responses": shared,
            "schemas": definitions(Event, Status, Verdict, CampaignStatus, CampaignList, RunRecord, *answers),
        },
    }
