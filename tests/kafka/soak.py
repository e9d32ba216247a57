"""Every fault, in a seeded order, under load on a real broker: python -m tests.kafka.soak --seed 1"""

import argparse
import random
import shutil
import tempfile
import time
from pathlib import Path

from tests.kafka.faults import FAULTS, Trial
from tests.kafka.rig import Rig
from tests.support.broker import Broker


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--faults", type=int, default=32, help="default: %(default)s")
    parser.add_argument("--events", type=int, default=1_000_000, help="at least; default: %(default)s")
    parser.add_argument("--rate", type=int, default=4_000, help="records a second; default: %(default)s")
    options = parser.parse_args()

    rng, faults = random.Random(options.seed), []
    while len(faults) < options.faults:
        faults += rng.sample(list(FAULTS), len(FAULTS))
    folder, started = Path(tempfile.mkdtemp(prefix="stopline-soak-")), time.monotonic()
    print(f"Seed {options.seed}. If it fails, the logs are in {folder}.", flush=True)
    with Broker(folder / "broker") as broker, Rig(broker, folder) as rig:
        trial = Trial(rig, options.seed, options.rate)
        for number, fault in enumerate(faults[: options.faults], 1):
            print(f"{number:3} {fault:30}", end="", flush=True)
            trial.undergo(fault, at_least=options.events * number // options.faults - trial.events)
            print(f"exact at {trial.events:9,} events, {time.monotonic() - started:4.0f} s", flush=True)
    shutil.rmtree(folder)
    print(
        f"Passed: {options.faults} faults, {trial.events:,} events, {len(trial.verdicts):,} verdicts "
        f"(and {trial.verdict_records - len(trial.verdicts):,} identical repeats), {len(trial.letters):,} dead letters."
    )


if __name__ == "__main__":
    main()
