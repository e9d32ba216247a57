"""Several partitions, and several workers."""

import json
import subprocess
import zlib
from concurrent.futures import ThreadPoolExecutor

import pytest

from stopline.wire.inquirer import Inquirer
from stopline.wire.records import home_partition
from tests.kafka.rig import Rig
from tests.support.needs import need
from tests.support.service import PATIENCE, wait_until

pytestmark = pytest.mark.kafka


@pytest.fixture(scope="module")
def pair(broker, tmp_path_factory):
    with Rig(broker, tmp_path_factory.mktemp("pair"), partitions=4) as rig:
        workers = [rig.worker(session=10), rig.worker(session=10)]
        with ThreadPoolExecutor() as pool:  # together, so that they race to create the topics
            list(pool.map(lambda worker: worker.start(), workers))
        wait_until(lambda: all(len(worker.assignments[-1]) == 2 for worker in workers), "the partitions to be shared")
        yield rig, workers


def failures(worker, campaign):
    return {each["component"]: each["failures"] for each in worker.status(campaign)["components"]}


def test_events_from_librdkafka_are_forwarded_and_count_once(pair):
    need("kcat")
    rig, workers = pair
    keys = [f"crc/c{number}" for number in range(12)]
    assert sum(zlib.crc32(key.encode()) % 4 != home_partition(key, 4) for key in keys) > 4
    lines = [
        f"{key}|" + json.dumps({"campaign": "crc", "component": key[4:], "at": at}) for at in range(20) for key in keys
    ]
    kcat = ["kcat", "-P", "-b", rig.broker.address, "-t", rig.topics.failures, "-K", "|"]
    subprocess.run(kcat, input="\n".join(lines).encode(), check=True)
    for worker in workers:
        assert failures(worker, "crc") == {key[4:]: 20 for key in keys}
        assert not any("late_failures" in json.dumps(each["signals"]) for each in worker.status("crc")["components"])
    assert sum(worker.metrics()['stopline_events_total{outcome="forwarded"}'] for worker in workers) > 80


def test_a_status_waits_for_events_that_are_being_forwarded(pair):
    rig, workers = pair
    beat = {"component": rig.component_on(0, "fresh"), "type": "progress", "elapsed": 1, "failures": 1}
    with Inquirer(rig.settings, PATIENCE) as inquirer:
        for turn in range(1, 7):
            rig.send([beat] * 3000, partition=1 + turn % 3)
            if turn % 3:
                assert workers[turn % 2].status("default", beat["component"])["failures"] == 3000 * turn
            else:
                assert inquirer.status(f"default/{beat['component']}").failures == 3000 * turn


def test_a_keyless_array_reaches_each_of_its_components(pair):
    rig, workers = pair
    beats = [
        {"campaign": "mixed", "component": f"c{n}", "type": "progress", "elapsed": 1, "failures": n} for n in range(9)
    ]
    for partition in range(4):
        rig.send(beats, partition=partition)
    assert failures(workers[0], "mixed") == {f"c{n}": 4 * n for n in range(9)}


def test_an_event_without_its_key_is_refused_and_weighs_once_on_its_owner(pair):
    rig, workers = pair
    name = rig.component_on(2, "unkeyed")
    for partition in range(4):
        rig.send({"component": name, "type": "progress", "at": 100, "failures": 3}, partition=partition)
    rig.send({"component": name, "at": 1}, key="default/another")
    rig.send(b"{broken", key=f"default/{name}", partition=1)
    assert workers[0].request("POST", "/v1/events", {"component": name, "at": "x"}).status == 400
    for worker in workers:
        status = worker.status("default", name)
        assert (status["decision"], status["exposure"], status["refused"]) == ("continue", 0, 15)
    letters = [each for each in workers[1].get("/v1/dead-letters")["dead_letters"] if each["component"] == name]
    assert len(letters) == 7
    assert sum(f"needs the key 'default/{name}'" in each["cause"] for each in letters) == 5


def test_dead_letters_that_name_no_component_are_counted_across_workers(pair):
    rig, workers = pair
    for partition in range(4):
        rig.send(b"?", partition=partition)
    assert [worker.status("any")["unattributed_dead_letters"] for worker in workers] == [4, 4]


def test_metrics_come_from_the_owner_alone(pair):
    rig, workers = pair
    names = {partition: rig.component_on(partition, "owned") for partition in range(4)}
    workers[0].post(*({"component": name} for name in names.values()))
    workers[1].status("default")
    for worker in workers:
        series = 'stopline_failures_total{{campaign="default",component="{}"}}'
        shown = {partition for partition, name in names.items() if series.format(name) in worker.metrics()}
        assert shown == worker.assignments[-1]


def test_through_a_rebalance_a_worker_stays_ready_and_keeps_its_metrics(rig):
    rig.partitions = 2
    staying, dying = workers = [rig.worker(session=6).start() for _ in range(2)]
    wait_until(lambda: all(len(worker.assignments[-1]) == 1 for worker in workers), "the partitions to be shared")
    (mine,) = staying.assignments[-1]
    staying.post({"component": rig.component_on(mine)})
    staying.status("default")
    joined = len(staying.assignments)
    dying.kill()
    rig.worker().launch()  # its join holds the group in a rebalance until the dead one's session ends

    def rebalanced():
        assert staying.request("GET", "/-/ready").status == 200
        assert staying.metrics()["stopline_live_components"] >= 1 or len(staying.assignments) > joined
        return len(staying.assignments) > joined

    wait_until(rebalanced, "the rebalance")


def test_any_worker_sees_the_lag_of_a_partition_whose_owner_has_died(rig):
    owner = rig.worker(session=600).start()
    rig.send({"component": "x"})
    wait_until(lambda: rig.committed() == {0: 1}, "a checkpoint")
    owner.kill()
    rig.send(*[{"component": "x"}] * 5)
    other = rig.worker().start(wait=False)  # it can join only once the dead one's session has ended
    wait_until(lambda: other.metrics().get('stopline_group_lag_records{partition="0"}') == 5, "the lag to show")
    assert other.assignments == []


def test_a_standby_answers_and_takes_over_without_waiting_for_a_session_to_end(rig):
    workers = [rig.worker(session=600, checkpoint=600).start() for _ in range(2)]
    wait_until(lambda: len(workers[0].assignments) == 2, "the rebalance")
    standby, owner = sorted(workers, key=lambda worker: len(worker.assignments[-1]))
    standby.post({"component": "x"}, {"component": "x"})
    assert standby.status("default", "x")["failures"] == 2

    assert owner.stop() == 0
    assert rig.committed() == {0: 1}
    assert len(rig.members()) == 1
    assert standby.status("default", "x")["failures"] == 2
    assert standby.metrics()['stopline_events_total{outcome="counted"}'] == 0  # nothing was replayed
