"""What a request asks for: the names in its path, and its query."""

from collections.abc import Collection

from aiohttp import web

from stopline.hosts.host import Host
from stopline.web.answers import Problem

HOST = web.AppKey("host", Host)


def names(request: web.Request) -> tuple[str, str]:
    """The campaign, and the component or "".

    A campaign has no "/", so the first one parts them even if it came as %2F. That is how to spell a name such as
    "..", which no client would send as a segment of its own.
    """
    campaign, _, component = "/".join(request.match_info.values()).partition("/")
    return campaign, component


def check_query(request: web.Request, single: Collection[str], repeatable: Collection[str] = ()) -> None:
    """Refuse what would otherwise be ignored: a mistyped `expect` must not open a gate."""
    known = [*single, *repeatable]
    for name in request.query:
        if name not in known:
            raise Problem(400, f"unknown query parameter {name!r:.60}; this route takes {', '.join(known) or 'none'}")
        if name in single and len(request.query.getall(name)) > 1:
            raise Problem(400, f"query parameter {name!r} is repeated")


def unknown_component(campaign: str, component: str) -> Problem:
    return Problem(404, f"campaign {campaign[:200]!r} has no component {component[:200]!r}")


def flag(request: web.Request, name: str) -> bool:
    given = request.query.get(name, "false").lower()
    if given not in ("true", "1", "false", "0"):
        raise Problem(400, f"query parameter {name!r} must be true or false, got {given!r:.60}")
    return given in ("true", "1")


def whole_number(request: web.Request, name: str, default: int, most: int) -> int:
    given = request.query.get(name, str(default))
    if not (given.isascii() and given.isdigit() and len(given) < 19 and int(given) > 0):
        raise Problem(400, f"query parameter {name!r} must be a whole number from 1, got {given!r:.60}")
    return min(int(given), most)
