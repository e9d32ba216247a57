"""What needs no broker: the engine on a long run, the embedded host, the fits, and the commands' start-up."""

import gc
import subprocess
import sys
import time
from contextlib import closing
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

from benchmarks import fits
from benchmarks.backlog import check_statuses
from benchmarks.figures import Measure
from benchmarks.loads import CAMPAIGN, DEEP, Load
from stopline.contract.parsing import parse_body, parse_record
from stopline.contract.policies import Policy
from stopline.engine.ledger import Ledger
from stopline.engine.policy_book import PolicyBook
from stopline.engine.saving import save
from tests.support.needs import PAPERS
from tests.support.service import Service

_LONG = Load("long", 1, 1_005_000)


def long_run():
    """The test stays undecided throughout, so both stretches of events do the same work."""
    ledger, costs, largest = Ledger(PolicyBook([Policy(objective=_LONG.objective / 100)])), [], 0
    for first in range(0, _LONG.events, 1000):
        events = [parse_record(value)[0] for _, value in _LONG.records[first : first + 1000]]
        began = time.perf_counter()
        for event in events:
            ledger.apply(event)
        costs.append(time.perf_counter() - began)
        largest = max(largest, len(save(ledger.components[f"{CAMPAIGN}/c0"])))
    status = ledger.status(f"{CAMPAIGN}/c0")
    assert (status.failures, status.decision) == (_LONG.events, "continue")
    yield Measure("An event at 10⁶ failures, against 10⁴", "×", at_most=1.2), sum(costs[995:]) / sum(costs[5:15])
    yield Measure("Largest saved state on the way", " KiB", at_most=64), largest / 1024


def embedded():
    values = [value for _, value in DEEP.records]
    bodies = [b"[%s]" % b",".join(values[first : first + 100]) for first in range(0, len(values), 100)]
    ledger, engine_seconds = Ledger(PolicyBook([DEEP.policy])), 0.0
    gc.disable()  # the loads held by this process would slow it, and flatter the host
    for body in bodies:
        events = parse_body(body)
        began = time.perf_counter()
        for event in events:
            ledger.apply(event)
        engine_seconds += time.perf_counter() - began
    gc.enable()
    with TemporaryDirectory() as folder, Service(folder, "--objective", repr(DEEP.objective)) as service:
        with closing(service.connect()) as connection:
            began = time.perf_counter()
            for body in bodies:
                connection.request("POST", "/v1/events", body)
                response = connection.getresponse()
                assert response.status == 202 and response.read() is not None
        service.get("/v1/status")
        seconds = time.perf_counter() - began
        check_statuses(service, DEEP)
    yield Measure("The engine alone, on parsed events of *deep*", " events/s"), DEEP.events / engine_seconds
    yield Measure("Embedded host, batches of 100, against the engine", "×", at_least=0.5), engine_seconds / seconds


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
        seconds = {name: [] for name in commands}
        for _ in range(11):
            for name, command in commands.items():
                began = time.perf_counter()
                subprocess.run(command, check=True, capture_output=True)
                seconds[name].append(time.perf_counter() - began)
        assert service.status("default", "xie")["failures"] == 30
    for name in ("--help", "publish"):
        measure = Measure(f"`stopline {name}`, against importing pydantic and click", "×", at_most=3)
        yield measure, median(seconds[name]) / median(seconds["bare"])
