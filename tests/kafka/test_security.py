"""TLS and SASL against a real broker, for the service and for every command that talks to it."""

import json
import subprocess
from concurrent.futures import ThreadPoolExecutor

import pytest

from stopline.wire.errors import BrokerError
from stopline.wire.settings import BrokerSettings
from stopline.wire.topics import ensure_topics
from tests.kafka.identity_provider import CLIENT, SECRET, IdentityProvider
from tests.kafka.rig import WALD, Rig, json_lines, stopline
from tests.support import forking
from tests.support.broker import PASSWORD, USERNAME, Broker, certificate
from tests.support.needs import PAPERS, need
from tests.support.service import STOPLINE, clean_environment, wait_until

pytestmark = pytest.mark.kafka


@pytest.fixture(scope="module")
def secure(tmp_path_factory):
    need("java", "mvn", "openssl")
    with Broker(tmp_path_factory.mktemp("secure"), secure=True) as broker:
        yield broker


@pytest.fixture
def rig(secure, tmp_path):
    with Rig(secure, tmp_path) as made:
        yield made


def login(rig, protocol, mechanism=None, **changes):
    broker = rig.broker
    given = {"broker": broker.addresses[protocol], "topic_prefix": rig.prefix, "security_protocol": protocol}
    if protocol.endswith("SSL"):
        given["ca_file"] = broker.ca_file
    if mechanism:
        given |= {"sasl_mechanism": mechanism, "username": USERNAME, "password": PASSWORD}
    else:
        given |= {"cert_file": broker.cert_file, "key_file": broker.key_file}
    return {f"STOPLINE_{name.upper()}": str(value) for name, value in (given | changes).items()}


@pytest.mark.parametrize(
    ("protocol", "mechanism"), [("SSL", None), ("SASL_SSL", "PLAIN"), ("SASL_PLAINTEXT", "SCRAM-SHA-256")]
)
def test_the_service_and_the_client_log_in(rig, protocol, mechanism):
    env = login(rig, protocol, mechanism)
    assert stopline("publish", PAPERS / "xie.csv", env=env).returncode == 0  # before any worker has run
    worker = rig.worker(broker=env["STOPLINE_BROKER"], env=env).start()
    with worker.stream() as stream:
        worker.post({"component": "posted"})
        assert "posted" in (stream.next()["component"] for _ in range(1000))
    assert [each["failures"] for each in json_lines(stopline("status", "--json", env=env))] == [1, 30]
    assert worker.stop() == 0
    assert PASSWORD not in worker.output


def test_every_command_works_over_scram_and_tls(rig, tmp_path):
    env = login(rig, "SASL_SSL", "SCRAM-SHA-512")
    worker = rig.worker(policy=WALD.replace("*", "r1/*"), broker=env["STOPLINE_BROKER"], env=env).start()
    events = tmp_path / "events.jsonl"
    events.write_text('{"campaign": "r1", "component": "x", "type": "progress", "at": 10}\n')
    rig.send(b"unreadable", key="r0/y")
    said = []

    def run(*arguments):
        said.append(done := stopline(*arguments, env=env))
        assert done.returncode == 0, done.stderr
        return done.stdout

    run("start", "r1", "x")
    run("publish", events)
    run("wait", "r1")
    run("report", "--campaign", "r1", "--output", tmp_path / "report.html")
    assert "not JSON" in run("dead-letters")
    run("reset", "r1")
    run("close", "r1")
    status = json.loads(run("status", "r1", "--json"))
    assert (status["run"], status["closed"]) == (2, True)
    run("run", "--objective", "0.5", "--campaign", "r2", "--component", "z", "--", "true")
    assert worker.status("r2", "z")["decision"] == "accept"

    command = [*STOPLINE, "watch", "r1", "--replay", "--json"]
    with forking.Popen(command, stdout=subprocess.PIPE, env=clean_environment(**env)) as watch:
        try:
            assert json.loads(watch.stdout.readline())["trigger"] == "start"
        finally:
            watch.kill()
    shown = [worker.output, (tmp_path / "report.html").read_text(), *(each.stdout + each.stderr for each in said)]
    assert not any(PASSWORD in text for text in shown)


def test_a_worker_logs_in_by_oauth_and_outlives_its_tokens(rig):
    with IdentityProvider(seconds=4) as provider:
        more = {"username": CLIENT, "password": SECRET, "oauth_token_url": provider.url, "oauth_extension": "pool=a"}
        env = login(rig, "SASL_SSL", "OAUTHBEARER", **more)
        worker = rig.worker(broker=env["STOPLINE_BROKER"], env=env).start()
        worker.post({"component": "x"})
        fetched = len(provider.forms)
        wait_until(lambda: len(provider.forms) > fetched + 2, "the first tokens to expire")
        wait_until(lambda: worker.request("POST", "/v1/events", {"component": "x", "id": "2"}).status == 202)
        assert [each["failures"] for each in json_lines(stopline("status", "--json", env=env))] == [2]
        refused = stopline("status", env=env | {"STOPLINE_PASSWORD": "wrong"})
        assert refused.returncode == 4 and "invalid_client" in refused.stderr
    assert SECRET not in worker.output and "Traceback" not in worker.output


def test_a_wrong_password_is_reported_and_never_shown(rig):
    wrong = "not-the-password-51c9"
    env = login(rig, "SASL_SSL", "PLAIN", password=wrong)
    with ThreadPoolExecutor() as pool:
        asking = pool.submit(stopline, "status", env=env)
        words = rig.worker(broker=env["STOPLINE_BROKER"], env=env).launch().dying_words()
    assert asking.result().returncode == 4
    for text in (words, asking.result().stderr):
        assert "password" in text
        assert wrong not in text


def test_a_broker_from_another_authority_is_not_trusted(secure, tmp_path):
    stranger, _ = certificate(tmp_path, "stranger")
    settings = BrokerSettings(secure.addresses["SASL_SSL"], ca_file=stranger, username=USERNAME, password=PASSWORD)
    with pytest.raises(BrokerError, match="certificate"):
        ensure_topics(settings, timeout=2)
