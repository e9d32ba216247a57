"""What workers and clients share, as far as it needs no broker."""

import random
import socket
import subprocess
import sys
import threading
from collections import defaultdict

import pytest
from aiokafka.partitioner import DefaultPartitioner
from hypothesis import given
from hypothesis import strategies as st

from stopline.contract.events import Event
from stopline.contract.limits import MAX_RECORD_BYTES
from stopline.contract.parsing import parse_record
from stopline.wire.bootstrap import answering_servers
from stopline.wire.questions import Answer, PendingQuestion
from stopline.wire.records import home_partition, pack
from stopline.wire.settings import BrokerSettings


@pytest.mark.parametrize(
    ("address", "servers"),
    [("a", ["a:9092"]), ("a:1, b.example:2", ["a:1", "b.example:2"]), ("kafka://[::1]:3", ["[::1]:3"])],
)
def test_addresses(address, servers):
    assert BrokerSettings(address).servers == servers


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"address": "me:secret@a:1"}, "HOST:PORT"),
        ({"address": "a:70000"}, "HOST:PORT"),
        ({"topic_prefix": "a b"}, "topic prefix"),
        ({"security_protocol": "TLS"}, "must be one of"),
        ({"security_protocol": "SASL_SSL"}, "needs a username and a password"),
        ({"security_protocol": "SSL", "username": "me", "password": "secret"}, "needs the protocol SASL"),
        ({"username": "me", "password": "secret", "sasl_mechanism": "GSSAPI"}, "mechanism must be"),
        ({"security_protocol": "PLAINTEXT", "ca_file": __file__}, "needs the protocol SSL"),
        ({"ca_file": "absent.pem"}, "CA file absent.pem: No such file"),
        ({"cert_file": __file__}, "cannot use the certificate"),
    ],
)
def test_settings_that_cannot_work_are_refused_without_showing_the_password(settings, words):
    with pytest.raises(ValueError, match=words) as refused:
        BrokerSettings(**{"address": "a:1", **settings})
    assert "secret" not in str(refused.value)


def test_a_password_is_encrypted_unless_told_otherwise_and_never_shown():
    settings = BrokerSettings("a:1", username="me", password="secret")
    assert settings.connection()["security_protocol"] == "SASL_SSL"
    assert settings.ssl_context().check_hostname
    assert "secret" not in repr(settings) + str(settings.failure(OSError("refused")))


@given(st.text(min_size=1), st.integers(1, 64))
def test_a_components_home_is_where_murmur2_clients_send_it(key, count):
    assert home_partition(key, count) == DefaultPartitioner()(key.encode(), list(range(count)), [])


@given(st.lists(st.tuples(st.sampled_from("abc"), st.sampled_from([1, 16_000])), max_size=120))
def test_packing_keeps_each_components_events_in_order_and_records_small(shapes):
    events = [Event(component=name, at=at, detail={"x": "x" * size}) for at, (name, size) in enumerate(shapes)]
    unpacked = defaultdict(list)
    for key, value in pack(events):
        assert len(value) < MAX_RECORD_BYTES // 4
        unpacked[key] += parse_record(value)
    assert unpacked == {key: [each for each in events if each.key == key] for key in {each.key for each in events}}


def test_the_chunks_of_two_owners_answers_are_not_mixed():
    rng = random.Random(0)
    answers = [Answer(campaigns=[rng.randbytes(100).hex() for _ in range(6000)]) for _ in range(2)]
    first, second = (list(answer.chunks(1)) for answer in answers)
    asking = PendingQuestion("campaigns", "", {0: 0, 1: 0})
    assert len(first) > 2
    for chunk in [first[0], *second[1:], first[0]]:
        asking.hear(chunk)
    assert set(asking.unanswered) == {0, 1}
    for chunk in first[1:]:
        asking.hear(chunk)
    assert asking.answers == {1: answers[0]}


def test_a_bootstrap_server_that_hangs_is_passed_over():
    def answer():
        with live.accept()[0] as connection:
            connection.sendall(connection.recv(100))

    with socket.create_server(("127.0.0.1", 0)) as hung, socket.create_server(("127.0.0.1", 0)) as live:
        servers = [f"127.0.0.1:{each.getsockname()[1]}" for each in (hung, live)]
        threading.Thread(target=answer, daemon=True).start()
        assert answering_servers(servers, None, 60) == servers[1:]
        assert answering_servers(servers, None, 0.1) == servers


def test_it_loads_neither_faust_nor_numpy():
    code = "import sys, stopline.wire.inquirer; assert not {'faust', 'aiokafka', 'numpy'} & set(sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)
