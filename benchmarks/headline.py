"""The main figures alone: against Quix Streams, Kafka Streams and the released commit, and memory."""

from benchmarks import released, throughput
from benchmarks.backlog import check_statuses, check_verdicts, drain_seconds, peak_megabytes, waiting, worker
from benchmarks.figures import Measure, seconds
from benchmarks.loads import DEEP, RICH, WIDE
from tests.support.compiling import compiled_engine


def measure(broker):
    engines = {"compiled": compiled_engine(), "not compiled": {"STOPLINE_COMPILED": "off"}}
    for load in (DEEP, RICH, WIDE):
        yield from _drains(broker, load, engines)
    status = released.status_seconds(broker, engines)
    for engine in engines:
        today, name = status[engine]["wall"], f"A status of 10,000 changed components, {engine}"
        yield Measure(name, " s"), today
        yield Measure(f"{name}: against the first release's time", "×", at_most=0.5), today / status["released"]["wall"]


def _drains(broker, load, engines):
    """Quix Streams runs between the two engines, to be close in time to both."""
    rates, peers = {}, {}
    for engine, variables in engines.items():
        name = f"*{load.name}*, {engine}"
        with waiting(broker, load.records) as prefix:
            with worker(broker, prefix, load, variables) as service:
                rates[name] = load.events / drain_seconds(service)
                check_statuses(service, load)
                if load is WIDE:
                    yield Measure(f"{name}: a scrape", " s"), seconds(lambda: throughput.answered(service, "/metrics"))
                    yield Measure(f"{name}: peak memory", " MB", at_most=600), peak_megabytes(service)
            if not peers:
                peers["Quix Streams"] = throughput.quix_rate(broker, prefix, load)
                if load is DEEP:
                    peers["Kafka Streams"] = throughput.streams_rate(broker, prefix, load)
            check_verdicts(broker, prefix, load)
    if load is DEEP:
        peers["the first release"] = released.deep_rate(broker)
    targets = {"Quix Streams": throughput.AGAINST_QUIX[load.name], "the first release": 1}
    for name, rate in rates.items():
        yield Measure(name, " events/s"), rate
        for peer, theirs in peers.items():
            yield Measure(f"{name}: against {peer}", "×", at_least=targets.get(peer)), rate / theirs
