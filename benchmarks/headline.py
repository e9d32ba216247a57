"""The main figures alone: against Quix Streams, Kafka Streams and the released commit, and memory."""

from benchmarks import released, throughput
from benchmarks.backlog import check_statuses, check_verdicts, drain_seconds, peak_megabytes, waiting, worker
from benchmarks.figures import Measure, seconds
from benchmarks.loads import DEEP, WIDE


def measure(broker):
    with waiting(broker, DEEP.records) as prefix:
        ours, _ = throughput.drain(broker, prefix, DEEP)
        yield from throughput.against_quix(broker, prefix, DEEP, ours)
        yield Measure("*deep*: against Kafka Streams", "×"), ours / throughput.streams_rate(broker, prefix, DEEP)
    yield Measure("*deep*: against the first release", "×", at_least=1), ours / released.deep_rate(broker)
    yield from throughput.rich(broker)
    with waiting(broker, WIDE.records) as prefix:
        with worker(broker, prefix, WIDE) as service:
            ours = WIDE.events / drain_seconds(service)
            check_statuses(service, WIDE)
            scrape, megabytes = seconds(lambda: throughput.answered(service, "/metrics")), peak_megabytes(service)
        yield from throughput.against_quix(broker, prefix, WIDE, ours)
        check_verdicts(broker, prefix, WIDE)
    yield Measure("*wide*: peak memory", " MB", at_most=600), megabytes
    yield Measure("*wide*: a scrape", " s"), scrape
    status = released.status_seconds(broker, ("released", "today"))
    today, then = status["today"]["wall"], status["released"]["wall"]
    yield Measure("A status of 10,000 changed components", " s"), today
    yield Measure("That status, against the first release's time", "×", at_most=0.5), today / then
