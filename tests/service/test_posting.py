"""What POST /v1/events takes, and how it refuses the rest."""

import gzip
import json
import subprocess
import zlib
from contextlib import closing
from urllib.parse import quote

import pytest

from stopline.contract import limits
from tests.support.behaviour import Campaign, beat, counts, outcome
from tests.support.needs import need


def post(campaign, body, **headers):
    return campaign.service.request("POST", "/v1/events", body, {k.replace("_", "-"): v for k, v in headers.items()})


def lines(campaign, *events):
    return "".join(json.dumps(event) + "\n" for event in campaign.events(*events)).encode()


def test_a_plain_curl_works(campaign):
    need("curl")
    body = json.dumps(campaign.events({"component": "a&b=c+d%20", "at": 1})[0])
    command = ["curl", "-sSf", "--noproxy", "*", "-d", body, f"{campaign.service.url}/v1/events"]
    assert json.loads(subprocess.run(command, capture_output=True, check=True).stdout) == {"received": 1}
    assert counts(campaign.status("a&b=c+d%20")) == (1, 1)


@pytest.mark.parametrize(
    ("encoding", "pack"),
    [
        (None, lambda body: body),
        (None, lambda body: b"\xef\xbb\xbf" + body.replace(b"\n", b"\r\n\r\n")),
        (None, lambda body: iter([body[:30], body[30:]])),
        ("gzip", gzip.compress),
        ("gzip", lambda body: gzip.compress(body[:30]) + gzip.compress(body[30:])),
        ("deflate", zlib.compress),
    ],
    ids=["plain", "bom-and-crlf", "chunked", "gzip", "gzip-in-two-members", "deflate"],
)
def test_json_lines_count_the_same_however_they_travel(campaign, encoding, pack):
    answer = post(campaign, pack(lines(campaign, {"at": 1}, {"at": 2})), Content_Encoding=encoding)
    assert (answer.status, answer.json) == (202, {"received": 2})
    assert counts(campaign.status()) == (2, 2)


