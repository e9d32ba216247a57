"""A load waiting on a real broker, and one worker draining it with its results checked."""

import json
import uuid
from contextlib import closing, contextmanager
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

from confluent_kafka import Consumer, KafkaError, Producer, TopicPartition
from confluent_kafka.admin import AdminClient, NewTopic

from benchmarks.figures import seconds
from benchmarks.loads import CAMPAIGN
from stopline.analysis import analyze
from stopline.contract.parsing import parse_record
from tests.support.rounding import nearly
from tests.support.service import Service, wait_until

PARTITIONS = 4
_CHECKED_EVENTS = 50_000


def create_topics(broker, *names, partitions=PARTITIONS):
    admin = AdminClient({"bootstrap.servers": broker.address})
    for created in admin.create_topics([NewTopic(name, partitions, 1) for name in names]).values():
        created.result()


def producer(broker, **settings):
    return Producer({"bootstrap.servers": broker.address, "partitioner": "murmur2_random", **settings})


def reader(broker, topic):
    """A consumer at the start of a topic of one partition."""
    settings = {"bootstrap.servers": broker.address, "group.id": uuid.uuid4().hex, "enable.partition.eof": True}
    consumer = Consumer(settings | {"enable.auto.commit": False})
    consumer.assign([TopicPartition(topic, 0, 0)])
    return closing(consumer)


@contextmanager
def waiting(broker, records):
    """A new topic prefix whose input holds the records. Its topics are deleted afterwards."""
    prefix = f"bench{uuid.uuid4().hex[:8]}"
    create_topics(broker, f"{prefix}.failures")
    sender = producer(broker, **{"queue.buffering.max.messages": 0, "enable.idempotence": True})
    for key, value in records:
        sender.produce(f"{prefix}.failures", value, key)
    assert sender.flush(120) == 0
    yield prefix
    admin = AdminClient({"bootstrap.servers": broker.address})
    for deleted in admin.delete_topics([name for name in admin.list_topics().topics if prefix in name]).values():
        deleted.result()


@contextmanager
def worker(broker, prefix, load, env=None):
    arguments = ("--topic-prefix", prefix, "--objective", repr(load.objective))
    with TemporaryDirectory() as folder, Service(folder, *arguments, broker=broker, env=env) as service:
        yield service


def drain_seconds(service):
    """From a worker's being ready until it answers for all that was waiting, with its verdicts acknowledged."""

    def answers():
        return service.request("GET", "/v1/status").status == 200

    return seconds(lambda: wait_until(answers, "the backlog to drain", timeout=900))


def peak_megabytes(service):
    status = Path(f"/proc/{service.process.pid}/status").read_text()
    return int(status.partition("VmHWM:")[2].split()[0]) * 1024 / 1e6


@cache
def _expected(load):
    """`analyze` on a sample of the components."""
    keys = {key for key, _ in load.records}
    sample = set(sorted(keys)[: max(1, _CHECKED_EVENTS // load.failures)])
    return sample, analyze((parse_record(value)[0] for key, value in load.records if key in sample), load.policy)


def check_statuses(service, load):
    """Every count is exact, and the sample's statuses equal `analyze`'s, but for the other engine's rounding."""
    statuses = {status["component"]: status for status in service.status(CAMPAIGN)["components"]}
    assert [(each["failures"], each["refused"]) for each in statuses.values()] == [(load.failures, 0)] * load.components
    for expected in _expected(load)[1].statuses:
        found = statuses[expected.component]
        found["sources"]["awaited_since"] = None  # by the worker's clock, which `analyze` lacks
        assert found == nearly(expected.model_dump()), expected.component


def check_verdicts(broker, prefix, load):
    """The sample's verdicts on the topic are `analyze`'s."""
    sample, analysis = _expected(load)
    found = set()
    with reader(broker, f"{prefix}.verdicts") as consumer:
        while not (message := consumer.poll(60)).error():
            if message.key() in sample:
                found.add(json.loads(message.value())["id"])
        assert message.error().code() == KafkaError._PARTITION_EOF
    assert found == {verdict.id for verdict in analysis.verdicts}
