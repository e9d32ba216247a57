"""Faults under load, and then proof that nothing was lost or counted twice: python -m tests.embedded.soak --seed N"""

import argparse
import gc
import random
import resource
import signal
import sys
import tempfile
import time
import tomllib
from collections import Counter, defaultdict
from functools import partial
from itertools import cycle, islice
from pathlib import Path

from stopline.analysis import Analysis
from stopline.contract.policies import Policy
from tests.embedded import launcher
from tests.embedded.load import BATCH, CAMPAIGN, POLICY, Load, batches
from tests.support.lab_events import give_up_silent_sources, wait_until_given_up, without_clock
from tests.support.service import Service


def limit_files(service, size):
    """From now on the service cannot write past `size` bytes of any file, as on a full disk."""
    resource.prlimit(service.process.pid, resource.RLIMIT_FSIZE, (size, resource.RLIM_INFINITY))


class Soak:
    """Each fault strikes while `share` more batches are on their way."""

    def __init__(self, service, seed, share):
        self.service, self.share = service, share
        self.chance, self.load = random.Random(seed), Load(service, seed)
        self.faults = {
            "kill -9": self.kill,
            "kill -9, and again while recovering": self.kill_twice,
            "SIGTERM": self.terminate,
            "frozen": self.freeze,
            "full disk, then space": self.fill_and_free,
            "full disk, then kill -9": self.fill_and_kill,
            **{f"kill -9 {step}": partial(self.crash_at, step) for step in launcher.STEPS},
        }

    def catch_up(self):
        self.load.wait(lambda: self.load.sent == self.load.allowed, "every batch to be acknowledged")

    def reach_a_random_moment(self):
        moment = self.load.sent + self.chance.randrange(self.share - 4)
        self.load.allow(self.share)
        self.load.wait(lambda: self.load.sent >= moment, "the moment of the fault")
        time.sleep(self.chance.random() / 200)

    def kill(self):
        self.reach_a_random_moment()
        self.service.kill()
        self.service.start()

    def kill_twice(self):
        self.reach_a_random_moment()
        self.service.kill()
        self.service.start(wait=False)
        time.sleep(self.chance.random() / 10)
        self.service.kill()
        self.service.start()

    def terminate(self):
        self.reach_a_random_moment()
        assert self.service.stop() == 0, self.service.output
        self.service.start()

    def freeze(self):
        self.reach_a_random_moment()
        self.service.process.send_signal(signal.SIGSTOP)
        time.sleep(self.chance.random())
        self.service.process.send_signal(signal.SIGCONT)

    def crash_at(self, step):
        Path(self.service.env["CRASH_FILE"]).write_text(step)
        self.load.allow(self.share)
        assert self.service.exit_code() == -signal.SIGKILL, self.service.output
        self.service.start()

    def fill(self):
        before, half = self.load.turned_away, self.share // 2
        # A limit somewhere in the log cuts a write short, if the log gets that far. The second limit is certain.
        written = (self.service.data_dir / "stopline.db-wal").stat().st_size
        for size, more in ((4096 + self.chance.randrange(written + 1), half), (4096, self.share - half)):
            limit_files(self.service, size)
            self.load.allow(more)
            self.load.wait(lambda: self.load.turned_away > before or self.load.sent == self.load.allowed, "a 503")
        assert self.load.turned_away > before, "the disk never filled"

    def fill_and_free(self):
        self.fill()
        limit_files(self.service, resource.RLIM_INFINITY)

    def fill_and_kill(self):
        self.fill()
        self.service.kill()
        self.service.start()

    def check(self):
        """Statuses, verdicts and dead letters must be those of `analyze` over what was acknowledged."""
        expected = Analysis([Policy.model_validate(policy) for policy in tomllib.loads(POLICY)["policy"]])
        for harness, acknowledged in enumerate(self.load.acknowledged):
            for batch in islice(batches(self.load.seed, harness), acknowledged):
                for event in batch:
                    expected.add(event)
        give_up_silent_sources(expected)
        wait_until_given_up(self.service, CAMPAIGN)
        (campaign,) = expected.campaigns()
        statuses = map(without_clock, self.service.status(CAMPAIGN)["components"])
        for status, wanted in zip(statuses, campaign.model_dump(mode="json")["components"], strict=True):
            assert status == wanted, f"{status}\nshould be\n{wanted}"
        self.load.wait(lambda: len(self.load.verdicts) >= len(expected.verdicts), "every verdict")
        wanted = by_component(verdict.model_dump(mode="json") for verdict in expected.verdicts)
        assert by_component(self.load.verdicts) == wanted, "the verdicts differ from analyze's"
        letters = self.service.get("/v1/dead-letters?limit=10000")["dead_letters"]
        originals = Counter(letter.original_base64 for letter in expected.dead_letters)
        assert Counter(letter["original_base64"] for letter in letters) == originals, "the dead letters differ"
        lost = sum(status.sources.lost for status in campaign.components if status.component.startswith("silent-"))
        return {"verdicts": len(expected.verdicts), "dead letters": len(letters), "sources given up": lost}


def by_component(verdicts):
    grouped = defaultdict(list)
    for verdict in verdicts:
        grouped[verdict["component"]].append(verdict)
    return grouped


def soak(folder, seed, events, faults, say=lambda _: None):
    """Every kind of fault comes once before any comes twice. Returns the figures, or raises AssertionError."""
    settings = {"env": {"CRASH_FILE": str(folder / "crash")}, "command": [sys.executable, launcher.__file__]}
    with Service(folder, policy=POLICY, keep_port=True, forked=True, **settings) as service:
        run = Soak(service, seed, share=-(-events // (BATCH * faults)))
        try:
            for name in islice(cycle(run.chance.sample(list(run.faults), len(run.faults))), faults):
                say(f"{run.load.sent * BATCH:>9,} events: {name}")
                run.faults[name]()
                run.catch_up()
            figures = {"events": run.load.sent * BATCH, "faults": faults, **run.check()}
        finally:
            run.load.end()
    return figures | {"requests cut off": run.load.in_doubt, "503s for a full disk": run.load.turned_away}


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--events", type=int, default=1_000_000)
    parser.add_argument("--faults", type=int, default=33)
    gc.set_threshold(1_000_000)  # it holds every verdict twice, and the collector would keep walking them
    with tempfile.TemporaryDirectory() as temporary:
        found = soak(Path(temporary), **vars(parser.parse_args()), say=partial(print, flush=True))
    print("Exact:", ", ".join(f"{figure:,} {name}" for name, figure in found.items()))
