"""What only HTTP has: tokens, proxies, broken streams, and answers from something that is not Stopline."""

import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from stopline.client import Client, NoAnswer, NotDelivered, RequestRefused
from tests.support.commands import invoke
from tests.support.service import Service

TOKEN = "a-token-for-this-test-only"


@contextmanager
def answering(*answers):
    """A server that gives these (code, body) answers in turn. Yields its URL and the requests that it saw."""
    left, seen = list(answers), []

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            seen.append((self.path, self.headers))
            self.rfile.read(int(self.headers.get("Content-Length", 0)))
            code, body = left.pop(0)
            self.send_response(code)
            self.send_header("Location", "/elsewhere")
            self.end_headers()
            self.wfile.write(body)

        do_POST = do_GET

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}", seen
        finally:
            server.shutdown()


@pytest.fixture(scope="module")
def guarded(tmp_path_factory):
    with Service(tmp_path_factory.mktemp("guarded"), token=TOKEN, keep_port=True) as running:
        yield running


def test_a_token_is_sent_and_never_shown(guarded, campaign, monkeypatch):
    monkeypatch.delenv("STOPLINE_TOKEN", raising=False)
    with pytest.raises(RequestRefused, match="needs a token"):
        Client(guarded.url).publish(campaign.started("a"))
    told = invoke("wait", campaign, "--url", guarded.url, "--token", "wrong-secret", code=2).output
    assert "refused the token" in told
    assert "wrong-secret" not in told
    monkeypatch.setenv("STOPLINE_URL", guarded.url)
    monkeypatch.setenv("STOPLINE_TOKEN", TOKEN + "\n")
    assert Client().status(campaign, "a") is None
    assert repr(Client()) == f"<Client of {guarded.url}>"


def test_a_subscription_resumes_across_a_restart_and_misses_nothing(guarded, campaign):
    client = Client(guarded.url, token=TOKEN)
    with client.subscribe(campaign) as verdicts:
        client.publish(campaign.started("a"))
        assert verdicts.next(60).component == "a"
        guarded.kill()
        guarded.keep_port, url = False, guarded.url
        guarded.start().post(campaign.started("while away"))  # on another port, where the subscriber cannot hear
        guarded.stop()
        guarded.keep_port, guarded.url = True, url
        guarded.start().post(campaign.started("b"))
        assert [verdicts.next(60).component for _ in range(2)] == ["while away", "b"]


def test_this_machine_is_never_reached_through_a_proxy_and_others_are(service, monkeypatch):
    with answering((200, b'{"campaigns": ["proxied"], "unattributed_dead_letters": 0}')) as (proxy, seen):
        monkeypatch.setenv("http_proxy", proxy.replace("//", "//me:pw@"))
        monkeypatch.setenv("no_proxy", "")
        for url in (service.url, service.url.replace("127.0.0.1", "localhost")):
            Client(url).campaigns()
        assert not seen
        assert Client("http://stopline.invalid/base/").campaigns().campaigns == ["proxied"]
    ((path, headers),) = seen
    assert (path, headers["Proxy-Authorization"]) == ("http://stopline.invalid/base/v1/status", "Basic bWU6cHc=")


@pytest.mark.parametrize("answer", [(200, b"<html>Sign in</html>"), (200, b"{}"), (404, b"Not found"), (302, b"")])
def test_a_stranger_s_answer_is_no_answer(answer):
    with answering(*[answer] * 4) as (url, seen):
        for call in (lambda: Client(url).status("r", "a"), lambda: Client(url).publish({"component": "a"})):
            with pytest.raises(NoAnswer):
                call()
        with pytest.raises(NoAnswer):
            Client(url).subscribe()
        invoke("wait", "r", "--timeout", 0, "--url", url, code=4)
    assert len(seen) == 4


def test_a_failed_delivery_says_how_far_it_got_and_sends_no_more():
    with (
        answering((202, b"{}"), (503, b'{"error": "the disk is full"}')) as (url, seen),
        pytest.raises(NotDelivered, match="the disk is full") as caught,
    ):
        Client(url).publish([{"component": "a"}] * 5_000)
    assert (caught.value.delivered, len(seen)) == (2_000, 2)
