"""The embedded host against the engine alone, and with 10,000 components: python -m tests.embedded.speed (Linux)"""

import gc
import json
import os
import random
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path
from statistics import median

from stopline.contract.parsing import parse_body
from stopline.contract.policies import Policy
from stopline.engine.ledger import Ledger
from stopline.engine.policy_book import PolicyBook
from tests.support.service import Service

BATCH = 100


def bodies(components, failures, senders=1):
    """For each sender, batches of seeded failures with ids, from components whose rate falls as they are tested."""
    chance, clocks, events = random.Random(1), [0.0] * components, [[] for _ in range(senders)]
    for number in range(failures):
        for index in range(components):
            clocks[index] += chance.expovariate(0.4 + 4 / (1 + 5 * number / failures))
            event = {"campaign": "r42", "component": f"c{index}", "at": clocks[index], "id": str(number)}
            events[index % senders].append(event)
    return [[json.dumps(own[at : at + BATCH]).encode() for at in range(0, len(own), BATCH)] for own in events]


def processor_seconds(service):
    fields = Path(f"/proc/{service.process.pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def timed(service, work):
    """Seconds by the clock, and of the service's processor time."""
    wall, processor = time.perf_counter(), processor_seconds(service)
    work()
    return time.perf_counter() - wall, processor_seconds(service) - processor


def post_all(service, senders):
    def post(own):
        with closing(service.connect()) as connection:
            for body in own:
                connection.request("POST", "/v1/events", body)
                answer = connection.getresponse()
                assert answer.read() and answer.status == 202

    with ThreadPoolExecutor(len(senders)) as pool:
        list(pool.map(post, senders))
    service.get("/v1/status")  # answers once the engine has caught up


def engine_alone(senders):
    """Processor seconds to parse and to run the engine, and the statuses."""
    ledger, parsing, running = Ledger(PolicyBook(fallback=Policy(objective=1))), 0.0, 0.0
    for body in (body for own in senders for body in own):
        began = time.process_time()
        events = parse_body(body)
        parsed = time.process_time()
        for event in events:
            ledger.apply(event)
        parsing, running = parsing + parsed - began, running + time.process_time() - parsed
    return parsing, running, {each.name: each.status().model_dump(mode="json") for each in ledger.live()}


def throughput(folder, count):
    senders, rows = bodies(100, 3000, count), []
    for attempt in range(3):
        parsing, running, statuses = engine_alone(senders)
        with Service(folder / f"{count}-{attempt}", "--objective", 1) as service:
            wall, processor = timed(service, lambda service=service: post_all(service, senders))
            assert {status["component"]: status for status in service.status("r42")["components"]} == statuses
        rows.append(
            (300_000 / running, 300_000 / wall, running / wall, running / processor, (parsing + running) / wall)
        )
    print(
        "{} at once: engine {:,.0f} events/s, host {:,.0f}. Ratio {:.2f} by the clock, {:.2f} by processor time, "
        "{:.2f} by the clock against parsing and engine".format(count, *map(median, zip(*rows, strict=True)))
    )


def many_components(folder):
    with Service(folder / "wide", "--objective", 1) as service:
        post_all(service, bodies(10_000, 12))
        for ending in (service.kill, service.stop):
            ending()
            began = time.perf_counter()
            service.start()
            figures = {f"start after {ending.__name__}": (time.perf_counter() - began, processor_seconds(service))}
            for turn in ("first", "second"):
                figures[f"{turn} status"] = timed(service, lambda: service.request("GET", "/v1/status/r42"))
            assert [status["failures"] for status in service.status("r42")["components"]] == [12] * 10_000
            peak = int(Path(f"/proc/{service.process.pid}/status").read_text().partition("VmHWM:")[2].split()[0])
            shown = (f"{name} {wall:.2f} s ({used:.2f} s of processor)" for name, (wall, used) in figures.items())
            print(f"10,000 components: {', '.join(shown)}, {peak // 1024} MB", flush=True)


if __name__ == "__main__":
    gc.disable()
    with tempfile.TemporaryDirectory() as temporary:
        throughput(Path(temporary), 1)
        throughput(Path(temporary), 4)
        many_components(Path(temporary))
