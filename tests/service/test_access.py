"""Who may post and read."""

import base64
import socket
from urllib.parse import urlsplit

import pytest

from tests.support.behaviour import Campaign

TOKEN = "only-for-tests-9c1e"


@pytest.fixture(scope="module")
def guarded(make_service):
    with make_service(token=TOKEN) as running:
        yield running


@pytest.mark.parametrize(
    "headers",
    [
        {"Origin": "https://other.example"},
        {"Origin": "null"},
        {"Origin": "http://127.0.0.1:1"},
        {"Sec-Fetch-Site": "cross-site"},
        {"Sec-Fetch-Site": "same-site"},
        {"Host": "rebound.example", "Origin": "http://rebound.example", "Sec-Fetch-Site": "same-origin"},
    ],
    ids=str,
)
def test_a_page_on_another_origin_cannot_post(campaign, headers):
    for event in ({"at": 1}, {"mistyped": 1}):
        answer = campaign.service.request("POST", "/v1/events", campaign.events(event), headers)
        assert answer.status == 403 and "Access-Control-Allow-Origin" not in answer.headers
    assert campaign.whole()["components"] == campaign.dead_letters() == []


def test_the_service_s_own_page_can_post(campaign):
    for headers in ({"Origin": campaign.service.url}, {"Sec-Fetch-Site": "same-origin"}):
        assert campaign.service.request("POST", "/v1/events", campaign.events({}), headers).status == 202


@pytest.mark.parametrize(
    ("host", "status"),
    [
        ("localhost:8642", 200),
        ("[::1]:8642", 200),
        ("stopline:8642", 200),
        ("stopline.qa.svc.cluster.local", 200),
        ("rebound.example", 403),
        ("127.0.0.1.rebound.example", 403),
        ("localhost.rebound.example.", 403),
    ],
)
def test_without_a_token_a_public_name_cannot_read(service, host, status):
    assert service.request("GET", "/v1/status", headers={"Host": host}).status == status
    assert service.request("GET", "/-/healthy", headers={"Host": host}).status == 200


@pytest.mark.parametrize("authorization", [None, "Bearer", "Bearer wrong", f"Bearer {TOKEN}x", TOKEN, "Basic é"])
def test_every_route_with_data_needs_the_token(guarded, authorization):
    reads = ["status", "status/c", "status/c/x", "record/c/x", "dead-letters", "verdicts", "gate/c"]
    routes = [("GET", f"/v1/{route}") for route in reads] + [("GET", "/metrics")]
    routes += [("POST", f"/v1/{route}") for route in ("events", "gate/c/promote", "gate/c/rollback")]
    for method, path in routes:
        answer = guarded.request(method, path, headers={"Authorization": authorization})
        assert (answer.status, answer.headers["WWW-Authenticate"].split()[0]) == (401, "Bearer"), path


def test_health_and_the_page_need_none(guarded):
    for path in ("/-/healthy", "/-/ready", "/"):
        assert guarded.request("GET", path, headers={"Authorization": None}).status == 200


def test_the_token_works_under_any_name_and_as_a_url_s_password(guarded):
    assert Campaign(guarded, "c-token").send({"at": 1})["failures"] == 1
    basic = "Basic " + base64.b64encode(f"flagger:{TOKEN}".encode()).decode()
    assert guarded.request("GET", "/v1/status", headers={"Authorization": basic, "Host": "qa.example"}).status == 200


def test_the_token_never_reaches_the_log(guarded):
    guarded.request("GET", f"/v1/status?token={TOKEN}")
    with socket.create_connection(("127.0.0.1", urlsplit(guarded.url).port)) as connection:
        connection.sendall(f"GET /v1/status HTTP/1.1\r\nHost: x\r\nAuthorization : Bearer {TOKEN}\r\n\r\n".encode())
        assert b" 400 " in connection.recv(100)
    guarded.get("/v1/status")
    assert TOKEN not in guarded.output
