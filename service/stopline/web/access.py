"""Who may ask: the token, and what keeps another site's page from using a visitor's browser."""

import hmac
from base64 import b64decode
from collections.abc import Collection
from ipaddress import ip_address
from typing import NamedTuple

from aiohttp import web
from aiohttp.typedefs import Handler, Middleware

from stopline.web.answers import Problem

# Names that nobody can register in public DNS, and so point at this service from outside.
_PRIVATE_SUFFIXES = (".localhost", ".internal", ".svc", ".cluster.local")


class Access(NamedTuple):
    token: str | None = None
    allowed_hosts: Collection[str] = ()  # more names that may stand in a Host header when there is no token


def is_public(route: str) -> bool:
    """Whether a route tells nothing about any campaign."""
    return route in ("/", "/favicon.ico", "/-/healthy", "/-/ready", "/static") or route.startswith("/static/")


def guard(access: Access) -> Middleware:
    allowed_hosts = {_name_of(host) for host in access.allowed_hosts}

    @web.middleware
    async def check(request: web.Request, handler: Handler) -> web.StreamResponse:
        if request.method not in ("GET", "HEAD"):
            _check_origin(request)
        resource = request.match_info.route.resource
        if resource is not None and not is_public(resource.canonical):
            if access.token is None:
                _check_host(request, allowed_hosts)
            else:
                _check_token(request, access.token)
        return await handler(request)

    return check


def _check_origin(request: web.Request) -> None:
    site, origin = request.headers.get("Sec-Fetch-Site"), request.headers.get("Origin")
    # Browsers send Sec-Fetch-Site only to secure and loopback addresses, and Origin with every POST.
    if site is not None:
        foreign = site not in ("same-origin", "none")
    else:
        foreign = origin is not None and origin.lower().partition("://")[2] != request.headers.get("Host", "?").lower()
    if foreign:
        raise Problem(403, "a page on another origin may not post to this service")


def _check_host(request: web.Request, allowed: Collection[str]) -> None:
    # A site that points its own name at this address is "same-origin" to the browser. Its name gives it away.
    name = _name_of(request.headers.get("Host", ""))
    if "." not in name or name in allowed or name.endswith(_PRIVATE_SUFFIXES):
        return
    try:
        ip_address(name)
    except ValueError:
        raise Problem(403, f"the service is not known as {name!r:.80}; start it with --allow-host or --token") from None


def _name_of(host: str) -> str:
    name = host[1:].partition("]")[0] if host.startswith("[") else host.partition(":")[0]
    return name.lower().removesuffix(".")


def _check_token(request: web.Request, token: str) -> None:
    scheme, _, credentials = request.headers.get("Authorization", "").partition(" ")
    given = credentials.strip().encode(errors="replace")
    if scheme.lower() == "basic":  # for callers that can be given only a URL, such as Flagger
        try:
            given = b64decode(given).partition(b":")[2]
        except ValueError:
            given = b""
    elif scheme.lower() != "bearer":
        given = b""
    if not hmac.compare_digest(given, token.encode()):
        cause = "the token is wrong" if given else "this service needs a token, as `Authorization: Bearer TOKEN`"
        raise Problem(401, cause, {"WWW-Authenticate": 'Bearer realm="stopline"'})
