"""One worker draining a backlog, beside programs that only count it."""

import subprocess
import sys
from dataclasses import replace
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.backlog import (
    PARTITIONS,
    check_statuses,
    check_verdicts,
    drain_seconds,
    peak_megabytes,
    waiting,
    worker,
)
from benchmarks.figures import Measure, seconds
from benchmarks.loads import CAMPAIGN, DEEP, RICH, WIDE, Load, scaled

_STREAMS = Path(__file__).parent / "peers" / "streams"
_FAUST_EVENTS = scaled(50_000)  # all million would take it five minutes
_RATE = " events/s"
AGAINST_QUIX = {"rich": 1, "deep": 1.5, "wide": 0.4}


@cache
def _streams_command():
    subprocess.run(["mvn", "-B", "-q", "dependency:copy-dependencies"], cwd=_STREAMS, check=True, capture_output=True)
    return ["java", "-cp", f"{_STREAMS}/target/dependency/*", str(_STREAMS / "Count.java")]


def _peer_rate(peer, broker, prefix, events, *more):
    command = [sys.executable, "-m", f"benchmarks.peers.{peer}"] if isinstance(peer, str) else peer
    arguments = [broker.address, f"{prefix}.failures", str(events), *map(str, more)]
    output = subprocess.run([*command, *arguments], check=True, stdout=subprocess.PIPE, text=True, timeout=900).stdout
    taken, counted = output.split()[-2:]
    assert int(counted) == events, f"{peer} counted {counted} of {events}"
    return events / float(taken)


def quix_rate(broker, prefix, load):
    return _peer_rate("quix", broker, prefix, load.events)


def streams_rate(broker, prefix, load):
    with TemporaryDirectory() as folder:
        return _peer_rate(_streams_command(), broker, prefix, load.events, folder)


def drain(broker, prefix, load):
    """Events a second, and the worker's peak memory."""
    with worker(broker, prefix, load) as service:
        rate, megabytes = load.events / drain_seconds(service), peak_megabytes(service)
        check_statuses(service, load)
    check_verdicts(broker, prefix, load)
    return rate, megabytes


def deep(broker):
    with waiting(broker, DEEP.records) as prefix:
        ours, _ = drain(broker, prefix, DEEP)
        yield from against_quix(broker, prefix, DEEP, ours)
        peers = {
            "stock Faust": _peer_rate("stock_faust", broker, prefix, _FAUST_EVENTS, PARTITIONS),
            "bare aiokafka": _peer_rate("bare_aiokafka", broker, prefix, DEEP.events),
            "Kafka Streams": streams_rate(broker, prefix, DEEP),
        }
    for name, rate in peers.items():
        yield Measure(f"*deep*: {name}, counting", _RATE), rate
        yield Measure(f"*deep*: against {name}", "×"), ours / rate
    with waiting(broker, DEEP.arrays(100)) as prefix:
        packed, _ = drain(broker, prefix, DEEP)
    yield Measure("*deep*: arrays of 100, against one event a record", "×", at_least=1.5), packed / ours


def rich(broker):
    with waiting(broker, RICH.records) as prefix:
        ours, _ = drain(broker, prefix, RICH)
        yield from against_quix(broker, prefix, RICH, ours)


def against_quix(broker, prefix, load, ours):
    quix = quix_rate(broker, prefix, load)
    yield Measure(f"*{load.name}*: Stopline", _RATE), ours
    yield Measure(f"*{load.name}*: Quix Streams, counting", _RATE), quix
    yield Measure(f"*{load.name}*: against Quix Streams", "×", at_least=AGAINST_QUIX[load.name]), ours / quix


def backlog(broker):
    """Few components, so that their state is full in both runs and only the backlog differs."""
    megabytes = []
    for load in (Load("short", 10, scaled(25_000)), Load("long", 10, scaled(100_000))):
        with waiting(broker, load.records) as prefix:
            megabytes.append(drain(broker, prefix, load)[1])
    yield Measure("Peak memory on a backlog of a million, against a quarter of it", "×"), megabytes[1] / megabytes[0]


def wide(broker):
    with waiting(broker, _TENTH_WIDE.records) as prefix:
        tenth_rate, tenth_megabytes = drain(broker, prefix, _TENTH_WIDE)
    with waiting(broker, WIDE.records) as prefix:
        with worker(broker, prefix, WIDE) as service:
            ours = WIDE.events / drain_seconds(service)
            status = seconds(lambda: answered(service, f"/v1/status/{CAMPAIGN}"))
            scrape = seconds(lambda: answered(service, "/metrics"))
            megabytes = peak_megabytes(service)
            assert service.stop() == 0
            cold_start = seconds(service.start)
            check_statuses(service, WIDE)
        check_verdicts(broker, prefix, WIDE)
        faust = _peer_rate("stock_faust", broker, prefix, _FAUST_EVENTS, PARTITIONS)
        yield from against_quix(broker, prefix, WIDE, ours)
    yield Measure("*wide*: against stock Faust", "×", at_least=3), ours / faust
    yield Measure("10,000 components against 1,000: time to drain", "×", at_most=10), 10 * tenth_rate / ours
    yield Measure("10,000 components against 1,000: peak memory", "×", at_most=10), megabytes / tenth_megabytes
    yield Measure("10,000 components: peak memory", " MB", at_most=600), megabytes
    yield Measure("10,000 components: the campaign's status", " s", at_most=1), status
    yield Measure("10,000 components: a scrape", " s", at_most=1), scrape
    yield Measure("10,000 components: cold start until ready", " s", at_most=15), cold_start


def answered(service, path):
    answer = service.request("GET", path)
    assert answer.status == 200 and b'"c%d"' % (WIDE.components - 1) in answer.body


_TENTH_WIDE = replace(WIDE, components=WIDE.components // 10)
