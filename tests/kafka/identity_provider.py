"""A stand-in for an OAuth token endpoint, on loopback. It knows one client."""

import base64
import json
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qs, unquote_plus

from tests.support.broker import unsigned_token

CLIENT, SECRET = "stop:line", "only for tests/9d2e"


class IdentityProvider(ThreadingHTTPServer):
    """A context manager. Its tokens last `seconds`. Set `answer` to a status and a body to have that sent instead."""

    def __init__(self, seconds):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.seconds, self.forms, self.answer = seconds, [], None
        self.url = f"http://127.0.0.1:{self.server_port}/token"

    def __enter__(self):
        threading.Thread(target=self.serve_forever, args=[0.02], daemon=True).start()
        return self

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()


class _Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        provider = self.server
        provider.forms.append(parse_qs(self.rfile.read(int(self.headers["Content-Length"])).decode()))
        login = base64.b64decode(self.headers["Authorization"].removeprefix("Basic ")).decode().split(":")
        status, fields = 401, {"error": "invalid_client"}
        if list(map(unquote_plus, login)) == [CLIENT, SECRET]:
            status = 200
            fields = {"access_token": unsigned_token("tester", provider.seconds), "expires_in": provider.seconds}
        status, body = provider.answer or (status, json.dumps(fields).encode())
        self.send_response(status)
        self.send_header("Location", provider.url)
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_):
        pass
