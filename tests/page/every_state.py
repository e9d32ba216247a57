"""Events that put a component into each state that the page must show."""

from tests.support.behaviour import beat
from tests.support.service import STOPLINE, Service

WALD = {"test": "wald", "good_rate": 0.5, "bad_rate": 1, "alpha": 0.1, "beta": 0.1}
FLAKY = {"test": "demonstrate", "objective": 0.05, "unit": "runs"}
ZERO_FAILURE = {"test": "wald", "good_rate": 0, "bad_rate": "2%", "pass_fail": True}
PASS_FAIL = {"test": "wald", "good_rate": "2%", "bad_rate": "10%", "pass_fail": True}
COMPARE = {"test": "compare", "unit": "runs"}
CURVE = {"model": "goel_okumoto", "params": {"a": 100, "b": 0.01}}
LINK = "https://ci.example.com/job/7?log=1"


def start(policy, **fields):
    return {"type": "start", "policy": policy, **fields}


def dismiss(note="The lab lost power", by="qa-lead", **target):
    return {"type": "dismiss", "target": target, "note": note, "by": by}


def outage(signature="network down"):
    """Enough to reject under WALD."""
    return [{"at": step / 10, "signature": signature, "detail": {"link": LINK}} for step in range(1, 7)]


def dated(days, per_day):
    tally = {"source": "bugs.csv", "origin": "2026-03-02", "workdays": "1111100", "calendar": True}
    counts = [per_day(day) for day in range(1, days + 1)]
    return [
        beat(at=day, unit="days", failures=count, tally=tally | {"total": sum(counts[:day])})
        for day, count in enumerate(counts, 1)
    ]


def rigs(number):
    names = [f"rig-{each}" for each in range(number)]
    joins = [{"type": "join", "source": name, "at": 0} for name in names]
    return joins + [beat(source=name, at=1) for name in names[1:]]


def arms(control, candidate):
    return [beat(elapsed=40, failures=control, arm="control"), beat(elapsed=40, failures=candidate, arm="candidate")]


def lab():
    """Four rigs through three builds. One fails far more than the others."""
    kinds = ["watchdog reset", "wifi reconnect timeout", "watchdog reset", "stack overflow in ble_task"]
    events = [{"type": "join", "source": f"rig-{rig}", "at": 0} for rig in range(4)]
    for hour in range(1, 25):
        build = f"fw-3.{hour // 9}"
        for rig in range(4):
            named = {"source": f"rig-{rig}", "build": build}
            if (rig == 2 and hour % 4) or (hour, rig) in ((2, 0), (5, 3)):
                events.append(named | {"signature": kinds[hour % 7 % 4], "detail": {"link": LINK}})
            events.append(beat(at=hour, **named))
    return events


STATES = {
    "growing": [start({"objective": 0.2}), *({"at": 1.35**step} for step in range(14)), beat(at=70)],
    "accepted": [start(WALD), beat(at=10)],
    "rejected": [start(WALD), *outage()],
    "regressed": [start(WALD), beat(at=10), *({"at": 10 + step / 10} for step in range(1, 12))],
    "held": [start(FLAKY), beat(elapsed=400), *[beat(elapsed=1, failures=1, signature="test_cart")] * 3],
    "zero-failure": [start(ZERO_FAILURE), beat(elapsed=40)],
    "pinned": [start({"test": "demonstrate", "mtbf": "500h"}, build="2.4"), beat(at=900, build="2.4")],
    "compared": [start(COMPARE), *arms(2, 1) * 3],
    "baseline": [start({"test": "baseline", "max_exposure": 300, **CURVE}), {"at": 1}, beat(at=2)],
    "band": [start({"test": "band", "delta": 0.005, **CURVE}), beat(at=10)],
    "watched": [start({"test": "watch"}), {"at": 1}, beat(at=5)],
    "no-policy": [beat(at=3)],
    "closed": [start(WALD), beat(at=1), {"type": "close"}],
    "retired": [start(WALD), beat(at=10), {"type": "close", "retire": True, "note": "Renamed", "by": "qa-lead"}],
    "dated": [start({"objective": 0.5, "unit": "days"}), *dated(40, lambda day: 30 // (day + 4))],
    "second-try": [
        start(WALD, build="1.0"),
        *outage("crash"),
        {"type": "reset", "at": 0, "policy": WALD, "note": "Fixed the crash", "by": "release-bot"},
        *outage(),
        dismiss(signature="network down"),
        beat(at=10),
    ],
    "awaiting": [start(WALD), *rigs(3)],
    "lab": [start({"objective": 0.2}), *lab()],
    "red-runs": [start({"objective": 0.05, "unit": "runs"}), *[beat(elapsed=1, failures=1)] * 60],
    "pass-fail": [start(PASS_FAIL), *[beat(elapsed=14), beat(elapsed=1, failures=1)] * 3],
    "zero-accepted": [start(ZERO_FAILURE), beat(elapsed=200)],
    "zero-rejected": [start(ZERO_FAILURE), beat(elapsed=40), beat(elapsed=1, failures=1)],
    "demonstrating": [start({"test": "demonstrate", "mtbf": "500h"}), {"at": 300}, {"at": 700}, beat(at=900)],
    "compare-accepted": [start(COMPARE), *arms(3, 1) * 25],
    "compare-rejected": [start(COMPARE), *arms(1, 6) * 12],
    "out-of-budget": [start(WALD | {"max_exposure": 2}), {"at": 1}, beat(at=3)],
}


def events_of(name, campaign="states"):
    return [{"campaign": campaign, "component": name, **event} for event in STATES[name]]


class LaterService(Service):
    """A service whose clock a test can put forward."""

    def __init__(self, folder, *arguments, **options):
        self._ahead = folder / "seconds-ahead"
        self._ahead.write_text("0")
        clock = f"import time; now = time.time; time.time = lambda: now() + int(open({str(self._ahead)!r}).read()); "
        super().__init__(folder, *arguments, command=[*STOPLINE[:-1], clock + STOPLINE[-1]], **options)

    def put_clock_forward(self, seconds):
        written = self._ahead.with_suffix(".new")
        written.write_text(str(int(self._ahead.read_text()) + seconds))
        written.replace(self._ahead)
