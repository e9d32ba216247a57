"""Every fault, in a seeded order, under load on three real brokers: python -m tests.kafka.soak --seed 1"""

import argparse
import gc
import random
import shutil
import tempfile
import time
from pathlib import Path

from tests.kafka.cluster_faults import CLUSTER_FAULTS, RECOVERY_SECONDS
from tests.kafka.faults import FAULTS, Trial
from tests.kafka.rig import Rig
from tests.support.broker import Cluster


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--faults", type=int, help="default: one of each kind")
    parser.add_argument("--only", default="", metavar="WORD", help="deal only the faults whose names hold it")
    parser.add_argument("--events", type=int, default=1_000_000, help="at least; default: %(default)s")
    parser.add_argument("--rate", type=int, default=1_000, help="records a second; default: %(default)s")
    options = parser.parse_args()
    gc.set_threshold(1_000_000)  # it holds every verdict, and the collector would keep walking them

    rng, faults = random.Random(options.seed), []
    kinds = {name: fault for name, fault in (FAULTS | CLUSTER_FAULTS).items() if options.only in name}
    if not kinds:
        parser.error(f"no fault has {options.only!r} in its name")
    options.faults = options.faults or len(kinds)
    while len(faults) < options.faults:
        faults += rng.sample(list(kinds), len(kinds))
    folder, started = Path(tempfile.mkdtemp(prefix="stopline-soak-")), time.monotonic()
    print(f"Seed {options.seed}. If it fails, the logs are in {folder}.", flush=True)
    with Cluster(folder / "brokers", properties={}) as cluster, Rig(cluster, folder) as rig:  # Kafka's own timeouts
        trial = Trial(rig, options.seed, options.rate)
        for number, fault in enumerate(faults[: options.faults], 1):
            print(f"{number:3} {fault:32}", end="", flush=True)
            trial.undergo(kinds[fault], at_least=options.events * number // options.faults - trial.events)
            print(f"exact at {trial.events:9,} events, {time.monotonic() - started:4.0f} s", flush=True)
    for fault, seconds in trial.recoveries:
        print(f"Every worker answered {seconds:.1f} s after Kafka's failover: {fault}")
    assert all(seconds < RECOVERY_SECONDS for _, seconds in trial.recoveries), "a worker took too long"
    shutil.rmtree(folder)
    lost = sum(each.sources.lost for each in trial.truth.statuses if each.component.startswith("silent-"))
    dismissed = sum(each.dismissed for each in trial.truth.statuses)
    print(
        f"Passed: {options.faults} faults, {trial.events:,} events, {len(trial.verdicts):,} verdicts "
        f"(and {trial.verdict_records - len(trial.verdicts):,} identical repeats), "
        f"{len(trial.letters):,} dead letters, {lost:,} sources given up, {dismissed:,} failures still dismissed."
    )


if __name__ == "__main__":
    main()
