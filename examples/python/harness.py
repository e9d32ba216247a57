"""A test harness that reports each hour of testing, and stops at the verdict.

It talks to STOPLINE_URL, or through Kafka if STOPLINE_BROKER is set.
"""

import os
import random
import uuid

from stopline.client import BrokerSettings, Client

CAMPAIGN, COMPONENT = "python", "checkout"


def soak_for_an_hour(hour: int) -> int:
    """Stands for the real tests: how many failures there were."""
    return sum(random.Random(f"{hour}/{minute}").random() < 0.05 * 0.8**hour for minute in range(60))


def connect() -> Client:
    if address := os.environ.get("STOPLINE_BROKER"):
        return Client(broker=BrokerSettings(address, os.environ.get("STOPLINE_TOPIC_PREFIX", "stopline")))
    return Client()


def main() -> None:
    names, sitting = {"campaign": CAMPAIGN, "component": COMPONENT}, uuid.uuid4().hex
    with connect() as client, client.subscribe(CAMPAIGN, COMPONENT) as verdicts:
        client.publish({**names, "type": "reset", "policy": {"objective": 0.5, "unit": "hours"}})
        for hour in range(200):
            failures = soak_for_an_hour(hour)
            client.publish({**names, "type": "progress", "elapsed": 1, "failures": failures, "id": f"{sitting}-{hour}"})
            status = client.status(CAMPAIGN, COMPONENT)
            if status is not None and status.decision != "continue":
                break
        # Any other process can follow the same run.
        while verdict := verdicts.next(timeout=30):
            print(f"{verdict.trigger:>8}  {verdict.summary}")
            if verdict.decision != "continue":
                break


if __name__ == "__main__":
    main()
