"""The main figures alone, on the full loads: against Quix Streams, against the released commit, and peak memory."""

from benchmarks import released, throughput
from benchmarks.backlog import check_statuses, drain_seconds, peak_megabytes, waiting, worker
from benchmarks.figures import Measure, seconds
from benchmarks.loads import DEEP, RICH, WIDE


def measure(broker):
    yield from released.compare(broker, status_order=("released", "today"))
    for load in (DEEP, RICH, WIDE):
        yield from _drain(broker, load)


def _drain(broker, load):
    with waiting(broker, load.records) as prefix:
        with worker(broker, prefix, load) as service:
            ours = load.events / drain_seconds(service)
            check_statuses(service, load)
            if load is WIDE:
                yield Measure("*wide*: a scrape", " s"), seconds(lambda: throughput.answered(service, "/metrics"))
                yield Measure("*wide*: peak memory", " MB", at_most=600), peak_megabytes(service)
        yield from throughput.against_quix(broker, prefix, load, ours)
