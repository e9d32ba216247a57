"""A worker that cannot go on says why and exits non-zero."""

import pytest
from kafka import TopicPartition

from stopline.storage.codec import FORMAT
from tests.support.service import PATIENCE

pytestmark = pytest.mark.kafka

EVENT = {"component": "x", "type": "progress", "elapsed": 1, "failures": 1}


@pytest.fixture
def worker(rig):
    """Running, with three events counted."""
    worker = rig.worker().start()
    rig.send(EVENT, EVENT, EVENT)
    assert worker.status("default", "x")["failures"] == 3
    return worker


def expire(rig, offset):
    rig.admin.delete_records({TopicPartition(rig.topics.failures, 0): offset})


def test_input_that_expired_before_it_was_counted(rig, worker):
    worker.stop()
    rig.send(EVENT, EVENT)
    expire(rig, 4)
    words = worker.launch().dying_words()
    assert "Events expired before they were counted" in words
    assert "begins at offset 4, and the state ends at 3" in words


def test_input_that_expires_under_a_running_worker(rig):
    worker = rig.worker(session=30).start()
    worker.trip_at("before-verdicts", "freeze")
    rig.send(EVENT)
    worker.wait_until_frozen()
    rig.send(*[b" " * 900_000] * 3)  # more than one fetch, as the next is already on its way
    expire(rig, 4)
    worker.wake()
    assert "Events expired before they were counted" in worker.dying_words()


def test_a_changed_partition_count(rig, worker):
    rig.admin.create_partitions({rig.topics.failures: 2})
    assert f"partition count of {rig.topics.failures} changed from 1 to 2" in worker.dying_words()
    assert "changed from 1 to 2" in worker.launch().dying_words()
    rig.admin.create_partitions({rig.topics.state: 2})
    assert "changed from 1 to 2" in worker.launch().dying_words()


def test_a_recreated_input_topic_even_if_it_has_grown_as_long(rig, worker):
    rig.delete_topic(rig.topics.failures)
    assert "was deleted or recreated" in worker.dying_words()
    rig.create_topics()
    producer = rig.producer()
    for _ in range(5):
        producer.send(rig.topics.failures, b'{"component": "y"}').get(PATIENCE)
    assert "was deleted or recreated" in worker.launch().dying_words()


def test_lost_state_and_the_remedy_that_it_names(rig, worker):
    assert worker.stop() == 0
    rig.delete_topic(rig.topics.state)
    assert "State was lost" in worker.launch().dying_words()
    rig.admin.delete_groups([rig.prefix])
    assert worker.start().status("default", "x")["failures"] == 3


def test_state_that_is_newer_or_damaged(rig, worker):
    assert worker.stop() == 0
    (saved,) = [each for each in rig.read(rig.topics.state) if each.key == b"2/component/3/default/x"]
    newer_component = b"\0" + (FORMAT + 1).to_bytes(2, "little") + saved.value[3:]
    for key, value, words in [
        (b"3/anything", b"?", "format 3, and this release reads up to 2; upgrade Stopline"),
        (b"3/anything", None, None),
        (saved.key, newer_component, "upgrade Stopline"),
        (saved.key, saved.value[:-1], "is damaged"),
    ]:
        rig.send(value, key=key, topic=rig.topics.state)
        assert words is None or words in worker.launch().dying_words()


def test_topics_that_would_clean_away_what_is_needed(rig):
    rig.create_topics()
    rig.configure(rig.topics.state, cleanup_policy="compact,delete")
    assert f"{rig.topics.state} has cleanup.policy=compact,delete" in rig.worker().launch().dying_words()


def test_a_cleanup_policy_that_is_changed_under_a_running_worker(rig, worker):
    rig.configure(rig.topics.failures, cleanup_policy="compact")
    words = worker.dying_words()
    assert f"{rig.topics.failures} has cleanup.policy=compact" in words and "already have removed failures" in words


def test_topics_made_beforehand_with_unequal_partition_counts(rig):
    state = {"num_partitions": 1, "configs": {"cleanup.policy": "compact"}}
    rig.admin.create_topics({rig.topics.failures: {"num_partitions": 3}, rig.topics.state: state})
    words = rig.worker().launch().dying_words()
    assert f"{rig.topics.failures} has 3 and {rig.topics.state} has 1" in words and "changed" not in words


def test_a_session_timeout_that_the_broker_refuses(rig):
    assert "refuses this --session-timeout" in rig.worker(session=7200).launch().dying_words()


def test_a_transaction_that_hangs(rig):
    worker = rig.worker(env={"STALL_SECONDS": "5"}).start()
    producer = rig.producer(transactional_id=rig.prefix, transaction_timeout_ms=600_000)
    producer.init_transactions()
    producer.begin_transaction()
    producer.send(rig.topics.failures, b"{}").get(PATIENCE)
    assert "has been stuck at offset 0" in worker.dying_words()
    producer.abort_transaction()
