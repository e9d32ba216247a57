"""The ACLs that each role needs, and which of them an account lacks."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Literal

from kafka import errors

from stopline.wire.admin import administer
from stopline.wire.errors import BrokerError
from stopline.wire.settings import BrokerSettings

Role = Literal["worker", "harness", "gate", "subscriber"]

# By the end of a topic's name. Read and Write each include Describe. A worker also needs Read on its group.
NEEDS: Mapping[Role, Mapping[str, tuple[str, ...]]] = {
    "worker": {
        "failures": ("Read", "Write", "DescribeConfigs"),
        "state": ("Read", "Write", "DescribeConfigs"),
        **dict.fromkeys(("verdicts", "dead-letters", "questions", "answers"), ("Read", "Write")),
    },
    "harness": {"failures": ("Write",)},
    "gate": {"failures": ("Describe",), "questions": ("Write",), "answers": ("Read",), "dead-letters": ("Read",)},
    "subscriber": {"verdicts": ("Read",)},
}
_PURPOSES: Mapping[Role, str] = {
    "worker": "run a worker",
    "harness": "publish events",
    "gate": "ask for a status",
    "subscriber": "read verdicts",
}


def is_denial(error: BaseException) -> bool:
    """Of either client library, or of our own making from one."""
    return "AuthorizationFailed" in f"{type(error).__name__} {error}"


def missing_acls(settings: BrokerSettings, role: Role) -> list[str]:
    """As the broker reports them. Empty if it does not say."""
    needs = {f"{settings.topic_prefix}.{suffix}": operations for suffix, operations in NEEDS[role].items()}
    missing = []
    with suppress(BrokerError), administer(settings, 5) as admin:
        for topic in sorted(admin.describe_topics(list(needs)), key=lambda topic: topic["name"]):
            hidden = topic["error_code"] == errors.TopicAuthorizationFailedError.errno
            allowed = {name.replace("_", "").lower() for name in topic.get("authorized_operations") or ()}
            lacking = [each for each in needs[topic["name"]] if each.lower() not in allowed]
            if lacking and (hidden or allowed):
                missing.append(f"{' and '.join(lacking)} on the topic {topic['name']}")
    return missing


def explained(settings: BrokerSettings, role: Role, error: BaseException) -> str:
    """Any error of a client library or BrokerError, in words that say what to mend. A denial names the ACLs."""
    if not is_denial(error):
        return str(error if isinstance(error, BrokerError) else settings.failure(error))
    kind = f"{type(error).__name__} {error}"
    if "GroupAuthorization" in kind:
        missing = [f"Read on the group {settings.topic_prefix}"]
    elif "ClusterAuthorization" in kind:
        missing = missing_acls(settings, role) or ["IdempotentWrite on the cluster, which brokers before 2.8 ask for"]
    else:
        needs = (f"{' and '.join(each)} on {settings.topic_prefix}.{name}" for name, each in NEEDS[role].items())
        missing = missing_acls(settings, role) or [f"one of these: {'; '.join(needs)}"]
    return f"Kafka's ACLs do not let this account {_PURPOSES[role]}. It lacks {'; '.join(missing)}."
