"""Every route, over any host."""

from aiohttp import web

from stopline.contract.limits import MAX_METRIC_COMPONENTS
from stopline.hosts.host import Host
from stopline.web import events, gates, metrics, page, reads, stream, what_if
from stopline.web.access import Access, guard
from stopline.web.answers import errors_as_json
from stopline.web.asking import HOST

# aiohttp's own pattern for a segment leaves out braces.
_CAMPAIGN = "{campaign:[^/]+}"
_COMPONENT = _CAMPAIGN + "/{component:.*}"


def build_app(host: Host, access: Access, max_metric_components: int = MAX_METRIC_COMPONENTS) -> web.Application:
    async def get_metrics(request: web.Request) -> web.Response:
        body = await metrics.scrape(host, max_metric_components)
        return web.Response(body=body, headers={"Content-Type": "text/plain; version=0.0.4; charset=utf-8"})

    app = web.Application(middlewares=[errors_as_json, guard(access)])
    app[HOST] = host
    app[stream.STREAMS] = set()
    app.on_shutdown.append(stream.end_streams)
    app.add_routes(
        [
            web.post("/v1/events", events.post_events),
            web.post("/v1/what-if", what_if.post_what_if),
            web.get("/v1/role", reads.get_caller),
            web.get("/v1/status", reads.get_campaigns),
            web.get(f"/v1/status/{_CAMPAIGN}", reads.get_status),
            web.get(f"/v1/status/{_COMPONENT}", reads.get_status),
            web.get(f"/v1/record/{_CAMPAIGN}", reads.get_record),
            web.get(f"/v1/record/{_COMPONENT}", reads.get_record),
            web.get("/v1/dead-letters", reads.get_dead_letters),
            web.get("/v1/verdicts", stream.get_verdicts, allow_head=False),
            web.get(f"/v1/gate/{_CAMPAIGN}", gates.get_gate),
            web.get(f"/v1/gate/{_CAMPAIGN}/badge.svg", gates.get_badge),
            web.post(f"/v1/gate/{_CAMPAIGN}/promote", gates.post_promote),
            web.post(f"/v1/gate/{_CAMPAIGN}/rollback", gates.post_rollback),
            web.get("/metrics", get_metrics),
            web.get("/-/healthy", reads.get_healthy),
            web.get("/-/ready", reads.get_ready),
        ]
    )
    page.add_routes(app, host)
    return app
