"""The faults of a cluster of three. Two workers must come through each, and neither may exit."""

import json
import signal
import time
from contextlib import suppress
from functools import partial

from kafka.errors import KafkaError

from stopline.client import Client
from stopline.contract.events import Event
from stopline.wire.admin import administer
from stopline.wire.errors import BrokerError
from tests.kafka.load import CAMPAIGN
from tests.support.service import wait_until

RECOVERY_SECONDS = 30  # from Kafka's own failover until every worker takes events and gives a fresh status

POSTED = {"campaign": CAMPAIGN, "component": "posted", "type": "progress", "elapsed": 1, "failures": 1, "id": "once"}


def with_two_workers(*faults):
    def deal(trial):
        assert trial.worker.stop() == 0
        workers = [trial.new_worker(session=10).start() for _ in range(2)]  # the default, as they are timed
        for worker in workers:
            trial.wait_for_progress(worker)
        trial.load.unchecked.append((None, None, json.dumps(POSTED).encode()))
        for fault in faults:
            fault(trial, workers)
        trial.rig.broker.start()
        wait_until_in_sync(trial)
        assert [worker.alive and worker.stop() == 0 for worker in workers] == [True, True]
        trial.worker = trial.new_worker().start()

    return deal


def partitions(trial):
    """Of the service's topics and the groups', as a broker that answers has them. None if none does."""
    with suppress(BrokerError, KafkaError), administer(trial.rig.settings, 3) as admin:
        topics = admin.describe_topics([*trial.rig.topics, "__consumer_offsets"])
        return {(topic["name"], each["partition_index"]): each for topic in topics for each in topic["partitions"]}
    return None


def wait_for_partitions(trial, condition, what, **pacing):
    wait_until(lambda: (found := partitions(trial)) and all(map(condition, found.values())), what, **pacing)


def wait_until_in_sync(trial):
    wait_for_partitions(trial, lambda each: len(each["isr_nodes"]) == 3, "every replica to be in sync", pause=0.5)


def leader(trial, topic):
    """The node, and its broker."""
    node = wait_until(partial(partitions, trial))[topic, 0]["leader_id"]
    return node, trial.rig.broker.brokers[node - 1]


def answers(worker):
    assert worker.alive, worker.output
    taken = worker.request("POST", "/v1/events", POSTED).status == 202
    return taken and all(worker.request("GET", path).status == 200 for path in (f"/v1/status/{CAMPAIGN}", "/-/ready"))


def time_recovery(trial, workers, fault, done):
    """From the moment that every partition is `done`."""
    wait_for_partitions(trial, done, "Kafka's failover")
    began = time.monotonic()
    for worker in workers:
        wait_until(partial(answers, worker), "the worker to answer again")
    trial.recoveries.append((fault, time.monotonic() - began))


def led_without(node):
    return lambda each: each["leader_id"] not in (node, -1) and node not in each["isr_nodes"]


def rolling_restart(trial, workers):
    for node, broker in enumerate(trial.rig.broker.brokers, 1):
        broker.stop()
        time_recovery(trial, workers, "a stopped broker", led_without(node))
        trial.rig.broker.start()
        wait_until_in_sync(trial)


def kill_leader(trial, workers):
    node, broker = leader(trial, trial.rig.topics.failures)
    broker.kill()
    time_recovery(trial, workers, "a killed leader", led_without(node))


def hang(topic, trial, workers):
    """It stays in the list of bootstrap servers, and new clients and workers must get past it."""
    node, broker = leader(trial, topic or trial.rig.topics.failures)
    broker.process.send_signal(signal.SIGSTOP)
    try:
        time_recovery(trial, workers, f"a hung {'coordinator' if topic else 'leader'}", led_without(node))
        for _ in range(9):
            with Client(broker=trial.rig.settings) as client:
                client.publish([Event(**POSTED)])
        assert trial.new_worker().start().stop() == 0
    finally:
        broker.process.send_signal(signal.SIGCONT)
    wait_until_in_sync(trial)


def too_few_replicas(trial, workers):
    """With a broker down, the input takes events, but the verdicts and the state cannot be written."""
    rig, brokers = trial.rig, trial.rig.broker.brokers
    if all(broker.process for broker in brokers):
        trial.rng.choice(brokers).stop()
    for topic in (rig.topics.verdicts, rig.topics.state):
        rig.configure(topic, min_insync_replicas=3)

    def is_held_up(worker):
        """The words alone may date from the broker's going down, when a write was held up only briefly."""
        return "fewer replicas are in sync" in worker.output and worker.request("GET", "/-/ready").status == 503

    for worker in workers:
        wait_until(partial(is_held_up, worker), "the worker to say why, and not to be ready")
        wait_until(lambda worker=worker: worker.metrics()["stopline_retrying_writes"], "the metric to show it")
    rig.broker.start()
    time_recovery(trial, workers, "too few replicas", lambda each: len(each["isr_nodes"]) == 3)
    for topic in (rig.topics.verdicts, rig.topics.state):
        rig.configure(topic, min_insync_replicas=2)


CLUSTER_FAULTS = {
    "cluster: rolling restart": with_two_workers(rolling_restart),
    "cluster: killed leader": with_two_workers(kill_leader),
    "cluster: hung leader": with_two_workers(partial(hang, None)),
    "cluster: hung coordinator": with_two_workers(partial(hang, "__consumer_offsets")),
    "cluster: under min ISR": with_two_workers(too_few_replicas),
}
in_short = with_two_workers(partial(hang, None), kill_leader, too_few_replicas)
