"""Who may ask: the tokens, and what keeps another site's page from using a visitor's browser."""

import hmac
from base64 import b64decode
from collections.abc import Collection
from ipaddress import ip_address
from typing import NamedTuple

from aiohttp import web
from aiohttp.typedefs import Handler, Middleware

from stopline.web.answers import Problem
from stopline.web.roles import Role, give_role

# Names that nobody can register in public DNS, and so point at this service from outside.
_PRIVATE_SUFFIXES = (".localhost", ".internal", ".svc", ".cluster.local")
_POSTS_THAT_READ = ("/v1/what-if", "/v1/gate/{campaign}/promote", "/v1/gate/{campaign}/rollback")
_BADGE = "/v1/gate/{campaign}/badge.svg"


class Access(NamedTuple):
    token: str | None = None
    allowed_hosts: Collection[str] = ()  # more names that may stand in a Host header when there is no token
    publish_token: str | None = None
    read_token: str | None = None
    public_badges: bool = False

    def tokens(self) -> dict[Role, str]:
        given: dict[Role, str | None] = {"full": self.token, "publish": self.publish_token, "read": self.read_token}
        return {role: token for role, token in given.items() if token is not None}

    def __repr__(self) -> str:
        return f"Access(tokens for {list(self.tokens())})"


def is_public(route: str) -> bool:
    """Whether a route tells nothing about any campaign."""
    return route in ("/", "/favicon.ico", "/-/healthy", "/-/ready", "/static") or route.startswith("/static/")


def only_reads(method: str, route: str) -> bool:
    """Whether the read token may use it. A POST is taken to change something unless it is listed."""
    return method in ("GET", "HEAD") or route in _POSTS_THAT_READ


def guard(access: Access) -> Middleware:
    allowed_hosts, tokens = {_name_of(host) for host in access.allowed_hosts}, access.tokens()

    @web.middleware
    async def check(request: web.Request, handler: Handler) -> web.StreamResponse:
        if request.method not in ("GET", "HEAD"):
            _check_origin(request)
        resource = request.match_info.route.resource
        if resource is not None and not is_public(resource.canonical):
            if not tokens:
                _check_host(request, allowed_hosts)
                give_role(request, "full")
            elif not (access.public_badges and resource.canonical == _BADGE):
                give_role(request, role := _role_by_token(request, tokens))
                if role == "read" and not only_reads(request.method, resource.canonical):
                    raise Problem(403, "this is the read token, so nothing was taken and no failure was counted")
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


def _role_by_token(request: web.Request, tokens: dict[Role, str]) -> Role:
    scheme, _, credentials = request.headers.get("Authorization", "").partition(" ")
    given = credentials.strip().encode(errors="replace")
    if scheme.lower() == "basic":  # for callers that can be given only a URL, such as Flagger
        try:
            given = b64decode(given).partition(b":")[2]
        except ValueError:
            given = b""
    elif scheme.lower() != "bearer":
        given = b""
    for role, token in tokens.items():
        if hmac.compare_digest(given, token.encode()):
            return role
    cause = "the token is wrong" if given else "this service needs a token, as `Authorization: Bearer TOKEN`"
    raise Problem(401, cause, {"WWW-Authenticate": 'Bearer realm="stopline"'})
