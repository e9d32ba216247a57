"""The release gate, for callers that read a body (Argo Rollouts) and for those that read only a status (Flagger)."""

from aiohttp import web

from stopline.contract.gate import Gate, judge
from stopline.web.answers import Problem, answer
from stopline.web.asking import HOST, check_query, flag, names
from stopline.web.badge import badge

_NO = 412
_BADGE_HEADERS = {
    "Cache-Control": "no-store",
    "Content-Security-Policy": "default-src 'none'",
    "X-Content-Type-Options": "nosniff",
}


async def get_gate(request: web.Request) -> web.Response:
    """Always 200, since Argo Rollouts takes any other status for an error of its own."""
    return answer(await _gate(request))


async def get_badge(request: web.Request) -> web.Response:
    drawn = badge(await _gate(request), request.query.get("build"))
    return web.Response(text=drawn, content_type="image/svg+xml", headers=_BADGE_HEADERS)


async def post_promote(request: web.Request) -> web.Response:
    gate = await _gate(request)
    return answer(gate, 200 if gate.outcome == "pass" else _NO)


async def post_rollback(request: web.Request) -> web.Response:
    """Flagger rolls back when this hook succeeds."""
    gate = await _gate(request)
    return answer(gate, 200 if gate.outcome == "fail" else _NO)


async def _gate(request: web.Request) -> Gate:
    check_query(request, ["allow_unguaranteed", "build", "carry_over"], ["expect"])
    campaign, component = names(request)
    if component:
        raise Problem(400, "a gate is for a whole campaign, and a campaign's name has no '/'")
    allow_unguaranteed, carry_over = flag(request, "allow_unguaranteed"), flag(request, "carry_over")
    expect, build = request.query.getall("expect", []), request.query.get("build")
    if build is not None and not build.strip():
        raise Problem(400, "query parameter 'build' is empty; is the variable that should hold it unset?")
    if carry_over and build is None:
        raise Problem(400, "query parameter 'carry_over' needs 'build'")
    return judge(await request.app[HOST].campaign(campaign), expect, allow_unguaranteed, build, carry_over)
