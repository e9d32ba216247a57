"""The release gate, for callers that read a body (Argo Rollouts) and for those that read only a status (Flagger)."""

from aiohttp import web

from stopline.contract.gate import Gate, judge
from stopline.web.answers import Problem, answer
from stopline.web.asking import HOST, check_query, flag, names

_NO = 412


async def get_gate(request: web.Request) -> web.Response:
    """Always 200, since Argo Rollouts takes any other status for an error of its own."""
    return answer(await _gate(request))


async def post_promote(request: web.Request) -> web.Response:
    gate = await _gate(request)
    return answer(gate, 200 if gate.outcome == "pass" else _NO)


async def post_rollback(request: web.Request) -> web.Response:
    """Flagger rolls back when this hook succeeds."""
    gate = await _gate(request)
    return answer(gate, 200 if gate.outcome == "fail" else _NO)


async def _gate(request: web.Request) -> Gate:
    check_query(request, ["allow_unguaranteed"], ["expect"])
    campaign, component = names(request)
    if component:
        raise Problem(400, "a gate is for a whole campaign, and a campaign's name has no '/'")
    allow_unguaranteed = flag(request, "allow_unguaranteed")
    return judge(await request.app[HOST].campaign(campaign), request.query.getall("expect", []), allow_unguaranteed)