def test_a_400_names_the_event_and_field_and_takes_none_of_the_body(campaign):
    campaign.send({"at": 1})
    answer = campaign.offer({"at": 2}, {"component": "y", "at": 2}, beat(component="z", at=3, failurs=2))
    assert answer.status == 400
    assert "event 3 of 3" in answer.json["error"] and "'failurs'" in answer.json["error"]
    assert [invalid["position"] for invalid in answer.json["invalid"]] == [2]
    assert answer.json["weighed_against"] == [f"{campaign.name}/{name}" for name in "zxy"]
    assert campaign.status()["refused"] == 1
    assert [(status["component"], counts(status)) for status in campaign.whole()["components"]] == [("x", (1, 1))]


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        (b"hello", "not JSON"),
        (b'{"component": "\xff"}', "not UTF-8"),
        (b"", "empty"),
        (b"7", "JSON object"),
        (b'{"at": 1}', "'component' is required"),
        (b'{"component": "\\ud800"}', "component"),
        (b'{"\\ud800": 1}', ""),
        (b"[" * 100_000, "nested"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_an_unusable_body_is_refused_with_its_cause_and_the_next_counts(campaign, body, cause):
    answer = post(campaign, body)
    assert answer.status == 400 and cause in answer.json["error"]
    assert counts(campaign.send({"at": 1})) == (1, 1)


@pytest.mark.parametrize(
    ("rest", "cause"),
    [
        (b'"at": 1', "not JSON"),
        (b'"id": "\xe9"}', "not UTF-8"),
        (b'"at": NaN}', "'at'"),
        (b'"at": -1}', "'at'"),
        (b'"at": 1, "at": 2}', "repeated"),
        (b'"type": "progress", "failures": %d}' % (limits.MAX_FAILURES_IN_EVENT + 1), "'failures'"),
        (b'"detail": {"log": "%b"}}' % (b"x" * limits.MAX_DETAIL_BYTES), "'detail'"),
        (b'"detail": {"log": "%b"}}' % (b"x" * limits.MAX_BODY_BYTES), "larger than the limit"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_refused_event_that_names_its_component_is_a_dead_letter_against_it(campaign, rest, cause):
    body = b'{"campaign": "%b", "component": "x", %b' % (campaign.name.encode(), rest)
    answer = post(campaign, body)
    assert answer.status == (413 if len(body) > limits.MAX_BODY_BYTES else 400)
    assert cause in answer.json["error"] and "weighs against" in answer.json["error"]
    assert campaign.whole()["components"] == []
    (letter,) = campaign.dead_letters()
    assert cause in letter["cause"]
    status = campaign.send(beat(at=4.5))
    assert status["refused"] >= 1 and status["decision"] == "continue"


def test_a_harness_whose_failures_are_all_refused_is_not_accepted(campaign):
    for hour in range(1, 21):
        assert campaign.offer({"at": hour - 0.5, "tset": "login"}).status == 400
        assert campaign.send(beat(at=hour))["decision"] != "accept"
    assert campaign.status()["refused"] == 20


def test_a_refused_failure_withdraws_an_accept_until_a_reset(campaign):
    assert campaign.send(beat(at=4.5))["decision"] == "accept"
    assert campaign.offer({"at": "1"}).status == 400
    assert outcome(campaign.status()) == ("continue", "late_failure")
    assert campaign.send({"type": "reset", "at": 0}, beat(at=4.5))["decision"] == "accept"


def test_too_many_events_are_refused(campaign):
    answer = post(campaign, b"{}\n" * (limits.MAX_EVENTS_IN_BATCH + 1))
    assert answer.status == 400 and str(limits.MAX_EVENTS_IN_BATCH) in answer.json["error"]


@pytest.mark.parametrize(
    ("encoding", "pack"), [(None, lambda body: iter([body])), ("gzip", gzip.compress), ("deflate", zlib.compress)]
)
def test_the_size_limit_holds_for_a_body_that_does_not_declare_it(campaign, encoding, pack):
    assert post(campaign, pack(b"[]".ljust(limits.MAX_BODY_BYTES)), Content_Encoding=encoding).status == 202
    assert post(campaign, pack(b"[]".ljust(limits.MAX_BODY_BYTES + 1)), Content_Encoding=encoding).status == 413


def test_a_body_declared_too_large_is_refused_before_it_is_sent(service):
    with closing(service.connect()) as connection:
        connection.request("POST", "/v1/events", headers={"Content-Length": str(10**10)})
        assert connection.getresponse().status == 413


@pytest.mark.parametrize(("encoding", "pack"), [("gzip", gzip.compress), ("deflate", zlib.compress)])
def test_compressed_data_that_is_cut_short_is_not_taken_in_part(campaign, encoding, pack):
    assert post(campaign, pack(lines(campaign, beat(at=10)))[:-4], Content_Encoding=encoding).status == 400
    assert post(campaign, b"x", Content_Encoding="br").status == 415
    assert campaign.whole()["components"] == []


def test_a_body_that_breaks_off_is_not_taken_in_part(campaign):
    body = lines(campaign, beat(at=10))
    with closing(campaign.service.connect()) as connection:
        connection.request("POST", "/v1/events", body, {"Content-Length": str(len(body) + 50)})
    assert counts(campaign.send({"at": 1})) == (1, 1)


NAMES = ["a/b", "/", "a//b/", "100%", "%2F", "%252F", "..", "../x", "{x}", " a b ", "a+b?c#d", "支付 ✓", "🚦" * 200]


def test_any_printable_name_can_be_asked_for(campaign):
    campaign.send(*({"component": name, "at": at} for at, name in enumerate(NAMES, 1)))
    for at, name in enumerate(NAMES, 1):
        spellings = [f"/{quote(name, safe='')}", f"/{quote(name)}", quote(f"/{name}", safe="")]
        for path in (campaign.name + spelling for spelling in spellings):
            status = campaign.service.get(f"/v1/status/{path}")
            assert (status["component"], status["exposure"]) == (name, at)
            assert campaign.service.get(f"/v1/record/{path}")["times"] == [at]


def test_a_campaign_may_have_an_odd_name_too(campaign):
    odd = Campaign(campaign.service, f"{campaign.name} {{50%}} é")
    assert odd.send(beat(at=10))["campaign"] == odd.name
    assert odd.service.get(f"/v1/status/{quote(odd.name)}%2F")["decision"] == "accept"
    assert odd.service.get(f"/v1/gate/{quote(odd.name)}")["outcome"] == "pass"


@pytest.mark.parametrize(
    ("method", "path", "status"),
    [
        ("GET", "/v1/status/nobody/here", 404),
        ("GET", "/v1/status/%ff/%00", 404),
        ("GET", "/v1/record/nobody/here", 404),
        ("GET", "/v1/record/nobody", 404),
        ("GET", "/v2/status", 404),
        ("GET", "/v1/events", 405),
        ("GET", "/v1/dead-letters?limit=0", 400),
        ("GET", "/v1/dead-letters?limit=%C2%B2", 400),
    ],
)
def test_every_error_is_json(service, method, path, status):
    answer = service.request(method, path)
    assert (answer.status, answer.headers.get_content_type()) == (status, "application/json")
    assert answer.json["error"]


def test_dead_letters_are_the_newest_and_oldest_first(campaign):
    for field in ("one", "two", "three"):
        campaign.offer({field: 1})
    letters = campaign.service.get("/v1/dead-letters?limit=2")["dead_letters"]
    assert [letter["cause"].split("'")[1] for letter in letters] == ["two", "three"]
    assert letters[0]["origin"] != letters[1]["origin"]
