"""The faults that a service must come through under load, and the check that follows each."""

import json
import random
import time
import tomllib
from functools import partial

from kafka import TopicPartition

from stopline.analysis import Analysis
from stopline.contract.parsing import parse_record
from stopline.contract.policies import Policy
from tests.kafka.launcher import WRITES
from tests.kafka.load import CAMPAIGN, POLICY, Load
from tests.kafka.rig import SESSION_SECONDS
from tests.support.lab_events import give_up_silent_sources, wait_until_given_up, without_clock
from tests.support.service import wait_until

PARTITIONS = 4


class Trial:
    """A service under load, with `analyze` beside it as the truth. Each fault leaves one worker running."""

    def __init__(self, rig, seed, rate):
        self.rig, self.rng = rig, random.Random(seed)
        self.recoveries = []  # for each failover of Kafka's: its kind, and the seconds until every worker answered
        rig.partitions = PARTITIONS
        rig.create_topics()
        rig.configure(rig.topics.state, segment_ms=2000, min_cleanable_dirty_ratio=0.01, delete_retention_ms=1000)
        self.load = Load(rig, seed, rate)
        self.truth = Analysis([Policy.model_validate(policy) for policy in tomllib.loads(POLICY)["policy"]])
        self.verdicts, self.letters = {}, {}
        self.events = self.verdict_records = self._letter_records = 0
        self.worker = self.new_worker().start()

    def new_worker(self, session=SESSION_SECONDS):
        return self.rig.worker(policy=POLICY, checkpoint=0.5, session=session)

    def undergo(self, fault, at_least=0):
        """One fault under load, with at least so many records sent, and then the check."""
        self.rig.forget_admin()
        with self.load:
            self.wait_for_progress(self.worker)
            fault(self)
            self.wait_for_progress(self.worker)
        self.load.send(at_least - len(self.load.unchecked))
        self.load.flush()
        self.check()

    def wait_for_progress(self, worker):
        def counted():
            assert worker.alive, worker.output
            return worker.metrics()['stopline_events_total{outcome="counted"}']

        before = counted()
        wait_until(lambda: counted() > before, "the worker to count events", pause=0.1)

    def check(self):
        checked = len(self.truth.verdicts)
        for _, key, value in self.load.unchecked:
            for item in parse_record(value, key):
                self.truth.add(item)
                self.events += 1
        self.load.unchecked.clear()
        give_up_silent_sources(self.truth)
        (expected,) = self.truth.campaigns()
        wait_until_given_up(self.worker, CAMPAIGN)
        answer = self.worker.status(CAMPAIGN)
        _same(len(answer["components"]), len(expected.components), "components")
        for status, truth in zip(map(without_clock, answer["components"]), expected.components, strict=True):
            for name, value in truth.model_dump(mode="json").items():
                _same(status[name], value, f"{name} of {truth.key}")
        _same(answer["unattributed_dead_letters"], expected.unattributed_dead_letters, "unattributed dead letters")
        self.verdict_records += self._gather(self.rig.topics.verdicts, self.verdict_records, self.verdicts, "id")
        for verdict in self.truth.verdicts[checked:]:
            _same(json.loads(self.verdicts.get(verdict.id, "null")), verdict.model_dump(), "a verdict")
        _same(len(self.verdicts), len(self.truth.verdicts), "verdicts")
        self._letter_records += self._gather(self.rig.topics.dead_letters, self._letter_records, self.letters, "origin")
        _same(len(self.letters), len(self.truth.dead_letters), "dead letters")
        for worker in self.rig.workers:
            assert "Traceback" not in worker.output, worker.output.partition("Traceback")[2][:3000]

    def _gather(self, topic, start, found, identity):
        records = self.rig.read(topic, start=start)
        for record in records:
            first = found.setdefault(json.loads(record.value)[identity], record.value)
            _same(record.value, first, "a repeat")
        return len(records)

    def replace_worker(self):
        self.worker.kill()
        self.worker = self.new_worker().start()


def _same(found, expected, what):
    assert found == expected, f"{what}: found {found!r}, expected {expected!r}"


def kill_at_random(trial):
    time.sleep(trial.rng.uniform(0, 1))
    trial.replace_worker()


def kill_while_recovering(trial):
    trial.worker.kill()
    starting = trial.new_worker().launch()
    wait_until(lambda: starting.assignments, "the worker to join")
    starting.kill()
    trial.replace_worker()


def kill_at(point, trial):
    trial.worker.trip_at(point)
    assert trial.worker.exit_code() == -9
    trial.replace_worker()


def scale_out_and_in(trial):
    everyone = [trial.worker, trial.new_worker().start(), trial.new_worker().start()]
    for worker in everyone:
        trial.wait_for_progress(worker)
    trial.rng.shuffle(everyone)
    assert everyone.pop().stop() == 0
    everyone.pop().kill()
    trial.worker = everyone.pop()


def freeze(point, trial):
    """The successor takes over and saves newer state, and then the frozen one goes on from where it was."""
    frozen = trial.worker
    frozen.trip_at(point, "freeze") if point else frozen.freeze()
    frozen.wait_until_frozen()
    successor = trial.new_worker().start()
    trial.wait_for_progress(successor)
    before = trial.rig.committed()
    wait_until(lambda: trial.rig.committed() != before, "the successor's checkpoint")
    joined = len(frozen.assignments)
    frozen.wake()
    wait_until(lambda: len(frozen.assignments) > joined, "the woken worker to join again")
    trial.wait_for_progress(frozen)
    frozen.kill()
    trial.worker = successor


def restart_broker(trial):
    trial.rig.broker.restart()


def broker_outage(trial):
    trial.rig.broker.kill()
    time.sleep(SESSION_SECONDS)  # the outage itself, which the broker's start then lengthens
    wait_until(lambda: trial.worker.request("GET", "/-/ready").status == 503, "the worker to notice")
    trial.rig.broker.start()


def refuse_writes(topic, trial):
    name = getattr(trial.rig.topics, topic)
    trial.rig.configure(name, max_message_bytes=80)
    assert f"Kafka refused a write to {name}" in trial.worker.dying_words()
    trial.rig.configure(name, max_message_bytes=1048588)
    trial.replace_worker()


def cold_start(trial):
    """With closed components among them, from compacted state, and with none of the input that the state covers."""
    rig = trial.rig

    def compacted(partition):
        records = rig.read(rig.topics.state, partition)
        return records[0].offset > 0 and len(records) < 0.7 * records[-1].offset

    for partition in range(PARTITIONS):
        wait_until(partial(compacted, partition), "compaction", pause=0.25)
    assert trial.worker.stop() == 0
    rig.admin.delete_records({TopicPartition(rig.topics.failures, each): at for each, at in rig.committed().items()})
    trial.replace_worker()


FAULTS = {
    "kill -9 at a random moment": kill_at_random,
    "kill -9 while recovering": kill_while_recovering,
    # Each write's "after" is also the next one's "before".
    "kill -9 before choices": partial(kill_at, "before-choices"),
    **{f"kill -9 after {write}": partial(kill_at, f"after-{write}") for write in WRITES},
    "scale 1-3-1": scale_out_and_in,
    "freeze at a random moment": partial(freeze, None),
    **{
        f"freeze before {write}": partial(freeze, f"before-{write}")
        for write in ("choices", "forwards", "component", "marker", "tombstones")
    },
    "broker restart": restart_broker,
    "broker outage": broker_outage,
    **{f"refused {topic}": partial(refuse_writes, topic) for topic in ("verdicts", "state", "dead_letters")},
    "cold start": cold_start,
}
