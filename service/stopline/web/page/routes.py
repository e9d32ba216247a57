"""The live page's routes."""

from pathlib import Path

from aiohttp import web

from stopline.hosts.host import Host


def add_routes(app: web.Application, host: Host) -> None:
    async def get_index(request: web.Request) -> web.FileResponse:
        return web.FileResponse(Path(__file__).with_name("static") / "index.html")

    app.router.add_get("/", get_index)
