"""POST /v1/what-if: the status that dismissals and restores would give. It is a read, so nothing in it weighs."""

from aiohttp import web

from stopline.contract.dead_letters import Refusal
from stopline.contract.events import Event
from stopline.contract.parsing import parse_body
from stopline.web.answers import Problem, answer
from stopline.web.asking import HOST, check_query, unknown_component
from stopline.web.body import TooLarge, read_body


async def post_what_if(request: web.Request) -> web.Response:
    check_query(request, [])
    try:
        items = parse_body(await read_body(request))
    except TooLarge as error:
        raise Problem(413, str(error)) from None
    if causes := [item.cause for item in items if isinstance(item, Refusal)]:
        raise Problem(400, causes[0])
    if not (events := [item for item in items if isinstance(item, Event)]):
        raise Problem(400, "there is no event in the body")
    try:
        status = await request.app[HOST].what_if(events[0].key, events)
    except ValueError as error:
        raise Problem(400, str(error)) from None
    if status is None:
        raise unknown_component(events[0].campaign, events[0].component)
    return answer(status)
