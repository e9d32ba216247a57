"""A seeded, endless campaign for the fault suite, sent as clients of every kind would send it."""

import json
import random
import threading
import time
import zlib
from itertools import count

from stopline.wire.records import home_partition
from tests.support.lab_events import SILENT_POLICY, falling_silent, lab
from tests.support.service import PATIENCE

CAMPAIGN = "soak"
POLICY = SILENT_POLICY + '[[policy]]\nmatch = "*"\nobjective = 0.2\n'
STEADY = 24  # components that stay for the whole campaign


def records(seed, partitions):
    """Each record as (partition, key, value). Most events have no id, so that one counted twice would show."""
    rng, clocks = random.Random(seed), {}

    def keyed(name, value):
        # Half of the components come from a client that partitions as librdkafka does.
        key = f"{CAMPAIGN}/{name}"
        by_crc = zlib.crc32(name.encode()) % 2
        partition = zlib.crc32(key.encode()) % partitions if by_crc else home_partition(key, partitions)
        return partition, key.encode(), json.dumps(value).encode()

    def event(name, **fields):
        return {"campaign": CAMPAIGN, "component": name, **fields}

    def failure(name, **fields):
        clocks[name] = at = clocks.get(name, 0) + rng.expovariate(1) * (1 + clocks.get(name, 0) ** 0.5 / 10)
        return event(name, at=at, **fields)

    labs = [lab(rng, f"lab-{number}") for number in range(4)]
    for number in count():
        name, draw = f"steady-{rng.randrange(STEADY)}", rng.random()
        if number % 200 == 0:  # a new run, so there is always a policy to record
            yield keyed(f"brief-{number}", failure(f"brief-{number}"))
            if number:
                yield keyed(f"brief-{number - 200}", event(f"brief-{number - 200}", type="close"))
        elif number % 1000 == 100:
            yield keyed(f"silent-{number}", [{"campaign": CAMPAIGN, **each} for each in falling_silent(number)])
        elif draw > 0.8:
            fields = next(rng.choice(labs))
            yield keyed(fields["component"], {"campaign": CAMPAIGN, **fields})
        elif draw < 0.15:  # all alike, since their order across partitions is not fixed
            beat = event(f"rigs-{rng.randrange(4)}", type="progress", elapsed=0.25, failures=1)
            yield rng.randrange(partitions), None, json.dumps(beat).encode()
        elif draw < 0.153:
            yield rng.randrange(partitions), None, b"\xff not an event"
        elif draw < 0.156:
            yield keyed(name, event(name, at=-1))
        elif draw < 0.1562:
            yield keyed(name, event(name, type="reset", at=clocks.get(name, 0)))
        elif draw < 0.17:
            yield keyed(name, [failure(name) for _ in range(3)])
        elif draw < 0.2:
            sent_twice = keyed(name, failure(name, id=f"e{number}"))
            yield from (sent_twice, sent_twice)
        else:
            yield keyed(name, failure(name))


class Load:
    """Sends at a steady rate while inside `with`. On leaving, all that it sent is acknowledged."""

    def __init__(self, rig, seed, rate):
        self._topic, self._rate, self._records = rig.topics.failures, rate, records(seed, rig.partitions)
        self._producer = rig.producer(
            linger_ms=5,
            delivery_timeout_ms=600_000,
            max_block_ms=600_000,
            request_timeout_ms=6000,
            kafka_client=rig.settings.kafka_python()["kafka_client"],
            max_in_flight_requests_per_connection=1,
        )
        self._stop, self._deliveries = threading.Event(), []
        self.unchecked = []  # records that the checker has not yet taken

    def __enter__(self):
        self._stop.clear()
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()

    def __exit__(self, error, *_):
        self._stop.set()
        self._thread.join()
        if error is None:
            self.flush()

    def send(self, how_many):
        for _ in range(how_many):
            partition, key, value = record = next(self._records)
            self._deliveries.append(self._producer.send(self._topic, value, key, partition=partition))
            self.unchecked.append(record)

    def flush(self):
        while self._deliveries:
            self._deliveries.pop().get(PATIENCE)

    def _run(self):
        due = time.monotonic()
        while not self._stop.wait(max(0, due - time.monotonic())):
            self.send(self._rate // 50)
            due = max(due + 0.02, time.monotonic() - 0.1)
