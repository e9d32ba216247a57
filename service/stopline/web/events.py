"""POST /v1/events: all of a body is taken, or none of it."""

import logging
from collections.abc import Sequence

from aiohttp import web

from stopline.contract import plain_events
from stopline.contract.dead_letters import WEIGHTLESS, Refusal
from stopline.contract.events import Event
from stopline.contract.plain_events import AnyEvent
from stopline.contract.salvage import salvage
from stopline.web.answers import InvalidEvent, Received, RefusedBody, answer
from stopline.web.asking import HOST
from stopline.web.body import TooLarge, read_body
from stopline.web.roles import forbidden_to_publisher, offers_watch, role_of

_log = logging.getLogger(__name__)

_LISTED = 20
_BYSTANDER = "another event in the same HTTP body was refused, so none of it was taken"
_WATCH_IGNORED = "a `watch` policy takes a component out of its gate, so it needs the full token; the offer was ignored"


async def post_events(request: web.Request) -> web.Response:
    try:
        items = plain_events.read_body(await read_body(request))
    except TooLarge as error:
        return await _refuse(request, 413, salvage(str(error), error.head, None))
    events = [item for item in items if not isinstance(item, Refusal)]
    if len(events) < len(items):
        return await _refuse(request, 400, items)
    warning = None
    if role_of(request) != "full":
        if any(map(forbidden_to_publisher, events)):
            return await _refuse(request, 403, [_if_permitted(event, place) for place, event in enumerate(events)])
        if any(map(offers_watch, events)):
            events, warning = list(map(_without_watch, events)), _WATCH_IGNORED
    if events:
        await request.app[HOST].publish(events)
    return answer(Received(received=len(events), warning=warning), 202)


def _if_permitted(event: AnyEvent, position: int) -> AnyEvent | Refusal:
    if (cause := forbidden_to_publisher(event)) is None:
        return event
    _log.warning("Refused a %s of %r: it came with the publish token", event.type, event.key)
    return Refusal(cause, event.to_json(), event.key, event.count or WEIGHTLESS, position)


def _without_watch(event: AnyEvent) -> AnyEvent:
    return event.model_copy(update={"policy": None}) if isinstance(event, Event) and offers_watch(event) else event


async def _refuse(request: web.Request, status: int, items: Sequence[AnyEvent | Refusal]) -> web.Response:
    refusals = [item for item in items if isinstance(item, Refusal)]
    # A harness that ignores this answer must not pass on its heartbeats alone.
    bystanders = [
        Refusal(_BYSTANDER, item.to_json(), item.key, item.count, position)
        for position, item in enumerate(items)
        if not isinstance(item, Refusal) and item.count
    ]
    named = [refusal for refusal in (*refusals, *bystanders) if refusal.key is not None]
    weighty = [refusal for refusal in named if refusal.claimed != WEIGHTLESS]
    # A forbidden event leaves no dead letter, or someone with the full token might send it again.
    if kept := weighty if status == 403 else named:
        await request.app[HOST].refuse(kept)
    keys = list(dict.fromkeys(refusal.key for refusal in weighty if refusal.key is not None))
    first = refusals[0]
    invalid = [first] if first.position is None else refusals
    message = first.cause
    if first.position is not None:
        message = f"event {first.position + 1} of {len(items)} (position {first.position}): {message}"
    if len(invalid) > 1:
        message += f"; {len(invalid)} events are {'forbidden' if status == 403 else 'invalid'} in all"
    message += ". None of the body was taken."
    if keys:
        others = f" and {len(keys) - 1} more" if len(keys) > 1 else ""
        message += f" It may hide failures, so it weighs against accepting {keys[0]}{others} until a reset."
    listed = [InvalidEvent(position=refusal.position, cause=refusal.cause) for refusal in invalid[:_LISTED]]
    return answer(RefusedBody(error=message, invalid=listed, weighed_against=keys[:_LISTED]), status)
