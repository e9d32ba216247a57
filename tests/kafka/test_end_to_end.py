"""Events from any client, in; verdicts, dead letters and metrics, out."""

import base64
import json
import subprocess

import pytest
from kafka import TopicPartition

from stopline.analysis import analyze
from stopline.contract.limits import MAX_DEAD_LETTER_BYTES
from stopline.contract.policies import Policy
from stopline.wire.inquirer import Inquirer, NoAnswer
from tests.kafka.rig import Rig, json_lines, stopline
from tests.support.needs import PAPERS, need, shared
from tests.support.service import PATIENCE, Service, wait_until

pytestmark = pytest.mark.kafka

GROWTH = '[[policy]]\nmatch = "*"\nobjective = 0.05\n'


@pytest.fixture(scope="module")
def running(broker, tmp_path_factory):
    with Rig(broker, tmp_path_factory.mktemp("end-to-end")) as rig:
        yield rig, rig.worker(policy=GROWTH).start()


@pytest.mark.parametrize("name", ["xie", "sys1", "tohma"])
def test_published_data_gives_the_same_verdicts_on_kafka_embedded_and_offline(running, tmp_path, name):
    need("promtool")
    rig, worker = running
    file = PAPERS / "xie.csv" if name == "xie" else shared(f"data/failures/{name}.csv")
    offline = analyze(json_lines(stopline("publish", file, "--dry-run")), Policy(match="*", objective=0.05))
    expected = [verdict.model_dump(mode="json") for verdict in offline.verdicts]
    assert len(expected) > 5

    with Service(tmp_path, policy=GROWTH) as embedded, embedded.stream() as stream:
        assert stopline("publish", file, "--url", embedded.url).returncode == 0
        assert stream.take(len(expected)) == expected

    assert stopline("publish", file, "--broker", rig.broker.address, "--topic-prefix", rig.prefix).returncode == 0
    status = worker.status("default", name)
    assert [status] == json_lines(stopline("analyze", file, "--policy", worker.policy_file, "--json"))
    records = [record for record in rig.read(rig.topics.verdicts) if record.key == f"default/{name}".encode()]
    assert [json.loads(record.value) for record in records] == expected

    metrics, labels = worker.metrics(), f'campaign="default",component="{name}"'
    assert metrics[f"stopline_failures_total{{{labels}}}"] == status["failures"]
    assert metrics[f'stopline_verdict{{{labels},decision="{status["decision"]}"}}'] == 1
    subprocess.run(["promtool", "check", "metrics"], input=worker.request("GET", "/metrics").body, check=True)


def test_a_verdict_is_a_binary_cloud_event(running):
    rig, worker = running
    worker.post({"campaign": "ce", "component": "naïve/x"})
    worker.status("ce")
    (record,) = [record for record in rig.read(rig.topics.verdicts) if record.key == "ce/naïve/x".encode()]
    assert {name: value.decode() for name, value in record.headers} == {
        "ce_specversion": "1.0",
        "ce_id": json.loads(record.value)["id"],
        "ce_source": f"/stopline/{rig.topics.verdicts}",
        "ce_type": "stopline.verdict",
        "ce_subject": "ce/naïve/x",
        "content-type": "application/json",
    }


@pytest.mark.parametrize("codec", ["gzip", "snappy", "lz4", "zstd"])
def test_every_codec_counts_from_kafka_python_and_librdkafka(running, codec):
    need("kcat")
    rig, worker = running
    event = json.dumps({"component": codec, "elapsed": 1}).encode()
    producer = rig.producer(compression_type=codec, linger_ms=50)
    for delivery in [producer.send(rig.topics.failures, event) for _ in range(50)]:
        delivery.get(PATIENCE)
    kcat = ["kcat", "-P", "-b", rig.broker.address, "-t", rig.topics.failures, "-X", f"compression.codec={codec}"]
    subprocess.run(kcat, input=(event + b"\n") * 50, check=True)
    assert worker.status("default", codec)["failures"] == 100


