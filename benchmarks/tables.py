"""`analyze` on tables of 200,000 rows: today's peak memory, and its speed beside the released commit's.

Each round takes them in the order released, today, today, released, and compares CPU time.
"""

import json
import os
import random
import subprocess
import sys
from collections import Counter
from datetime import datetime, timedelta
from itertools import accumulate
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.figures import Measure, rows
from tests.released.release import Release

ROWS = 200_000


def _gaps():
    chance = random.Random(1)
    return (chance.randint(1, 2000) for _ in range(ROWS))


def _times():
    yield "time"
    yield from (str(time / 100) for time in accumulate(_gaps()))


def _gaps_and_times():
    yield "FN,IF,FT"
    for number, (gap, time) in enumerate(zip(_gaps(), accumulate(_gaps()), strict=True), 1):
        yield f"{number},{gap / 100},{time / 100}"


def _tracker():
    yield "Summary,Issue key,Issue Type,Status,Priority,Created"
    for number, seconds in enumerate(accumulate(_gaps())):
        created = datetime(2015, 1, 1) + timedelta(seconds=seconds)
        yield f'"Crash {number}, on saving",APP-{number},Bug,Open,Major,{created:%d/%b/%y %I:%M %p}'


TABLES = {"failure times": _times, "gaps and times": _gaps_and_times, "a tracker's export": _tracker}


def _analyze(path, variables):
    """CPU seconds, peak megabytes, and the status."""
    command = [sys.executable, "-m", "stopline", "analyze", path, "--objective", "0.01", "--json"]
    with subprocess.Popen(
        command, env=os.environ | variables, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
    ) as run:
        status = json.load(run.stdout)
        usage = os.wait4(run.pid, 0)[2]
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss * 1024 / 1e6, status


def compare():
    with TemporaryDirectory() as folder:
        variables = {"released": Release(folder).env, "today": {}}
        for name, lines in TABLES.items():
            path = Path(folder) / "table.csv"
            with path.open("w") as file:
                file.writelines(line + "\n" for line in lines())
            seconds, peak, results = Counter(), {}, set()
            for version in ("released", "today", "today", "released"):
                taken, peak[version], status = _analyze(path, variables[version])
                seconds[version] += taken
                results.add((status["failures"], status["exposure"], status["decision"]))
            assert len(results) == 1 and status["failures"] == ROWS, results
            yield Measure(f"{name}: speed against the release", "×", at_least=2), seconds["released"] / seconds["today"]
            yield Measure(f"{name}: peak memory", " MB", at_most=250), peak["today"]
            yield Measure(f"{name}: the release's peak memory", " MB"), peak["released"]


if __name__ == "__main__":  # unlike the rest, it needs none of the `bench` packages
    print(*rows(compare, rounds=1), sep="\n")
