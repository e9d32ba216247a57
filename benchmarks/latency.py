"""From sending an event to reading its verdict, at 1,000 events a second, beside a bare echo."""

import gc
import json
import subprocess
import sys
import threading
import time
from collections import Counter
from contextlib import contextmanager
from functools import cache

import numpy as np

from benchmarks.backlog import check_statuses, check_verdicts, create_topics, producer, reader, waiting, worker
from benchmarks.figures import Measure
from benchmarks.loads import Load

LOAD = Load("live", 200, 100)  # 20 seconds, so several checkpoints, whatever BENCH_SHARE is
_EVENTS_A_SECOND = 1000
_WARM_UP = 1000  # events


def _echo_trips(broker):
    with waiting(broker, []) as prefix:
        create_topics(broker, f"{prefix}.echoes", partitions=1)
        with _echo(broker, prefix):
            return _round_trips(broker, prefix, "echoes")


_warm_up = cache(_echo_trips)  # until its JVM has compiled the path of small requests, the broker cannot keep up


def latency(broker):
    _warm_up(broker)
    gc.freeze()  # a pass over this process's loads would count as latency
    echo = _echo_trips(broker)
    with waiting(broker, []) as prefix, worker(broker, prefix, LOAD) as service:
        with _repeating(lambda: service.request("GET", "/metrics"), every=1):
            ours = _round_trips(broker, prefix, "verdicts")
        check_statuses(service, LOAD)
        check_verdicts(broker, prefix, LOAD)
    yield Measure("Event to verdict: median", " ms"), np.median(ours)
    yield Measure("Event to verdict: median, against a bare echo", "×", at_most=3), np.median(ours) / np.median(echo)
    yield Measure("Event to verdict: 99th percentile", " ms", at_most=100), np.percentile(ours, 99)


@contextmanager
def _echo(broker, prefix):
    command = [sys.executable, "-m", "benchmarks.peers.echo", broker.address, f"{prefix}.failures", f"{prefix}.echoes"]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
        try:
            assert process.stdout.readline() == b"ready\n"
            yield
        finally:
            process.kill()


@contextmanager
def _repeating(action, every):
    stop = threading.Event()

    def repeat():
        while not stop.wait(every):
            action()

    thread = threading.Thread(target=repeat)
    thread.start()
    try:
        yield
    finally:
        stop.set()
        thread.join()


def _round_trips(broker, prefix, output):
    """Milliseconds for each record of the output, from the event that caused it."""
    sender, sent, heard, counts = producer(broker), {}, [], Counter()
    with reader(broker, f"{prefix}.{output}") as consumer:

        def listen():
            if (message := consumer.poll(0.05)) is not None and not message.error():
                heard.append((time.perf_counter(), message.key(), message.value()))

        with _repeating(listen, every=0):
            records, began = LOAD.records, time.perf_counter() + 1
            for number, (key, value) in enumerate(records):
                time.sleep(max(0, began + number / _EVENTS_A_SECOND - time.perf_counter()))
                counts[key] += 1
                sent[key, counts[key]] = time.perf_counter()
                sender.produce(f"{prefix}.failures", value, key)
            assert sender.flush(30) == 0
            time.sleep(2)
    trips, echoed = [], Counter()
    for at, key, value in heard:
        echoed[key] += 1
        cause = sent[key, json.loads(value).get("failures", echoed[key])]
        if cause > began + _WARM_UP / _EVENTS_A_SECOND:
            trips.append(1000 * (at - cause))
    assert len(trips) > LOAD.events / 5
    return trips
