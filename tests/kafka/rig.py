"""One service on a real broker: its topics, its workers, and plain clients to look at it from outside."""

import json
import os
import signal
import sys
import time
from contextlib import ExitStack
from functools import cached_property
from pathlib import Path
from uuid import uuid4

from kafka import KafkaAdminClient, KafkaConsumer, KafkaProducer, TopicPartition
from kafka.admin import ConfigResource, ConfigResourceType

from stopline.wire.producers import discard_producer
from stopline.wire.records import home_partition
from stopline.wire.settings import BrokerSettings
from stopline.wire.topics import Topics, ensure_topics
from tests.support import forking
from tests.support.service import PATIENCE, STOPLINE, Service, clean_environment, wait_until

SESSION_SECONDS = 2
LAUNCHER = [sys.executable, str(Path(__file__).with_name("launcher.py"))]
WALD = '[[policy]]\nmatch = "*"\ntest = "wald"\ngood_rate = 0.5\nbad_rate = 1\nalpha = 0.1\nbeta = 0.1\n'


class Worker(Service):
    """`stopline serve` under `launcher.py`."""

    def trip_at(self, point, action="kill"):
        """Have it kill or freeze itself the next time it gets to `point`."""
        (self.folder / f"{action}-{point}").touch()

    def wait_until_tripped(self):
        wait_until(lambda: not [*self.folder.glob("kill-*"), *self.folder.glob("freeze-*")], "the worker to trip")

    def freeze(self):
        self.process.send_signal(signal.SIGSTOP)

    def wait_until_frozen(self):
        wait_until(lambda: os.WIFSTOPPED(os.waitpid(self.process.pid, os.WUNTRACED)[1]), "the worker to freeze")

    def wake(self):
        self.process.send_signal(signal.SIGCONT)

    @property
    def alive(self):
        return self.process is not None and self.process.poll() is None

    @property
    def assignments(self):
        """The partitions that it was given, each time it joined the group."""
        lines = [line.partition("has input partitions: ")[2] for line in self.output.splitlines()]
        return [set() if line == "none" else set(map(int, line.split(","))) for line in lines if line]

    def metrics(self):
        lines = self.request("GET", "/metrics").body.decode().splitlines()
        return {name: float(value) for name, _, value in (line.rpartition(" ") for line in lines) if name[0] != "#"}

    def dying_words(self):
        """Insist that it exits by itself, non-zero and with no traceback."""
        assert self.exit_code() > 0, self.output
        assert "Traceback" not in self.output, self.output
        return self.output


class Rig(ExitStack):
    def __init__(self, broker, folder, partitions=1):
        super().__init__()
        self.broker, self.folder, self.partitions = broker, Path(folder), partitions
        self.prefix = f"rig-{uuid4().hex[:12]}"
        self.settings = BrokerSettings(broker.address, self.prefix)
        self.topics = Topics.of(self.settings)
        self.workers = []

    def create_topics(self):
        ensure_topics(self.settings, None, self.partitions, min(3, len(self.settings.servers)), PATIENCE)

    def worker(self, *arguments, policy=WALD, checkpoint=0.2, session=SESSION_SECONDS, broker=None, env=None):
        """Not yet started."""
        folder = self.folder / f"worker-{len(self.workers)}"
        options = ["--topic-prefix", self.prefix, "--partitions", self.partitions, "--session-timeout", session]
        options += ["--checkpoint-interval", checkpoint, *arguments]
        env = {"TRIPS": str(folder), **(env or {})}
        launch = {"command": LAUNCHER, "forked": "PADDING_BYTES" not in env}  # padding goes in before hosts load
        worker = Worker(folder, *options, policy=policy, broker=broker or self.broker, env=env, **launch)
        self.workers.append(worker)
        self.callback(worker.kill)
        return worker

    def producer(self, **options):
        producer = KafkaProducer(**self.settings.kafka_python(PATIENCE) | options)
        self.callback(discard_producer, producer)
        return producer

    @cached_property
    def plain_producer(self):
        return self.producer()

    @cached_property
    def admin(self):
        return self.enter_context(KafkaAdminClient(**self.settings.kafka_python(PATIENCE)))

    def forget_admin(self):
        """It never looks for a group's coordinator again, which a broker's fault may have moved."""
        if admin := vars(self).pop("admin", None):
            admin.close()

    def send(self, *values, key=None, partition=None, topic=None, headers=None):
        """One acknowledged record for each value: bytes as they are, anything else as JSON."""
        encoded = [each if each is None or isinstance(each, bytes) else json.dumps(each).encode() for each in values]
        key = key.encode() if isinstance(key, str) else key
        send, topic = self.plain_producer.send, topic or self.topics.failures
        for delivery in [send(topic, value, key, headers, partition) for value in encoded]:
            delivery.get(PATIENCE)

    def read(self, topic, partition=0, start=None):
        """The records that the partition holds now."""
        place, records = TopicPartition(topic, partition), []
        consumer = KafkaConsumer(**self.settings.kafka_python(PATIENCE), fetch_max_wait_ms=20)
        try:
            consumer.assign([place])
            consumer.seek(place, start or consumer.beginning_offsets([place])[place])
            end, deadline = consumer.end_offsets([place])[place], time.monotonic() + PATIENCE
            while consumer.position(place) < end:
                assert time.monotonic() < deadline, f"gave up reading {topic}"
                records += consumer.poll(100, max_records=10_000).get(place, [])
            return records
        finally:
            consumer.close()

    def verdicts(self):
        return [json.loads(record.value) for record in self.read(self.topics.verdicts)]

    def configure(self, topic, **settings):
        configs = {name.replace("_", "."): str(value) for name, value in settings.items()}
        self.admin.alter_configs([ConfigResource(ConfigResourceType.TOPIC, topic, configs)], raise_on_unknown=False)
        asked = [ConfigResource(ConfigResourceType.TOPIC, topic, list(configs))]

        def applied():
            now = self.admin.describe_configs(asked, config_filter="all")["topic"][topic]
            return all(now[name]["value"] == value for name, value in configs.items())

        wait_until(applied, f"the settings of {topic}")

    def delete_topic(self, topic):
        self.admin.delete_topics([topic])
        wait_until(lambda: topic not in self.admin.list_topics(), f"{topic} to go")

    def committed(self):
        offsets = self.admin.list_group_offsets(self.prefix)[self.prefix]
        return {place.partition: each.offset for place, each in offsets.items()}

    def members(self):
        return self.admin.describe_groups([self.prefix])[self.prefix]["members"]

    def component_on(self, partition, stem="c"):
        """The name of a component of the default campaign that this partition owns."""
        names = (f"{stem}{number}" for number in range(1000))
        return next(name for name in names if home_partition(f"default/{name}", self.partitions) == partition)


def stopline(*arguments, env=None):
    command = [*STOPLINE, *map(str, arguments)]
    return forking.run(command, env=clean_environment(**env or {}), timeout=PATIENCE)


def json_lines(done):
    assert done.returncode == 0, done.stderr
    return [json.loads(line) for line in done.stdout.splitlines()]
