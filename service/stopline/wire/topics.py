"""Stopline's topics: their names, their creation, and whether existing ones will do."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any, NamedTuple

from kafka import KafkaAdminClient, errors
from kafka.admin import ConfigResource, ConfigResourceType

from stopline.wire.settings import BrokerError, BrokerSettings

_MINUTE, _DAY, _MIB = 60_000, 86_400_000, 1024 * 1024
_KEPT = {"cleanup.policy": "delete", "retention.ms": 30 * _DAY, "retention.bytes": -1}
_FLEETING = {
    "cleanup.policy": "delete",
    "retention.ms": 10 * _MINUTE,
    "segment.ms": 10 * _MINUTE,
    "segment.bytes": 64 * _MIB,
    "message.timestamp.type": "LogAppendTime",
}
_CONFIGS: dict[str, dict[str, Any]] = {
    # The broker's clock, so that a rig with a wrong one neither looks silent nor has its events expire early.
    "failures": {**_KEPT, "message.timestamp.type": "LogAppendTime"},
    "verdicts": _KEPT,
    "dead-letters": _KEPT,
    "questions": _FLEETING,
    "answers": _FLEETING,
    # Small segments, since the open one is never compacted and a starting worker reads all of it.
    "state": {
        "cleanup.policy": "compact",
        "segment.bytes": 32 * _MIB,
        "segment.ms": 60 * _MINUTE,
        "min.cleanable.dirty.ratio": 0.3,
        "delete.retention.ms": 10 * _MINUTE,
    },
}


class Topics(NamedTuple):
    failures: str
    verdicts: str
    dead_letters: str
    questions: str
    answers: str
    state: str

    @classmethod
    def of(cls, settings: BrokerSettings) -> "Topics":
        return cls(*(f"{settings.topic_prefix}.{suffix}" for suffix in _CONFIGS))


class TopicFacts(NamedTuple):
    id: str  # a topic that is deleted and made again gets a new one
    partitions: int


@contextmanager
def administer(settings: BrokerSettings, timeout: float = 10.0) -> Iterator[KafkaAdminClient]:
    """An admin client, whose errors come out as BrokerError."""
    try:
        admin = KafkaAdminClient(**settings.kafka_python(timeout), request_timeout_ms=int(timeout * 1000))
        try:
            yield admin
        finally:
            admin.close()
    except (errors.KafkaError, OSError) as error:
        raise settings.failure(error) from None


def describe(admin: KafkaAdminClient, names: Sequence[str]) -> dict[str, TopicFacts]:
    """Those of the topics that exist."""
    found = {}
    for topic in admin.describe_topics(list(names)):
        error = errors.for_code(topic["error_code"])
        if error is errors.NoError:
            found[topic["name"]] = TopicFacts(str(topic.get("topic_id")), len(topic["partitions"]))
        elif error is not errors.UnknownTopicOrPartitionError:
            raise error(topic["name"])
    return found


def ensure_topics(
    settings: BrokerSettings,
    names: Sequence[str] | None = None,
    partitions: int | None = None,
    replication_factor: int | None = None,
    timeout: float = 10.0,
) -> dict[str, TopicFacts]:
    """Create those that are missing of `names` (by default, all the topics) and describe them. Raises BrokerError.

    `partitions` counts only if the input topic is new. Any number of processes may call this at once.
    """
    topics = Topics.of(settings)
    names = names or topics
    with administer(settings, timeout) as admin:
        found = describe(admin, names)
        if topics.failures in names and topics.failures not in found:
            found |= _create(admin, {topics.failures: partitions or 1}, replication_factor)
        missing = {
            name: found[topics.failures].partitions if name == topics.state else 1
            for name in names
            if name not in found
        }
        return found | (_create(admin, missing, replication_factor) if missing else {})


def check_cleanup(settings: BrokerSettings) -> None:
    """Raise BrokerError if the broker would clean away input or state that is still needed."""
    topics = Topics.of(settings)
    needed = {topics.failures: "delete", topics.state: "compact"}
    with administer(settings) as admin:
        resources = [ConfigResource(ConfigResourceType.TOPIC, name, ["cleanup.policy"]) for name in needed]
        described = admin.describe_configs(resources, config_filter="all").get("topic", {})
    for name, policy in needed.items():
        # An account that may not read settings is shown none.
        actual = described.get(name, {}).get("cleanup.policy", {}).get("value", policy)
        if actual != policy:
            raise BrokerError(f"Topic {name} has cleanup.policy={actual}, which would lose data. Set it to {policy}.")


def _create(admin: KafkaAdminClient, counts: dict[str, int], replication_factor: int | None) -> dict[str, TopicFacts]:
    for name, count in counts.items():
        configs = {setting: str(value) for setting, value in _CONFIGS[name.rpartition(".")[2]].items()}
        topic = {"num_partitions": count, "replication_factor": replication_factor or -1, "configs": configs}
        try:
            with suppress(errors.TopicAlreadyExistsError):
                admin.create_topics({name: topic})
        except errors.BrokerResponseError as error:
            raise BrokerError(f"Kafka refused to create topic {name}: {type(error).__name__}.") from None
    admin.wait_for_topics(list(counts), timeout_ms=30_000)
    return describe(admin, list(counts))
