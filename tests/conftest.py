import gc
import os
import signal
from collections import Counter

from hypothesis import HealthCheck, settings

pytest_plugins = ["tests.support.broker", "tests.support.forking"]

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# The tests make many objects and few cycles. At Python's own threshold of 700, much of their time goes on searching.
gc.set_threshold(50_000, 20, 100)
# A test run in the background would otherwise hand down an ignored SIGINT.
signal.signal(signal.SIGINT, signal.default_int_handler)

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=[HealthCheck.too_slow]
)
settings.load_profile("seeded")


def pytest_collection_finish():
    gc.freeze()


def pytest_terminal_summary(terminalreporter):
    skipped = Counter(report.longrepr[2] for report in terminalreporter.stats.get("skipped", []))
    if skipped:
        terminalreporter.section("NOT EVERYTHING WAS TESTED", sep="!", yellow=True, bold=True)
        for why, count in skipped.most_common():
            terminalreporter.line(f"{count:4} tests: {why}", yellow=True, bold=True)
