"""Seeded harnesses that keep sending whatever happens to the service, and a reader that keeps reading."""

import http.client
import json
import random
import threading
import time
from itertools import count, islice

from tests.support.lab_events import SILENT_POLICY, falling_silent, lab
from tests.support.service import PATIENCE

CAMPAIGN = "soak"
BATCH = 100
POLICY = f"""
{SILENT_POLICY}
[[policy]]
match = "*/batches-*"
test = "watch"

[[policy]]
match = "*/wald-*"
test = "wald"
rate = 1.5

[[policy]]
match = "*"
objective = 1
"""
BROKEN = (OSError, EOFError, http.client.HTTPException)


def batches(seed, harness):
    """Without end. Even harnesses give ids. Odd ones give none, so only the host keeps them from counting twice."""
    chance = random.Random(f"{seed}/{harness}")
    clocks = {f"{'wald' if n % 5 == 0 else 'growth'}-{harness}-{n}": [0.0, 0] for n in range(25)}
    names = list(clocks)
    # A batch that is sent again would repeat its dead letters, so only those without ids may have any.
    with_sources = lab(chance, f"lab-{harness}", amends=harness % 2)
    for number in count(1):
        batch = [{"component": f"batches-{harness}", "type": "progress", "at": number}]
        batch += [*islice(with_sources, 15), *(falling_silent(f"{harness}-{number}") if number % 10 == 1 else [])]
        for name in chance.choices(names, k=BATCH - len(batch)):
            clock, roll = clocks[name], chance.random()
            clock[0] += chance.expovariate(0.4 + 4 / (1 + clock[1] / 100))
            clock[1] += 1
            event = {"component": name, "at": clock[0]}
            if roll < 0.0003:
                event["type"], clock[1] = "reset", 0
            elif roll < 0.001 and harness % 2:
                event["unit"] = "requests"  # becomes a dead letter
            elif roll < 0.1:
                event |= {"type": "progress", "failures": chance.randrange(3)}
            batch.append(event)
        ids = [{} if harness % 2 else {"id": f"{number}.{n}"} for n in range(BATCH)]
        yield [{"campaign": CAMPAIGN, **event, **mark} for event, mark in zip(batch, ids, strict=True)]


class Load:
    """Sends as many batches as have been allowed, from several harnesses at once."""

    def __init__(self, service, seed, harnesses=4):
        self.service, self.seed = service, seed
        self.acknowledged = [0] * harnesses
        self.allowed = self.turned_away = self.in_doubt = 0
        self.verdicts, self.errors = [], []
        self._begun, self._over = 0, False
        self._changed = threading.Condition()
        jobs = [self._read, *(lambda harness=harness: self._send(harness) for harness in range(harnesses))]
        for job in jobs:
            threading.Thread(target=self._guarded, args=[job], daemon=True).start()

    @property
    def sent(self):
        return sum(self.acknowledged)

    def allow(self, more):
        with self._changed:
            self.allowed += more
            self._changed.notify_all()

    def wait(self, condition, what):
        with self._changed:
            met = self._changed.wait_for(lambda: self.errors or condition(), PATIENCE)
        assert not self.errors, self.errors
        assert met, f"gave up waiting for {what}:\n{self.service.output}"

    def end(self):
        self._over = True
        self.allow(0)

    def _guarded(self, job):
        try:
            job()
        except BaseException as error:
            self.errors.append(error)
            self.allow(0)

    def _send(self, harness):
        for number, batch in enumerate(batches(self.seed, harness), 1):
            with self._changed:
                self._changed.wait_for(lambda: self._begun < self.allowed or self._over)
                self._begun += 1
            while not self._over and not self._deliver(harness, number, batch):
                time.sleep(0.05)
            if self._over:
                return
            self.acknowledged[harness] = number
            self.allow(0)

    def _deliver(self, harness, number, batch):
        try:
            answer = self.service.request("POST", "/v1/events", batch)
        except ConnectionRefusedError:
            return False
        except BROKEN:
            self.in_doubt += 1
            return harness % 2 and self._batches_held(harness) == number
        assert answer.status in (202, 503), answer
        self.turned_away += b"disk" in answer.body
        self.allow(0)
        return answer.status == 202

    def _batches_held(self, harness):
        while not self._over:
            try:
                answer = self.service.request("GET", f"/v1/status/{CAMPAIGN}/batches-{harness}")
                if answer.status != 503:
                    return answer.json.get("exposure", 0)
            except BROKEN:
                time.sleep(0.05)
        return 0

    def _read(self):
        cursor = "0"
        while not self._over:
            try:
                with self.service.stream(headers={"Last-Event-ID": cursor}) as stream:
                    while True:
                        if "data" in (fields := stream.block()):
                            self.verdicts.append(json.loads(fields["data"]))
                            cursor = fields["id"]
                            self.allow(0)
            except BROKEN:
                time.sleep(0.05)
            except AssertionError as error:
                if "starting or stopping" not in str(error):
                    raise
