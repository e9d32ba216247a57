"""The manual's table of ACLs, role by role, on a broker that enforces them and has rules for new topics."""

import asyncio
import subprocess
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from uuid import uuid4

import pytest
from kafka.admin import ACL, ACLOperation, ACLPermissionType, ResourcePattern, ResourceType

from stopline.client import Client, NoAnswer
from stopline.contract.events import Event
from stopline.engine.policy_book import PolicyBook
from stopline.hosts.host import HostFailure
from stopline.hosts.kafka.host import KafkaHost
from stopline.wire import topic_checks
from stopline.wire.access import NEEDS
from stopline.wire.errors import BrokerError
from stopline.wire.topics import ensure_topics
from tests.kafka.rig import Rig, stopline
from tests.support.broker import Broker, jars, unsigned_token
from tests.support.needs import PAPERS, ROOT, need
from tests.support.service import PATIENCE

pytestmark = pytest.mark.kafka

GROUP = ("Read", None)
TABLE = {role: [(each, topic) for topic, needs in topics.items() for each in needs] for role, topics in NEEDS.items()}
TABLE["worker"].append(GROUP)


@pytest.fixture(scope="module")
def guarded(tmp_path_factory):
    need("java", "javac", "mvn", "openssl")
    folder = tmp_path_factory.mktemp("guarded")
    source = Path(__file__).with_name("ManagedPolicy.java")
    subprocess.run(["javac", "-proc:none", "-cp", f"{jars()}/*", "-d", folder, source], check=True)
    more = {
        "authorizer.class.name": "org.apache.kafka.metadata.authorizer.StandardAuthorizer",
        "super.users": "User:ANONYMOUS",  # the listener without a login, which sets the tests up
        "create.topic.policy.class.name": "ManagedPolicy",
    }
    broker = Broker(folder, secure=True, more=more)
    broker.class_path.append(str(folder))
    with broker:
        yield broker


@pytest.fixture
def rig(guarded, tmp_path):
    with Rig(guarded, tmp_path) as made:
        yield made


@pytest.fixture(scope="module")
def served(guarded, tmp_path_factory):
    """A worker with its row of the table and no more, which has made the topics."""
    with Rig(guarded, tmp_path_factory.mktemp("served")) as rig:
        env = variables(account(rig, [*TABLE["worker"], *(("Create", topic) for topic in NEEDS["worker"])]))
        yield rig, rig.worker(broker=env["STOPLINE_BROKER"], env=env).start()


def account(rig, grants):
    """The settings of a new user with just these ACLs."""
    user, acls = uuid4().hex, []
    for operation, topic in grants:
        resource = (ResourceType.TOPIC, f"{rig.prefix}.{topic}") if topic else (ResourceType.GROUP, rig.prefix)
        operation = ACLOperation[operation.replace("Configs", "_Configs").upper()]
        acls.append(ACL(f"User:{user}", "*", operation, ACLPermissionType.ALLOW, ResourcePattern(*resource)))
    assert not acls or not rig.admin.create_acls(acls)["failed"]
    (token := rig.folder / user).write_text(unsigned_token(user))
    address = rig.broker.addresses["SASL_PLAINTEXT"]
    return replace(rig.settings, address=address, security_protocol="SASL_PLAINTEXT", oauth_token_file=token)


def variables(settings):
    names = ("topic_prefix", "security_protocol", "oauth_token_file")
    return {"STOPLINE_BROKER": settings.address} | {f"STOPLINE_{n.upper()}": str(getattr(settings, n)) for n in names}


def named(rig, operation, topic):
    return f"lacks {operation} on the " + (f"topic {rig.prefix}.{topic}" if topic else f"group {rig.prefix}")


def act(role, settings):
    with Client(broker=settings) as client:
        if role == "harness":
            client.publish([Event(component="x")])
        elif role == "gate":
            assert client.status("default", "known").failures == 1 and client.dead_letters()
        else:
            with client.subscribe(replay=True) as verdicts:
                assert next(iter(verdicts)).trigger == "start"


def test_a_worker_needs_no_more_than_its_row(served):
    _, worker = served
    with worker.stream() as stream:
        worker.post({"component": "posted"})
        assert stream.next()["component"] == "posted"
    assert worker.request("POST", "/v1/events", {"component": "posted", "at": "?"}).status == 400
    assert worker.get("/v1/dead-letters")["dead_letters"]
    assert "WARNING" not in worker.output


