"""What each token may send. Whatever is not listed here needs the full token."""

from typing import Literal

from aiohttp import web

from stopline.contract.plain_events import AnyEvent

Role = Literal["read", "publish", "full"]

_REPORTING = frozenset({"start", "failure", "progress", "join", "leave", "lost"})
_KEY = "stopline.role"


def role_of(request: web.Request) -> Role:
    """The caller's role. A service with no token gives everyone the full one."""
    role: Role = request.get(_KEY, "read")
    return role


def give_role(request: web.Request, role: Role) -> None:
    request[_KEY] = role


def forbidden_to_publisher(event: AnyEvent) -> str | None:
    """Why the publish token may not send it, or None if it may."""
    if event.type not in _REPORTING:
        return f"a {event.type} needs the full token, and this is the publish token"
    if event.type == "leave" and event.by is not None:
        return "a leave with field 'by' speaks for another's source, so it needs the full token"
    return None


def offers_watch(event: AnyEvent) -> bool:
    """Whether it would take a component that has no policy, and so holds its campaign, out of the gate."""
    return event.policy is not None and event.policy.test == "watch"
