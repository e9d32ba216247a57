"""What needs no broker: the engine on a long run, the embedded host, the fits, and the commands' start-up."""

import gc
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from functools import partial
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

from benchmarks import fits
from benchmarks.backlog import check_statuses
from benchmarks.figures import Measure, seconds
from benchmarks.loads import CAMPAIGN, MANY, Load, scaled
from stopline.contract.plain_events import read_body, read_record
from stopline.contract.policies import Policy
from stopline.engine.ledger import Ledger
from stopline.engine.policy_book import PolicyBook
from stopline.storage.codec import save
from tests.support.needs import PAPERS
from tests.support.service import Service

_LONG = Load("long", 1, 15_000 + scaled(990_000))
_POSTED = Load("posted", scaled(100), 3_000)


def long_run():
    """The test stays undecided throughout, so both stretches of events do the same work."""
    ledger, costs, largest = Ledger(PolicyBook([Policy(objective=_LONG.objective / 100)])), [], 0
    for first in range(0, _LONG.events, 1000):
        events = [read_record(value)[0] for _, value in _LONG.records[first : first + 1000]]
        began = time.perf_counter()
        for event in events:
            ledger.apply(event)
        costs.append(time.perf_counter() - began)
        largest = max(largest, len(save(ledger.components[f"{CAMPAIGN}/c0"])))
    status = ledger.status(f"{CAMPAIGN}/c0")
    assert (status.failures, status.decision) == (_LONG.events, "continue")
    yield Measure("An event at 10⁶ failures, against 10⁴", "×", at_most=1.2), sum(costs[-10:]) / sum(costs[5:15])
    yield Measure("Largest saved state on the way", " KiB", at_most=256), largest / 1024


def _bodies(load, sender=0, senders=1):
    """Batches of 100. Each component belongs to one sender, which keeps its events in order."""
    values = [value for key, value in load.records if int(key.rpartition(b"c")[2]) % senders == sender]
    return [b"[%s]" % b",".join(values[first : first + 100]) for first in range(0, len(values), 100)]


def _post_all(service, bodies):
    """One sender, which waits for each 202. Returns once the engine has caught up."""
    with closing(service.connect()) as connection:
        for body in bodies:
            connection.request("POST", "/v1/events", body)
            response = connection.getresponse()
            assert response.status == 202 and response.read()
    service.get("/v1/status")


def _hosted_seconds(senders):
    with TemporaryDirectory() as folder, Service(folder, "--objective", repr(_POSTED.objective)) as service:
        with ThreadPoolExecutor(len(senders)) as pool:
            taken = seconds(lambda: list(pool.map(partial(_post_all, service), senders)))
        check_statuses(service, _POSTED)
    return taken


def embedded():
    ledger, applying = Ledger(PolicyBook([_POSTED.policy])), 0.0
    gc.disable()  # the loads held by this process would slow it, and flatter the host
    for body in _bodies(_POSTED):
        events = read_body(body)
        began = time.perf_counter()
        for event in events:
            ledger.apply(event)
        applying += time.perf_counter() - began
    gc.enable()
    yield Measure("The engine alone, given parsed events", " events/s"), _POSTED.events / applying
    for name, senders in (("one sender", 1), ("four senders", 4)):
        hosted = _hosted_seconds([_bodies(_POSTED, sender, senders) for sender in range(senders)])
        yield Measure(f"Embedded host, {name} of batches of 100", " events/s"), _POSTED.events / hosted
        yield Measure(f"Embedded host, {name}, against the engine", "×", at_least=0.5), applying / hosted
    with TemporaryDirectory() as folder, Service(folder, "--objective", repr(MANY.objective)) as service:
        _post_all(service, _bodies(MANY))
        service.kill()
        yield (
            Measure("Embedded host, 10,000 components: ready after `kill -9`", " s", at_most=15),
            seconds(service.start),
        )
        check_statuses(service, MANY)


def model_fits(folder):
    for model, found in fits.measure(folder, rounds=1).items():
        yield Measure(f"Fitting `{model}`, against pysrat on {found['sets']} sets", "×", at_least=10), found["ratio"]


def start_up():
    stopline = str(Path(sys.executable).with_name("stopline"))
    with TemporaryDirectory() as folder, Service(folder) as service:
        commands = {
            "bare": [sys.executable, "-c", "import pydantic, click"],
            "--help": [stopline, "--help"],
            "publish": [stopline, "publish", str(PAPERS / "xie.csv"), "--url", service.url],
        }
        taken = {name: [] for name in commands}
        for _ in range(11):
            for name, command in commands.items():
                taken[name].append(seconds(partial(subprocess.run, command, check=True, capture_output=True)))
        assert service.status("default", "xie")["failures"] == 30
    for name in ("--help", "publish"):
        measure = Measure(f"`stopline {name}`, against importing pydantic and click", "×", at_most=3)
        yield measure, median(taken[name]) / median(taken["bare"])
