"""Memory and the state topic level off past the component limit: python -m tests.kafka.levelling

New components never stop coming, and those that found room keep reporting. The state topic rolls its segments and
drops its tombstones in seconds, so that minutes show what days would.
"""

import argparse
import json
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from tests.kafka.rig import Rig
from tests.support.broker import Broker
from tests.support.service import PATIENCE

LEVEL = 1.1, 1.5  # the most that memory and the state topic may gain from the second third of a run to the last


class Sample(NamedTuple):
    refused: int
    memory: float
    state_bytes: int


def state_bytes(rig):
    size = 0
    for segment in (rig.broker.folder / "topics").glob(f"{rig.topics.state}-*/*.log"):
        with suppress(FileNotFoundError):  # the cleaner has just replaced it
            size += segment.stat().st_size
    return size


def samples(rig, limit, rounds, seconds_a_round):
    """Each round brings an event for every live component, and as many new components again."""
    rig.create_topics()
    rig.configure(rig.topics.state, segment_ms=1000, min_cleanable_dirty_ratio=0.01, delete_retention_ms=1000)
    worker = rig.worker("--max-components", limit, "--max-metric-components", 0, session=10).start()
    producer = rig.producer(linger_ms=5)
    for number in range(rounds + 1):
        due = time.monotonic() + seconds_a_round
        for stem in ["live", f"new-{number}"] if number else ["live"]:
            events = [{"component": f"{stem}-{each}", "type": "progress", "elapsed": 1} for each in range(limit)]
            sent = [
                producer.send(rig.topics.failures, json.dumps(events[at : at + 20]).encode())
                for at in range(0, limit, 20)
            ]
            sent[-1].get(PATIENCE)
        assert worker.status("default", "live-0")["exposure"] == number + 1
        time.sleep(max(0, due - time.monotonic()))
        metrics = worker.metrics()
        refused = int(metrics['stopline_events_total{outcome="refused"}'])
        assert (metrics["stopline_live_components"], refused) == (limit, number * limit)
        yield Sample(refused, metrics["process_resident_memory_bytes"], state_bytes(rig))


def growth(found):
    """Of the peaks of memory and of the state topic, from the second third to the last."""
    second, last = found[len(found) // 3 : 2 * len(found) // 3], found[2 * len(found) // 3 :]
    return [max(each[field] for each in last) / max(each[field] for each in second) for field in (1, 2)]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--limit", type=int, default=2_000, help="default: %(default)s")
    parser.add_argument("--rounds", type=int, default=180, help="of a second or more; default: %(default)s")
    options, found = parser.parse_args(), []
    with tempfile.TemporaryDirectory() as folder, Broker(Path(folder, "broker")) as broker, Rig(broker, folder) as rig:
        for sample in samples(rig, options.limit, options.rounds, 1):
            if len(found) % max(1, options.rounds // 12) == 0:
                sizes = f"memory {sample.memory / 2**20:4.0f} MiB, state topic {sample.state_bytes / 2**20:5.1f} MiB"
                print(f"{sample.refused:9,} components refused: {sizes}", flush=True)
            found.append(sample)
    gains = growth(found)
    print("From the second third to the last, peak memory went {:.2f}× and the state topic {:.2f}×.".format(*gains))
    assert all(gain < most for gain, most in zip(gains, LEVEL, strict=True)), "it has not levelled off"


if __name__ == "__main__":
    main()
