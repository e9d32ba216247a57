"""Taking a copy of what a service has stored, and putting one back, on either host."""

import json
import lzma
import sqlite3
from base64 import b64decode, b64encode
from contextlib import closing
from uuid import uuid4

from kafka import KafkaAdminClient, KafkaConsumer, KafkaProducer, TopicPartition

from tests.released.release import SAMPLES
from tests.released.upgrade import LATER_POLICY
from tests.support.service import Service

PARTITIONS = 2
_CLEANUP = {"failures": "delete", "state": "compact"}


def worker(folder, broker, prefix, policy):
    """It saves its state only when it is stopped."""
    settings = ("--partitions", PARTITIONS, "--session-timeout", 4, "--checkpoint-interval", "1h")
    return Service(folder, "--topic-prefix", prefix, *settings, policy=policy, broker=broker)


def copy_store(service):
    with closing(sqlite3.connect(service.data_dir / "stopline.db")) as database:
        database.execute("PRAGMA wal_checkpoint(TRUNCATE)")
    (SAMPLES / "stopline.db.xz").write_bytes(lzma.compress((service.data_dir / "stopline.db").read_bytes()))


def service_on_store(folder):
    service = Service(folder, policy=LATER_POLICY)
    service.data_dir.mkdir()
    (service.data_dir / "stopline.db").write_bytes(lzma.decompress((SAMPLES / "stopline.db.xz").read_bytes()))
    return service


def copy_topics(broker, prefix):
    """The input and the state, as lists of records by partition."""
    copied = {suffix: [[] for _ in range(PARTITIONS)] for suffix in _CLEANUP}
    with closing(KafkaConsumer(bootstrap_servers=broker.address, auto_offset_reset="earliest")) as consumer:
        places = [TopicPartition(f"{prefix}.{suffix}", n) for suffix in _CLEANUP for n in range(PARTITIONS)]
        consumer.assign(places)
        ends = consumer.end_offsets(places)
        while any(consumer.position(place) < ends[place] for place in places):
            for place, records in consumer.poll(timeout_ms=200).items():
                copied[place.topic.rpartition(".")[2]][place.partition] += map(_as_text, records)
    return copied


def _as_text(record):
    value = record.value and b64encode(record.value).decode()
    return record.key and record.key.decode(), value, [(name, header.decode()) for name, header in record.headers]


def service_on_topics(folder, broker, copied):
    """Each record gets its old partition and offset. Only the input topic's id, which a broker picks, is changed."""
    prefix = f"upgrade-{uuid4().hex}"
    with closing(KafkaAdminClient(bootstrap_servers=broker.address)) as admin:
        shape = {"num_partitions": PARTITIONS, "replication_factor": 1}
        topics = {f"{prefix}.{name}": shape | {"configs": {"cleanup.policy": each}} for name, each in _CLEANUP.items()}
        admin.create_topics(topics)
        admin.wait_for_topics(list(topics), timeout_ms=60_000)
        topic_id = str(admin.describe_topics([f"{prefix}.failures"])[0]["topic_id"])
    with closing(KafkaProducer(bootstrap_servers=broker.address)) as producer:
        sent = []
        for suffix, partitions in copied.items():
            for partition, records in enumerate(partitions):
                for offset, (key, text, headers) in enumerate(records):
                    value, headers = text and b64decode(text), [(name, header.encode()) for name, header in headers]
                    if value and suffix == "state" and key.startswith("1/marker/"):
                        value = json.dumps(json.loads(value) | {"topic_id": topic_id}).encode()
                    record = {"key": key and key.encode(), "value": value, "headers": headers, "partition": partition}
                    sent.append((offset, producer.send(f"{prefix}.{suffix}", **record)))
        assert all(delivery.get(timeout=120).offset == offset for offset, delivery in sent)
    return worker(folder, broker, prefix, LATER_POLICY)
