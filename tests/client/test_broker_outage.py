import gc

import pytest
from kafka import KafkaConsumer, TopicPartition

from stopline.client import Client, NotDelivered
from tests.support.broker import Broker
from tests.support.needs import need

pytestmark = [pytest.mark.kafka, pytest.mark.filterwarnings("error::pytest.PytestUnraisableExceptionWarning")]


def test_an_undelivered_event_is_reported_and_never_turns_up_later(tmp_path):
    need("java", "mvn")
    with Broker(tmp_path) as broker, Client(broker=broker.address) as client:
        client.publish({"component": "before"})
        broker.stop()
        client.timeout = 0.5
        with pytest.raises(NotDelivered, match=broker.address):
            client.publish({"component": "during"})
        gc.collect()
        broker.start()
        client.timeout = 60
        client.publish({"component": "after"})

        consumer = KafkaConsumer(bootstrap_servers=broker.address, auto_offset_reset="earliest")
        consumer.assign([TopicPartition("stopline.failures", 0)])
        assert [next(consumer).key for _ in range(2)] == [b"default/before", b"default/after"]
        consumer.close()
