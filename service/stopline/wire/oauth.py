"""Tokens for SASL OAUTHBEARER: from a file that something else keeps fresh, or by the client credentials grant."""

import base64
import http.client
import ipaddress
import json
import re
import ssl
import threading
import time
from collections.abc import Callable, Iterable
from contextlib import closing, suppress
from pathlib import Path
from urllib.parse import quote_plus, urlencode, urlsplit, urlunsplit

from stopline.wire.errors import BrokerError

_TOKEN = re.compile(r"[A-Za-z0-9._~+/-]+=*")  # RFC 6750
_EXTENSION = re.compile(r"(?!auth=)([A-Za-z]+)=([ -~]+)")  # RFC 7628
_MAX_BYTES = 64 * 1024
_ASKING_SECONDS = 5.0
_UNSTATED_LIFE_SECONDS = 60.0
_SHARE_OF_LIFE = 0.5  # after which a new token is fetched


class Tokens:
    """What a login sends, in the shape of kafka-python's token provider. Raises ValueError for a bad extension."""

    def __init__(self, token: Callable[[], str], extensions: Iterable[str]) -> None:
        matches = [_EXTENSION.fullmatch(each) for each in extensions]
        if not all(matches):
            raise ValueError("an OAuth extension is NAME=VALUE, with only letters in the name")
        self.token, self._extensions = token, {match[1]: match[2] for match in matches if match}

    def extensions(self) -> dict[str, str]:
        return self._extensions


class TokenFile:
    def __init__(self, path: Path | str) -> None:
        self._path = Path(path)

    def token(self) -> str:
        """Read again for each connection. Raises BrokerError."""
        try:
            with self._path.open("rb") as file:
                text = file.read(_MAX_BYTES + 1).decode(errors="replace").strip()
        except OSError as error:
            raise BrokerError(f"Cannot read the token file {self._path}: {error.strerror}.") from None
        if len(text) > _MAX_BYTES or not _TOKEN.fullmatch(text):
            raise BrokerError(f"The token file {self._path} must hold one bearer token and nothing else.")
        return text


class TokenEndpoint:
    """Raises ValueError for a URL that would show the secret to the network. Threads may share one."""

    def __init__(self, url: str, client: str, secret: str, scope: str | None, ca_file: Path | str | None) -> None:
        self._url, self._ca_file = urlsplit(url), ca_file
        secure = self._url.scheme == "https" or (self._url.scheme == "http" and _is_loopback(self._url.hostname))
        if not (secure and self._url.hostname and re.fullmatch(r"[!-~]+", url)) or "@" in self._url.netloc:
            raise ValueError("the token URL must begin with https://, and hold no login")
        self._port = self._url.port
        login = base64.b64encode(f"{quote_plus(client)}:{quote_plus(secret)}".encode()).decode()
        self._headers = {"Authorization": f"Basic {login}", "Content-Type": "application/x-www-form-urlencoded"}
        self._form = urlencode({"grant_type": "client_credentials", **({"scope": scope} if scope else {})})
        self._lock = threading.Lock()
        self._token, self._renew_at, self._expires_at = "", 0.0, 0.0

    def token(self) -> str:
        """The last one serves while it lasts if no new one can be had. Raises BrokerError."""
        with self._lock:
            if (now := time.monotonic()) >= self._renew_at:
                try:
                    self._token, life = self._fetch()
                    self._renew_at, self._expires_at = now + _SHARE_OF_LIFE * life, now + life
                except BrokerError:
                    if time.monotonic() >= self._expires_at:
                        raise
                    self._renew_at = min(time.monotonic() + _ASKING_SECONDS, self._expires_at)
            return self._token

    def _fetch(self) -> tuple[str, float]:
        place = f"No token from {self._url.netloc}"
        try:
            with closing(self._connect()) as connection:  # it follows no redirect, which would be sent the secret
                connection.request("POST", urlunsplit(("", "", *self._url[2:4], "")) or "/", self._form, self._headers)
                response = connection.getresponse()
                body = response.read(_MAX_BYTES)
        except (OSError, http.client.HTTPException) as error:
            raise BrokerError(f"{place}: {getattr(error, 'strerror', None) or type(error).__name__}.") from None
        code = ""
        with suppress(ValueError, TypeError, KeyError, AttributeError, RecursionError):
            fields = json.loads(body)
            if response.status == 200 and _TOKEN.fullmatch(fields["access_token"]):
                life = float(fields.get("expires_in") or 0)
                return fields["access_token"], life if life > 0 else _UNSTATED_LIFE_SECONDS
            code = f" ({fields['error']})" if re.fullmatch(r"[a-z_]{1,40}", fields["error"]) else ""
        raise BrokerError(f"{place}: it answered {response.status}{code}. Check the URL, username, password and scope.")

    def _connect(self) -> http.client.HTTPConnection:
        host = self._url.hostname or ""
        if self._url.scheme == "http":
            return http.client.HTTPConnection(host, self._port or 80, _ASKING_SECONDS)
        context = ssl.create_default_context()
        if self._ca_file:
            context.load_verify_locations(self._ca_file)
        return http.client.HTTPSConnection(host, self._port or 443, timeout=_ASKING_SECONDS, context=context)


def _is_loopback(host: str | None) -> bool:
    with suppress(ValueError):
        return host == "localhost" or ipaddress.ip_address(host or "").is_loopback
    return False
