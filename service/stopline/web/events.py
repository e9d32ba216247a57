"""POST /v1/events: all of a body is taken, or none of it."""

from collections.abc import Sequence

from aiohttp import web

from stopline.contract.dead_letters import Refusal
from stopline.contract.events import Event
from stopline.contract.parsing import parse_body
from stopline.contract.salvage import salvage
from stopline.web.answers import Accepted, InvalidEvent, RefusedBody, answer
from stopline.web.asking import HOST
from stopline.web.body import TooLarge, read_body

_LISTED = 20


async def post_events(request: web.Request) -> web.Response:
    try:
        items = parse_body(await read_body(request))
    except TooLarge as error:
        return await _refuse(request, 413, salvage(str(error), error.head, None), 1)
    events = [item for item in items if type(item) is Event]
    if len(events) < len(items):
        return await _refuse(request, 400, [item for item in items if isinstance(item, Refusal)], len(items))
    if events:
        await request.app[HOST].publish(events)
    return answer(Accepted(accepted=len(events)), 202)


async def _refuse(request: web.Request, status: int, refusals: Sequence[Refusal], events: int) -> web.Response:
    # A harness that ignores this answer must not pass on its heartbeats alone.
    if named := [refusal for refusal in refusals if refusal.key is not None]:
        await request.app[HOST].refuse(named)
    keys = list(dict.fromkeys(refusal.key for refusal in named if refusal.key is not None))
    first = refusals[0]
    invalid = [first] if first.position is None else refusals
    message = first.cause
    if first.position is not None:
        message = f"event {first.position + 1} of {events} (position {first.position}): {message}"
    if len(invalid) > 1:
        message += f"; {len(invalid)} events are invalid in all"
    message += ". None of the body was taken."
    if keys:
        others = f" and {len(keys) - 1} more" if len(keys) > 1 else ""
        message += f" It may hide failures, so it weighs against accepting {keys[0]}{others} until a reset."
    listed = [InvalidEvent(position=refusal.position, cause=refusal.cause) for refusal in invalid[:_LISTED]]
    return answer(RefusedBody(error=message, invalid=listed, weighed_against=keys[:_LISTED]), status)
