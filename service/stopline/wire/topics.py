"""Stopline's topics: their names, their creation, and whether existing ones will do."""

import logging
from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

from kafka import errors

from stopline.wire.admin import Admin, administer, retried
from stopline.wire.errors import BrokerError
from stopline.wire.settings import BrokerSettings

log = logging.getLogger("stopline.kafka")

KEPT_DAYS = 30

_CREATION_SECONDS = 30.0
_NO_IDS = ("None", "00000000-0000-0000-0000-000000000000")  # as brokers before 2.8, or in mid-upgrade, give them
_MINUTE, _DAY, _MIB = 60_000, 86_400_000, 1024 * 1024
_KEPT = {"cleanup.policy": "delete", "retention.ms": KEPT_DAYS * _DAY, "retention.bytes": -1}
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
    # Confluent Cloud takes none smaller.
    "state": {
        "cleanup.policy": "compact",
        "segment.bytes": 50 * _MIB,
        "segment.ms": 60 * _MINUTE,
        "min.cleanable.dirty.ratio": 0.3,
        "delete.retention.ms": 10 * _MINUTE,
    },
}
# Managed services refuse some settings. A topic is then asked for with fewer: these, and at last only the first.
_FALLBACKS = (
    ("cleanup.policy", "retention.ms", "retention.bytes", "message.timestamp.type", "segment.bytes"),
    ("cleanup.policy", "retention.ms", "message.timestamp.type"),
    ("cleanup.policy",),
)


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
    replicas: int = 1
    in_sync: int = 1  # both of the partition that has fewest

    @property
    def has_id(self) -> bool:
        return self.id not in _NO_IDS

    def replaces(self, earlier_id: str) -> bool:
        """Whether this is another topic than the one that had that id. An upgrade that brings in ids is not."""
        return self.has_id and earlier_id not in (self.id, *_NO_IDS)


def describe(admin: Admin, names: Sequence[str]) -> dict[str, TopicFacts]:
    """Those of the topics that exist."""
    found = {}
    for topic in admin.describe_topics(list(names)):
        error = errors.for_code(topic["error_code"])
        if error is errors.NoError and (replicas := [len(each["replica_nodes"]) for each in topic["partitions"]]):
            in_sync = min(len(each["isr_nodes"]) for each in topic["partitions"])
            found[topic["name"]] = TopicFacts(str(topic.get("topic_id")), len(replicas), min(replicas), in_sync)
        elif error not in (errors.NoError, errors.UnknownTopicOrPartitionError):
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

    `partitions` counts only if the input topic is new. Any number of processes may call this at once. A client, which
    gives `names`, cannot know the service's replication factor, and takes three where there are brokers enough.
    """
    topics = Topics.of(settings)
    with administer(settings, timeout) as admin:
        found = retried(lambda: describe(admin, names or topics), timeout)
        missing = [name for name in names or topics if name not in found]
        if missing and names and replication_factor is None:
            replication_factor = min(admin.live_brokers, 3) if admin.live_brokers > 1 else None
        for name in missing:  # the input comes before the state
            count = found[topics.failures].partitions if name == topics.state else 1
            _create(admin, name, (partitions or 1) if name == topics.failures else count, replication_factor)
            if name == topics.failures:
                found |= _once_known(admin, [name])
        return found | _once_known(admin, missing)


def _create(admin: Admin, name: str, partitions: int, replication_factor: int | None) -> None:
    wanted = {setting: str(value) for setting, value in _CONFIGS[name.rpartition(".")[2]].items()}
    first_refusal = None
    for allowed in (wanted, *_FALLBACKS):
        configs = {setting: value for setting, value in wanted.items() if setting in allowed}
        topic = {"num_partitions": partitions, "replication_factor": replication_factor or -1, "configs": configs}
        error, reason = retried(partial(_ask_for_topic, admin, {name: topic}), _CREATION_SECONDS)
        if error is errors.NoError and first_refusal:
            left_out = ", ".join(sorted(wanted.keys() - configs.keys()))
            log.warning("Topic %s was created without %s, since Kafka said: %s", name, left_out, first_refusal)
        if error in (errors.NoError, errors.TopicAlreadyExistsError):
            return
        if issubclass(error, errors.AuthorizationError):
            raise BrokerError(f"Topic {name} does not exist, and this account lacks Create on the topic {name}.")
        if error not in (errors.PolicyViolationError, errors.InvalidConfigurationError, errors.InvalidRequestError):
            break
        first_refusal = first_refusal or reason
    raise BrokerError(f"Kafka refused to create topic {name}: {reason}")


def _ask_for_topic(admin: Admin, topic: dict[str, Any]) -> tuple[type[errors.KafkaError], str]:
    admin.forget_controller()
    (answer,) = admin.create_topics(topic, raise_errors=False)["topics"]
    error = errors.for_code(answer["error_code"])
    if error.retriable:
        raise error(answer.get("error_message"))
    return error, f"{answer.get('error_message') or error.description} ({error.__name__})"


def _once_known(admin: Admin, names: list[str]) -> dict[str, TopicFacts]:
    """Each broker hears of a new topic in its own time, and any of them may be the one that is asked."""
    found: dict[str, TopicFacts] = {}

    def look() -> None:
        found.update(describe(admin, names))
        if unknown := [name for name in names if name not in found]:
            raise errors.UnknownTopicOrPartitionError(", ".join(unknown))

    if names:
        admin.wait_for_topics(names, timeout_ms=int(_CREATION_SECONDS * 1000))
        retried(look, _CREATION_SECONDS)
    return found
