"""Whether topics that exist will do. Anyone may have made them: an operator, a client, or the broker on first use."""

import time
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from kafka import KafkaAdminClient
from kafka.admin import ConfigResource, ConfigResourceType

from stopline.wire.admin import administer, retried
from stopline.wire.errors import BrokerError
from stopline.wire.settings import BrokerSettings
from stopline.wire.topics import KEPT_DAYS, TopicFacts, Topics

_DAY_MS = 86_400_000
_LARGEST_WRITE = 1_000_000
_SPREADING_SECONDS = 3.0  # until every broker knows of a new topic
# The gaps that compaction leaves look like those of transactions, so no later worker would notice them.
_COMPACTED_INPUT = (
    "Set it to delete only if no events wait in it. Otherwise compaction may already have removed failures: start the "
    "service with a new --topic-prefix, and publish the open campaigns again."
)


class Setting(NamedTuple):
    value: str
    chosen: bool  # for this topic, and not the broker's default


Configs = Mapping[str, Mapping[str, Setting]]  # by topic. One that the account may not read has none


def read_configs(admin: KafkaAdminClient, names: list[str], only: list[str] | None = None) -> Configs:
    resources = [ConfigResource(ConfigResourceType.TOPIC, name, only) for name in names]
    described = admin.describe_configs(resources, config_filter="all").get("topic", {})
    return {
        topic: {
            name: Setting(each["value"], each["config_source"] == "DYNAMIC_TOPIC_CONFIG")
            for name, each in described.get(topic, {}).items()
            if each["value"] is not None
        }
        for topic in names
    }


def cleanup_policies(topics: Topics) -> dict[str, str]:
    return {topics.failures: "delete", topics.state: "compact"}


def check_cleanup(topics: Topics, configs: Configs, must_be_known: bool) -> None:
    """Raise BrokerError if the broker would clean away input or state that is still needed, or if it might."""
    for name, policy in cleanup_policies(topics).items():
        actual = configs[name].get("cleanup.policy")
        if actual is None and must_be_known:
            raise BrokerError(
                f"Cannot read the cleanup.policy of {name}, and any but {policy} would lose failures unnoticed. Give "
                f"this account DescribeConfigs on the topic {name}. Or check yourself that {topics.failures} has "
                f"delete and {topics.state} has compact, and give --cleanup-policy-checked."
            )
        if actual is not None and actual.value != policy:
            remedy = f"Set it to {policy}." if name == topics.state else _COMPACTED_INPUT
            raise BrokerError(f"Topic {name} has cleanup.policy={actual.value}, which would lose data. {remedy}")


def check_topics(
    settings: BrokerSettings, facts: Mapping[str, TopicFacts], replicas: int | None, cleanup_checked: bool
) -> list[str]:
    """Warnings about what makes the topics less safe than a worker would have made them. Raises BrokerError."""
    topics, deadline = Topics.of(settings), time.monotonic() + _SPREADING_SECONDS
    lasting = [topics.failures, topics.state, topics.verdicts, topics.dead_letters]
    with administer(settings) as admin:
        while True:
            # kafka-python drops the error that would tell a denial from a broker that has yet to hear of the topic.
            configs = retried(lambda: read_configs(admin, lasting))
            if all(configs[name] for name in cleanup_policies(topics)) or time.monotonic() > deadline:
                break
            time.sleep(0.2)
        brokers = admin.live_brokers
    check_cleanup(topics, configs, must_be_known=not cleanup_checked)
    wanted = replicas or min(brokers, 2)
    found = {name: list(_weaknesses(facts[name], configs[name], wanted, name != topics.state)) for name in lasting}
    if configs[topics.failures].get("message.timestamp.type", ("",))[0] == "CreateTime":
        found[topics.failures].append("judges silence by producers' clocks: set message.timestamp.type=LogAppendTime")
    return [f"Topic {name} {'; and it '.join(weaknesses)}." for name, weaknesses in found.items() if weaknesses]


def _weaknesses(facts: TopicFacts, config: Mapping[str, Setting], replicas: int, expires: bool) -> Iterator[str]:
    def number(name: str) -> int | None:
        return int(config[name].value) if name in config and config[name].value.isdigit() else None

    if facts.replicas < replicas:
        yield (
            f"has a replication factor of {facts.replicas}, so a lost broker may take failures with it: raise it to "
            f"{replicas} or more with kafka-reassign-partitions.sh"
        )
    elif facts.replicas >= 3 and number("min.insync.replicas") == 1:
        yield "acknowledges writes that only one broker has: set min.insync.replicas=2"
    if facts.replicas > 1 and config.get("unclean.leader.election.enable", ("",))[0] == "true":
        yield "may lose acknowledged writes: set unclean.leader.election.enable=false"
    kept = number("retention.ms")
    if expires and kept is not None and kept < KEPT_DAYS * _DAY_MS and not config["retention.ms"].chosen:
        yield (
            f"keeps records for the broker's default of {kept / _DAY_MS:.3g} days, not {KEPT_DAYS}: "
            "set retention.ms to the longest that you need"
        )
    if (size := number("max.message.bytes")) is not None and size < _LARGEST_WRITE:
        yield f"may refuse large records: set max.message.bytes to {_LARGEST_WRITE} or more"
