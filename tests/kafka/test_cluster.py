"""Three brokers: the short form of the soak's faults, and topics as a cluster makes them."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial

import pytest

from stopline.client import Client
from stopline.contract.events import Event
from stopline.wire.topic_checks import check_topics
from stopline.wire.topics import ensure_topics
from tests.kafka import cluster_faults
from tests.kafka.faults import Trial
from tests.kafka.rig import Rig
from tests.support.broker import QUICK_FAILOVER, Cluster
from tests.support.needs import need

pytestmark = pytest.mark.kafka


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    need("java", "mvn")
    properties = QUICK_FAILOVER | {"default.replication.factor": "1"}  # as Kafka comes
    with Cluster(tmp_path_factory.mktemp("cluster"), properties) as running:
        yield running


@pytest.fixture
def rig(cluster, tmp_path):
    with Rig(cluster, tmp_path) as made:
        yield made


def test_workers_that_create_the_topics_at_once_all_find_them(rig):
    create = partial(ensure_topics, partitions=3, replication_factor=3)
    with ThreadPoolExecutor(8) as pool:
        found = list(pool.map(create, [replace(rig.settings, topic_prefix=f"{rig.prefix}-{n // 2}") for n in range(8)]))
    assert found[::2] == found[1::2] and {len(each) for each in found} == {6}


def test_an_input_that_a_client_makes_first_is_replicated(rig):
    with Client(broker=rig.settings) as client:
        client.publish([Event(component="x")])
    facts = ensure_topics(rig.settings, replication_factor=3)
    assert facts[rig.topics.failures].replicas == 3
    assert check_topics(rig.settings, facts, 3, cleanup_checked=False) == []


def test_an_input_with_the_brokers_defaults_is_warned_of(rig):
    rig.admin.create_topics([rig.topics.failures], wait_for_metadata=True)  # as auto-creation would
    facts = ensure_topics(rig.settings, replication_factor=3)
    (warning,) = check_topics(rig.settings, facts, 3, cleanup_checked=False)
    assert rig.topics.failures in warning and "replication factor of 1" in warning and "7 days" in warning
    rig.configure(rig.topics.verdicts, min_insync_replicas=1, unclean_leader_election_enable="true", retention_ms=10**6)
    _, warning = check_topics(rig.settings, facts, None, cleanup_checked=False)
    assert "min.insync.replicas=2" in warning and "unclean" in warning and "days" not in warning


def test_counts_and_verdicts_are_exact_through_each_fault_of_a_cluster(rig):
    trial = Trial(rig, seed=3, rate=200)
    trial.undergo(cluster_faults.in_short)
    assert len(trial.recoveries) == 3
