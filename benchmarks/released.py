"""Today's worker beside the released commit's, on the same backlog and broker, each with its default policy.

Each round takes them in the order released, today, today, released, so a steady drift in the machine's speed cancels.
CPU time is the worker's alone, and moves less than wall time when the machine is shared.
"""

import os
import time
from collections import Counter
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.backlog import drain_seconds, waiting, worker
from benchmarks.figures import Measure
from benchmarks.loads import CAMPAIGN, DEEP, MANY
from tests.released.release import Release

_ORDER = ("released", "today", "today", "released")
_CLOCKS = ("wall", "CPU")
_ASKED = 3


def _cpu_seconds(service):
    user, system = Path(f"/proc/{service.process.pid}/stat").read_text().rpartition(")")[2].split()[11:13]
    return (int(user) + int(system)) / os.sysconf("SC_CLK_TCK")


@contextmanager
def _timing(service, spent):
    wall, cpu = time.perf_counter(), _cpu_seconds(service)
    yield
    spent.update({"wall": time.perf_counter() - wall, "CPU": _cpu_seconds(service) - cpu})


def _drain(service, load, spent):
    with _timing(service, spent):
        drain_seconds(service)


def _statuses(service, load, spent):
    """Each is asked for after every component has changed, so that none is answered from memory."""
    for number in range(_ASKED):
        beat = {"campaign": CAMPAIGN, "type": "progress", "at": 1000 + number}
        service.post(*(beat | {"component": f"c{each}"} for each in range(load.components)))
        drain_seconds(service)
        with _timing(service, spent):
            assert service.request("GET", f"/v1/status/{CAMPAIGN}").status == 200


def _side_by_side(broker, load, measure, order, engines=None):
    """Seconds by version and clock, as the mean of its turns."""
    spent = {version: Counter() for version in order}
    with TemporaryDirectory() as folder:
        variables = {"released": Release(folder).env, "today": None} | (engines or {})
        for version in order:
            with waiting(broker, load.records) as prefix, worker(broker, prefix, load, variables[version]) as service:
                measure(service, load, spent[version])
                counts = [(each["failures"], each["refused"]) for each in service.status(CAMPAIGN)["components"]]
            assert counts == [(load.failures, 0)] * load.components, version
    return {each: {clock: spent[each][clock] / order.count(each) for clock in _CLOCKS} for each in spent}


def deep_rate(broker):
    """The released commit's alone."""
    return DEEP.events / _side_by_side(broker, DEEP, _drain, ("released",))["released"]["wall"]


def status_seconds(broker, engines=None):
    """Of the release and today's worker, or today's with each of these variables."""
    order = (*list(engines)[:1], "released", *list(engines)[1:]) if engines else _ORDER
    spent = _side_by_side(broker, MANY, _statuses, order, engines)
    return {version: {clock: each[clock] / _ASKED for clock in _CLOCKS} for version, each in spent.items()}


def compare(broker):
    drain, status = _side_by_side(broker, DEEP, _drain, _ORDER), status_seconds(broker)
    for clock in _CLOCKS:
        for version, spent in drain.items():
            yield Measure(f"*deep*: {version}, by {clock} time", " events/s"), DEEP.events / spent[clock]
        speed = drain["released"][clock] / drain["today"][clock]
        yield Measure(f"*deep*: speed against the release, by {clock} time", "×", at_least=1), speed
    name = "The status of 10,000 components"
    for clock in _CLOCKS:
        for version, spent in status.items():
            yield Measure(f"{name}: {version}, {clock} time", " s"), spent[clock]
        share = status["today"][clock] / status["released"][clock]
        yield Measure(f"{name}: {clock} time against the release's", "×", at_most=0.5), share
