"""The routes that report: statuses, records, dead letters, the caller's role and health."""

from aiohttp import web

from stopline.contract.fields import component_key
from stopline.hosts.host import Unavailable
from stopline.web.answers import Caller, DeadLetterList, Health, answer
from stopline.web.asking import HOST, check_query, names, unknown_component, whole_number
from stopline.web.roles import role_of

DEFAULT_DEAD_LETTERS, MOST_DEAD_LETTERS = 100, 10_000


async def get_campaigns(request: web.Request) -> web.Response:
    return answer(await request.app[HOST].campaigns())


async def get_status(request: web.Request) -> web.Response:
    campaign, component = names(request)
    if not component:
        return answer(await request.app[HOST].campaign_json(campaign))
    status = await request.app[HOST].status(component_key(campaign, component))
    if status is None:
        raise unknown_component(campaign, component)
    return answer(status)


async def get_record(request: web.Request) -> web.Response:
    campaign, component = names(request)
    record = await request.app[HOST].record(component_key(campaign, component)) if component else None
    if record is None:
        raise unknown_component(campaign, component)
    return answer(record)


async def get_dead_letters(request: web.Request) -> web.Response:
    check_query(request, ["limit"])
    limit = whole_number(request, "limit", DEFAULT_DEAD_LETTERS, MOST_DEAD_LETTERS)
    return answer(DeadLetterList(dead_letters=await request.app[HOST].dead_letters(limit)))


async def get_caller(request: web.Request) -> web.Response:
    return answer(Caller(role=role_of(request)))


async def get_healthy(request: web.Request) -> web.Response:
    return answer(Health(status="alive"))


async def get_ready(request: web.Request) -> web.Response:
    if not request.app[HOST].ready:
        raise Unavailable("not ready: the service is recovering its state, or stopping")
    return answer(Health(status="ready"))
