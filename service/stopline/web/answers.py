"""The JSON that the routes answer with, beyond the contract's own models, and how any error becomes JSON."""

import logging
from collections.abc import Mapping
from typing import Literal

from aiohttp import web
from aiohttp.typedefs import Handler
from pydantic import BaseModel, Field

from stopline.contract.dead_letters import DeadLetter
from stopline.contract.fields import Outgoing
from stopline.hosts.host import Unavailable
from stopline.web.roles import Role

_log = logging.getLogger(__name__)


class Error(Outgoing):
    error: str = Field(description="The cause, for people.")


class InvalidEvent(Outgoing):
    position: int | None = Field(description="In the array or the JSON Lines, from 0. Null stands for the whole body.")
    cause: str


class RefusedBody(Error):
    """None of the body was taken."""

    invalid: list[InvalidEvent] = Field(description="The first 20.")
    weighed_against: list[str] = Field(
        description="The first 20 campaign/component names against which the refusal weighs, until their next reset."
    )


class Received(Outgoing):
    received: int = Field(description="Events now durable. One that its run cannot use still becomes a dead letter.")
    warning: str | None = Field(None, exclude_if=lambda text: text is None, description="Of anything left unused.")


class Caller(Outgoing):
    role: Role = Field(description="Of the token that asked. With no token set, everyone has the full one.")


class DeadLetterList(Outgoing):
    dead_letters: list[DeadLetter] = Field(description="The newest, oldest first.")


class Health(Outgoing):
    status: Literal["alive", "ready"]


class Problem(Exception):
    """Ends a request with this status and message."""

    def __init__(self, status: int, message: str, headers: Mapping[str, str] | None = None) -> None:
        super().__init__(message)
        self.status = status
        self.headers = headers


def answer(content: BaseModel | bytes, status: int = 200, headers: Mapping[str, str] | None = None) -> web.Response:
    return web.Response(
        body=(content if isinstance(content, bytes) else content.__pydantic_serializer__.to_json(content)) + b"\n",
        status=status,
        content_type="application/json",
        headers={"Cache-Control": "no-store", "X-Content-Type-Options": "nosniff", **(headers or {})},
    )


def _error(status: int, message: str, headers: Mapping[str, str] | None = None) -> web.Response:
    return answer(Error(error=message.encode(errors="backslashreplace").decode()), status, headers)


@web.middleware
async def errors_as_json(request: web.Request, handler: Handler) -> web.StreamResponse:
    try:
        return await handler(request)
    except Problem as problem:
        return _error(problem.status, str(problem), problem.headers)
    except Unavailable as unavailable:
        return _error(503, str(unavailable), {"Retry-After": "1"})
    except web.HTTPMethodNotAllowed as error:
        return _error(405, f"this route takes {error.headers['Allow']}", {"Allow": error.headers["Allow"]})
    except web.HTTPNotFound:
        return _error(404, "no such route; events go to POST /v1/events, and GET /v1/status lists the campaigns")
    except web.HTTPError as error:
        return _error(error.status, error.reason)
    except web.HTTPException:
        raise
    except Exception:
        _log.exception("A request failed")
        return _error(500, "a fault in Stopline; its log has the details")
