"""The live page's routes. `/page/view` serves this release's page alone, and is no part of the public API."""

from aiohttp import web
from pydantic_core import to_json

from stopline.hosts.host import Host
from stopline.web.page.address import Address
from stopline.web.page.assets import STATIC, map_style_blockers, plotly_path, security_policy, static_text
from stopline.web.page.messages import Caller
from stopline.web.page.views import view_at
from stopline.web.roles import role_of

_SELF = "'self'"
_HEADERS = {
    "Content-Security-Policy": security_policy(_SELF, _SELF, _SELF) + "; connect-src 'self'; frame-ancestors 'none'",
    "Cache-Control": "no-cache",
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
}
# Not left to the system, whose table may give scripts a type that browsers refuse.
_TYPES = {".js": "text/javascript; charset=utf-8", ".css": "text/css; charset=utf-8", ".svg": "image/svg+xml"}


def add_routes(app: web.Application, host: Host) -> None:
    files = {path.name: path for path in (*STATIC.iterdir(), plotly_path()) if path.suffix in _TYPES}

    async def get_index(request: web.Request) -> web.Response:
        index = static_text("index.html").replace("</head>", map_style_blockers() + "</head>")
        return web.Response(text=index, content_type="text/html", headers=_HEADERS)

    async def get_file(request: web.Request) -> web.FileResponse:
        if (path := files.get(request.match_info.get("name", "icon.svg"))) is None:
            raise web.HTTPNotFound
        return web.FileResponse(path, headers=_HEADERS | {"Content-Type": _TYPES[path.suffix]})

    async def get_view(request: web.Request) -> web.Response:
        # Only the browser knows its address for the service, which may lie behind a proxy.
        url = request.headers.get("Stopline-Page", "").rstrip("/")
        caller = Caller(url, "Authorization" in request.headers, role_of(request) == "full")
        view = await view_at(Address.read(request.query), host, caller)
        headers = _HEADERS | {"Cache-Control": "no-store"}
        return web.Response(body=to_json(view._asdict()), content_type="application/json", headers=headers)

    app.add_routes(
        [
            web.get("/", get_index),
            web.get("/favicon.ico", get_file),
            web.get("/static/{name}", get_file),
            web.get("/page/view", get_view),
        ]
    )
