"""One service's HTTP address: how to connect to it, and what its failures mean."""

import base64
import http.client
import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from ipaddress import ip_address
from urllib.parse import SplitResult, unquote, urlsplit

from stopline.client.errors import NoAnswer, RequestRefused

_MAX_COMPLAINT_BYTES = 64 * 1024


class Endpoint:
    """Redirects are never followed, so the token goes nowhere else."""

    def __init__(self, url: str, token: str | None) -> None:
        try:
            self._parts = urlsplit(url if "://" in url else f"http://{url}")
            self._port = self._parts.port or (443 if self._parts.scheme == "https" else 80)
        except ValueError as error:
            raise ValueError(f"the URL cannot be read: {error}") from None
        if "@" in self._parts.netloc:
            raise ValueError("the URL holds a user or password; give a token instead")
        if self._parts.scheme not in ("http", "https") or not self._parts.hostname or not _is_one_word(url):
            raise ValueError(f"{url!r} is not a URL such as http://127.0.0.1:8642")
        token = (token or "").strip()
        if not _is_one_word(token):
            raise ValueError("the token must be printable ASCII without spaces")
        self._host = self._parts.hostname
        self._headers = {"Authorization": f"Bearer {token}"} if token else {}
        self._root = self._parts.path.rstrip("/")
        self._proxy = _proxy_for(self._parts.scheme, self._host)
        self.url = f"{self._parts.scheme}://{self._parts.netloc}{self._root}"

    def request(
        self, path: str, timeout: float, body: bytes | None = None, headers: Mapping[str, str] | None = None
    ) -> tuple[http.client.HTTPConnection, http.client.HTTPResponse]:
        """Send a GET, or a POST if there is a body. The caller closes the connection and the response."""
        kind = http.client.HTTPSConnection if self._parts.scheme == "https" else http.client.HTTPConnection
        target, sent = self._root + path, {**self._headers, **(headers or {})}
        if self._proxy is None:
            connection = kind(self._host, self._port, timeout=timeout)
        else:
            connection = kind(self._proxy.hostname or "", self._proxy.port or 80, timeout=timeout)
            if self._parts.scheme == "https":
                connection.set_tunnel(self._host, self._port, _proxy_headers(self._proxy))
            else:
                target, sent = self.url + path, sent | _proxy_headers(self._proxy)
        try:
            connection.request("GET" if body is None else "POST", target, body, sent)
            return connection, connection.getresponse()
        except BaseException:
            connection.close()
            raise

    @contextmanager
    def explaining_failures(self) -> Iterator[None]:
        """Turn whatever the network does into NoAnswer."""
        try:
            yield
        except NoAnswer:
            raise
        except ConnectionRefusedError:
            where = self.url if self._proxy is None else f"the proxy for {self.url}"
            raise NoAnswer(f"nothing is listening at {where}. Is `stopline serve` running there?") from None
        except (OSError, http.client.HTTPException) as error:
            raise NoAnswer(f"no answer from {self.url}: {getattr(error, 'strerror', None) or error}") from None

    def complaint(self, response: http.client.HTTPResponse) -> Exception:
        """The error that an unwanted answer stands for."""
        try:
            words = str(json.loads(response.read(_MAX_COMPLAINT_BYTES))["error"])
        except (ValueError, KeyError, TypeError):
            words = None
        if response.status == 401:
            return RequestRefused(f"{self.url} " + ("refused the token" if self._headers else "needs a token"))
        if words is not None and 400 <= response.status < 500:
            return RequestRefused(f"{self.url} refused the request: {words}")
        return NoAnswer(f"{self.url} answered {response.status}: {words or response.reason}")


def _is_one_word(text: str) -> bool:
    return text.isascii() and text.isprintable() and " " not in text


def _proxy_for(scheme: str, host: str) -> SplitResult | None:
    if _is_this_machine(host):
        return None
    from urllib.request import getproxies, proxy_bypass

    proxy = getproxies().get(scheme)
    return urlsplit(proxy if "://" in proxy else f"http://{proxy}") if proxy and not proxy_bypass(host) else None


def _is_this_machine(host: str) -> bool:
    try:
        return ip_address(host).is_loopback or ip_address(host).is_unspecified
    except ValueError:
        return host == "localhost" or host.endswith(".localhost")


def _proxy_headers(proxy: SplitResult) -> dict[str, str]:
    if proxy.username is None:
        return {}
    login = f"{unquote(proxy.username)}:{unquote(proxy.password or '')}"
    return {"Proxy-Authorization": f"Basic {base64.b64encode(login.encode()).decode()}"}
