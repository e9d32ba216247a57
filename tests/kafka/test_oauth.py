"""Tokens for OAUTHBEARER, from a file or from an identity provider that the test runs. Logins are in test_security."""

import time

import pytest

from stopline.wire import oauth
from stopline.wire.errors import BrokerError
from stopline.wire.settings import BrokerSettings
from tests.kafka.identity_provider import CLIENT, SECRET, IdentityProvider


@pytest.fixture
def provider():
    with IdentityProvider(seconds=100) as running:
        yield running


def tokens(provider, secret=SECRET):
    return BrokerSettings(
        "a:1", oauth_token_url=provider.url, username=CLIENT, password=secret, oauth_scope="a b"
    ).tokens


def test_a_token_is_shared_renewed_at_half_its_life_and_outlasts_an_outage(provider, monkeypatch):
    def after(seconds):
        monkeypatch.setattr(oauth, "time", type("Clock", (), {"monotonic": lambda: began + seconds}))
        return source.token()

    source, began = tokens(provider), time.monotonic()
    assert after(0) == after(49) != after(51)
    assert provider.forms == [{"grant_type": ["client_credentials"], "scope": ["a b"]}] * 2
    provider.answer = (503, b"later")
    assert after(60) == after(150)
    with pytest.raises(BrokerError, match="answered 503"):
        after(152)


@pytest.mark.parametrize("answer", [(200, b"[]"), (200, b'{"access_token": "a\\u0001b"}'), (302, b""), (200, b"\xff")])
def test_an_answer_without_a_token_is_refused(provider, answer):
    provider.answer = answer
    with pytest.raises(BrokerError, match=f"No token from 127.0.0.1.*answered {answer[0]}"):
        tokens(provider).token()
    assert len(provider.forms) == 1


def test_a_wrong_secret_is_reported_and_never_shown(provider):
    with pytest.raises(BrokerError, match=r"401 \(invalid_client\)") as refused:
        tokens(provider, "wrong-51c9").token()
    assert "wrong-51c9" not in str(refused.value)


def test_a_token_file_is_read_each_time(tmp_path):
    settings = BrokerSettings("a:1", oauth_token_file=tmp_path / "token", oauth_extensions=["logicalCluster=lkc-1"])
    assert (settings.protocol, settings.tokens.extensions()) == ("SASL_SSL", {"logicalCluster": "lkc-1"})
    with pytest.raises(BrokerError, match="No such file"):
        settings.tokens.token()
    for text in ("one", "two"):
        (tmp_path / "token").write_text(text + "\n")
        assert settings.tokens.token() == text
    (tmp_path / "token").write_text('{"access_token": "secret"}')
    with pytest.raises(BrokerError, match="one bearer token and nothing else") as refused:
        settings.tokens.token()
    assert "secret" not in str(refused.value)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"sasl_mechanism": "OAUTHBEARER"}, "either a token file or a token URL"),
        ({"oauth_token_url": "https://id.example/token"}, "needs a username and a password"),
        ({"oauth_token_url": "http://id.example/token", "username": "me", "password": "secret"}, "https://"),
        ({"oauth_token_url": "https://me:secret@id.example", "username": "me", "password": "secret"}, "no login"),
        ({"oauth_token_file": "t", "username": "me"}, "not a token file"),
        ({"oauth_token_file": "t", "security_protocol": "SSL"}, "needs the protocol SASL"),
        ({"oauth_token_file": "t", "oauth_extensions": ["auth=secret"]}, "NAME=VALUE"),
        ({"oauth_scope": "kafka"}, "need the SASL mechanism OAUTHBEARER"),
    ],
)
def test_settings_that_cannot_work_are_refused(settings, words):
    with pytest.raises(ValueError, match=words) as refused:
        BrokerSettings("a:1", **settings)
    assert "secret" not in str(refused.value)