def test_a_bad_record_is_a_dead_letter_and_the_next_one_counts(running):
    rig, worker = running
    before = worker.status("bad")["unattributed_dead_letters"]
    bad = [
        (b"{nope", "not JSON"),
        (b"\xff\xfe", "not UTF-8"),
        (b"", "empty"),
        (None, "empty"),
        (b'{"at": 1}', "'component' is required"),
        (b"[" * 5000, "nested"),
    ]
    for value, _ in bad:
        rig.send(value, {"campaign": "bad", "component": "x"}, key=b"\xff")
    rig.send({"campaign": "bad", "component": "x"}, headers=[("stopline-envelope", b"mine")])
    rig.send({"campaign": "bad", "component": "x"}, headers=[("traceparent", b"00")])

    campaign = worker.status("bad")
    assert campaign["unattributed_dead_letters"] - before == len(bad)
    assert [(each["failures"], each["refused"]) for each in campaign["components"]] == [(len(bad) + 1, 1)]
    letters = [json.loads(record.value) for record in rig.read(rig.topics.dead_letters)][-len(bad) - 1 :]
    for letter, (value, cause) in zip(letters, bad, strict=False):
        assert cause in letter["cause"]
        assert base64.b64decode(letter["original_base64"]) == (value or b"")
        _, partition, offset = letter["origin"].split("/")
        assert rig.read(rig.topics.failures, int(partition), int(offset))[0].value == value
    assert "for workers only" in letters[-1]["cause"]


def test_a_record_at_the_brokers_limit_still_fits_its_dead_letter(running):
    rig, worker = running
    rig.send(b"x" * 1_040_000, key="huge/x")
    assert worker.status("huge", "x")["refused"] == 1
    with Inquirer(rig.settings, PATIENCE) as inquirer:
        (letter,) = inquirer.dead_letters(1)
    assert letter.truncated and letter.original == b"x" * MAX_DEAD_LETTER_BYTES


def test_only_committed_transactions_count_and_an_open_one_withholds_the_answer(running):
    rig, worker = running
    producer, event = rig.producer(transactional_id=rig.prefix), b'{"campaign": "txn", "component": "x"}'
    producer.init_transactions()

    def begin(failures):
        producer.begin_transaction()
        for delivery in [producer.send(rig.topics.failures, event) for _ in range(failures)]:
            delivery.get(PATIENCE)

    for failures, finish in ((1, "commit"), (10, "abort"), (2, "commit"), (20, "abort")):
        begin(failures)
        getattr(producer, f"{finish}_transaction")()
    assert worker.status("txn", "x")["failures"] == 3

    begin(100)
    worker.post(json.loads(event))  # acknowledged, but behind the open transaction
    with Inquirer(rig.settings, timeout=1.5) as inquirer, pytest.raises(NoAnswer, match="open transaction"):
        inquirer.status("txn/x")
    producer.abort_transaction()
    assert worker.status("txn", "x")["failures"] == 4
    end = rig.admin.list_partition_offsets({TopicPartition(rig.topics.failures, 0): -1}).popitem()[1].offset
    wait_until(lambda: rig.committed() == {0: end}, "the commit to pass the transaction's marker")


def test_an_event_posted_once_counts_once_though_its_acknowledgement_is_lost(running):
    _, worker = running
    (worker.folder / "lose-ack").touch()
    worker.post({"campaign": "ack", "component": "x"})
    assert not (worker.folder / "lose-ack").exists()
    assert worker.status("ack", "x")["failures"] == 1


def test_posting_works_again_after_the_broker_has_refused(running):
    rig, worker = running
    rig.configure(rig.topics.failures, max_message_bytes=80)
    answer = worker.request("POST", "/v1/events", {"campaign": "again", "component": "x"})
    rig.configure(rig.topics.failures, max_message_bytes=1048588)
    assert answer.status == 503
    worker.post({"campaign": "again", "component": "x"})
    assert worker.status("again", "x")["failures"] == 1


def test_a_campaign_larger_than_a_record_is_answered_through_the_broker(running):
    rig, worker = running
    names = [base64.b64encode(bytes(hash((each, byte)) % 256 for byte in range(150))).decode() for each in range(2500)]
    worker.post(*({"campaign": "wide", "component": name} for name in names))
    with Inquirer(rig.settings, PATIENCE) as inquirer:
        assert inquirer.campaign("wide").model_dump(mode="json") == worker.status("wide")
        assert inquirer.record(f"wide/{names[0]}").status.failures == 1
        assert inquirer.status("wide/unknown") is None
        assert "wide" in inquirer.campaigns().campaigns
    assert max(len(record.value) for record in rig.read(rig.topics.answers)) > 256 * 1024


@pytest.mark.parametrize("codec", ["none", "zstd"])
def test_a_header_whose_name_is_not_utf_8_does_not_matter(running, codec):
    need("kcat")
    rig, worker = running
    event = {"campaign": "header", "component": codec}
    kcat = ["kcat", "-P", "-b", rig.broker.address, "-t", rig.topics.failures, "-X", f"compression.codec={codec}"]
    subprocess.run([*kcat, "-H", "größe=1".encode("latin-1")], input=f"{json.dumps(event)}\n".encode() * 20, check=True)
    rig.send(event)
    assert worker.status("header", codec)["failures"] == 21
