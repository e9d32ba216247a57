"""POST /v1/events: all of a body is taken, or none of it."""

from collections.abc import Sequence

from aiohttp import web

from stopline.contract import plain_events
from stopline.contract.dead_letters import Refusal
from stopline.contract.plain_events import AnyEvent
from stopline.contract.salvage import salvage
from stopline.web.answers import InvalidEvent, Received, RefusedBody, answer
from stopline.web.asking import HOST
from stopline.web.body import TooLarge, read_body

_LISTED = 20
_BYSTANDER = "another event in the same HTTP body was invalid, so none of it was taken"


async def post_events(request: web.Request) -> web.Response:
    try:
        items = plain_events.read_body(await read_body(request))
    except TooLarge as error:
        return await _refuse(request, 413, salvage(str(error), error.head, None))
    events = [item for item in items if not isinstance(item, Refusal)]
    if len(events) < len(items):
        return await _refuse(request, 400, items)
    if events:
        await request.app[HOST].publish(events)
    return answer(Received(received=len(events)), 202)


async def _refuse(request: web.Request, status: int, items: Sequence[AnyEvent | Refusal]) -> web.Response:
    refusals = [item for item in items if isinstance(item, Refusal)]
    # A harness that ignores this answer must not pass on its heartbeats alone.
    bystanders = [
        Refusal(_BYSTANDER, item.to_json(), item.key, item.count, position)
        for position, item in enumerate(items)
        if not isinstance(item, Refusal) and item.count
    ]
    if named := [refusal for refusal in (*refusals, *bystanders) if refusal.key is not None]:
        await request.app[HOST].refuse(named)
    keys = list(dict.fromkeys(refusal.key for refusal in named if refusal.key is not None))
    first = refusals[0]
    invalid = [first] if first.position is None else refusals
    message = first.cause
    if first.position is not None:
        message = f"event {first.position + 1} of {len(items)} (position {first.position}): {message}"
    if len(invalid) > 1:
        message += f"; {len(invalid)} events are invalid in all"
    message += ". None of the body was taken."
    if keys:
        others = f" and {len(keys) - 1} more" if len(keys) > 1 else ""
        message += f" It may hide failures, so it weighs against accepting {keys[0]}{others} until a reset."
    listed = [InvalidEvent(position=refusal.position, cause=refusal.cause) for refusal in invalid[:_LISTED]]
    return answer(RefusedBody(error=message, invalid=listed, weighed_against=keys[:_LISTED]), status)
