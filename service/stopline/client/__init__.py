"""Publish events, ask for statuses and subscribe to verdicts, over HTTP or Kafka.

The names in `__all__` are public. Importing them loads neither Faust, numpy nor scipy.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from stopline.client.errors import NoAnswer, NotDelivered, RequestRefused
from stopline.client.session import Client
from stopline.client.subscription import Subscription
from stopline.contract.events import Event
from stopline.contract.policies import Policy

if TYPE_CHECKING:
    from stopline.client.rig import Rig
    from stopline.contract.dead_letters import DeadLetter
    from stopline.contract.status import CampaignStatus, Status, Verdict
    from stopline.wire.settings import BrokerSettings

__all__ = [
    "BrokerSettings",
    "CampaignStatus",
    "Client",
    "DeadLetter",
    "Event",
    "NoAnswer",
    "NotDelivered",
    "Policy",
    "RequestRefused",
    "Rig",
    "Status",
    "Subscription",
    "Verdict",
]

# A process that only publishes need not pay for defining these.
_ON_FIRST_USE = {
    "BrokerSettings": "stopline.wire.settings",
    "CampaignStatus": "stopline.contract.status",
    "DeadLetter": "stopline.contract.dead_letters",
    "Rig": "stopline.client.rig",
    "Status": "stopline.contract.status",
    "Verdict": "stopline.contract.status",
}


def __getattr__(name: str) -> Any:
    if name not in _ON_FIRST_USE:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_ON_FIRST_USE[name]), name)