@pytest.mark.parametrize("role", ["harness", "gate", "subscriber"])
def test_a_client_needs_its_whole_row_and_no_more(served, role):
    rig, _ = served
    rig.send({"component": "known", "id": "1"}, b"?")
    act(role, account(rig, TABLE[role]))
    for missing in TABLE[role]:
        # With Describe left to it, the account finds the topic and is refused only when it uses it.
        for stand_in in [[]] if missing[0] == "Describe" else [[], [("Describe", missing[1])]]:
            with pytest.raises(NoAnswer) as denied:
                act(role, account(rig, [each for each in TABLE[role] if each != missing] + stand_in))
            assert named(rig, *missing) in str(denied.value) and "Cannot use" not in str(denied.value)


def test_a_harness_publishes_without_alarm(served):
    rig, worker = served
    done = stopline("publish", PAPERS / "xie.csv", env=variables(account(rig, TABLE["harness"])))
    assert done.returncode == 0 and "Cannot use" not in done.stderr and "ask for a status" in done.stderr, done.stderr
    assert worker.status("default", "xie")["failures"] == 30


def first_words(settings, **options):
    """Why a worker stops, or None if it becomes ready."""

    async def run():
        host, stop = KafkaHost(settings, PolicyBook(), **options), asyncio.Event()
        working = asyncio.create_task(host.run(stop))
        async with asyncio.timeout(PATIENCE):
            while not (host.ready or working.done()):
                await asyncio.sleep(0.02)
        stop.set()
        await working

    with suppress(asyncio.CancelledError):
        try:
            asyncio.run(run())
        except HostFailure as failure:
            return str(failure)
    return None


@pytest.mark.parametrize("missing", [each for each in TABLE["worker"] if each[0] != "DescribeConfigs"], ids=str)
def test_a_worker_names_the_acl_that_it_lacks_as_it_starts(rig, missing, caplog):
    rig.create_topics()
    words = first_words(account(rig, [each for each in TABLE["worker"] if each != missing]))
    assert named(rig, *missing) in (words or caplog.text)


def test_a_worker_that_may_not_create_a_missing_topic(rig):
    assert named(rig, "Create", "failures") in first_words(account(rig, TABLE["worker"]))


@pytest.mark.parametrize("topic", ["failures", "state"])
def test_a_cleanup_policy_that_cannot_be_read_is_refused_unless_the_operator_checked(rig, topic, monkeypatch):
    monkeypatch.setattr(topic_checks, "_SPREADING_SECONDS", 0)
    rig.create_topics()
    settings = account(rig, [each for each in TABLE["worker"] if each != ("DescribeConfigs", topic)])
    words = first_words(settings)
    assert f"DescribeConfigs on the topic {rig.prefix}.{topic}" in words and "--cleanup-policy-checked" in words
    assert first_words(settings, cleanup_policy_checked=True) is None
    readable = rig.topics.state if topic == "failures" else rig.topics.failures
    rig.configure(readable, cleanup_policy="compact,delete")
    assert "would lose data" in first_words(settings, cleanup_policy_checked=True)


def test_the_manual_has_this_table():
    rows = [line for line in (ROOT / "docs/operations.md").read_text().splitlines() if line.startswith("| ")]
    for role, grants in TABLE.items():
        (row,) = [each for each in rows if each.lower().startswith(f"| {role}")]
        clauses = row.split("|")[2].split(";")
        for operation, topic in grants:
            places = [f"`{topic}`", "`PREFIX.*`"] if topic else ["the group"]
            assert any(operation in each.split() and any(place in each for place in places) for each in clauses)


def test_a_setting_that_the_service_refuses_is_left_out_and_its_reason_told(rig, caplog):
    settings = replace(rig.settings, topic_prefix=f"managed-{rig.prefix}")
    facts = ensure_topics(settings)
    assert "segment.ms may not be set" in caplog.text
    assert topic_checks.check_topics(settings, facts, None, cleanup_checked=False) == []
    with pytest.raises(BrokerError, match=r"refused to create topic banned-x\.failures: Ask the platform team"):
        ensure_topics(replace(rig.settings, topic_prefix="banned-x"))
    with pytest.raises(BrokerError, match=r"only 1 broker"):
        ensure_topics(rig.settings, replication_factor=3)
