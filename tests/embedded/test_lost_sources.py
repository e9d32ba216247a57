"""The timer that both hosts share, with the test in charge of time."""

import asyncio
import random

import pytest

from stopline.contract.policies import Policy
from stopline.engine.ledger import Ledger
from stopline.engine.policy_book import PolicyBook
from stopline.hosts.host import Unavailable
from stopline.hosts.lost_sources import SilenceTimer
from tests.embedded.hosting import event


class Timed:
    def __init__(self):
        self.ledger, self.condition, self.events = Ledger(PolicyBook(fallback=Policy(objective=1))), "well", 0
        self.timer = SilenceTimer(self.ledger.live, self.caught_up, self.publish)

    async def caught_up(self):
        if self.condition == "away":
            raise Unavailable
        return self.condition != "behind"

    async def publish(self, events):
        if self.condition == "refusing":
            raise Unavailable
        for each in events:
            self.take(each)

    def take(self, each):
        self.events += 1
        self.ledger.apply(each, float(self.events))

    def lost_after(self, seconds):
        for _ in range(seconds):
            asyncio.run(self.timer.count(1))
        return self.ledger.status("default/x").sources.lost


@pytest.mark.parametrize("seed", range(10))
def test_a_source_is_lost_just_when_its_counted_silence_reaches_its_timeout(seed):
    timed, rng, silence = Timed(), random.Random(seed), 0
    timed.take(event(type="join", source="rig", timeout=6))
    assert timed.lost_after(1) == 0  # it is first seen
    while silence < 6:
        timed.condition = rng.choice(["well", "well", "behind", "away"])
        if rng.random() < 0.15:
            timed.take(event(type="progress", source="rig", **rng.choice([{}, {"elapsed": 1}])))
            silence = -1
        silence += timed.condition == "well"
        assert timed.lost_after(1) == (silence == 6)
    assert timed.lost_after(20) == 1 == timed.ledger.status("default/x").failures


def test_a_loss_that_cannot_be_written_gives_the_source_its_timeout_again():
    timed = Timed()
    timed.take(event(type="join", source="rig", timeout=3))
    timed.condition = "refusing"
    assert timed.lost_after(4) == 0
    timed.condition = "well"
    assert (timed.lost_after(3), timed.lost_after(1)) == (0, 1)
