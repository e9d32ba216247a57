"""The demo's feed: a simulated release campaign, a device lab, and the papers' data beside them."""

import math
import random
from collections.abc import Callable, Iterator
from importlib import resources
from operator import itemgetter
from typing import Any, NamedTuple

from stopline.contract.events import Event
from stopline.contract.policies import Policy
from stopline.feeds.options import ReadOptions
from stopline.feeds.reading import read_events

RELEASE, LAB, PAPERS = CAMPAIGNS = "release-42", "device-lab", "papers"
HOURS = 240
DEFAULT_SEED = 1

_HEARTBEAT_HOURS = 2
_HIGHEST_RATE = 10.0
_SYMPTOMS = ("timeout", "wrong result", "crash", "HTTP 500", "deadlock")

# How far through the campaign an event is due, from 0 to 1.
Timed = tuple[float, Event]


class _Simulated(NamedTuple):
    policy: dict[str, Any]
    rate: Callable[[float], float]  # the true failures an hour, by hours of testing
    last_hour: float = HOURS


def _fading(faults: float, hours: float) -> Callable[[float], float]:
    return lambda hour: faults / hours * math.exp(-hour / hours)


_COMPONENTS = {
    # A sound build and a broken one, each decided early.
    "login": _Simulated({"test": "wald", "good_rate": 0.05, "bad_rate": 0.3}, lambda hour: 0.02),
    "image-upload": _Simulated({"test": "wald", "good_rate": 0.1, "bad_rate": 0.3}, lambda hour: 0.6),
    # Faults are found and fixed until the objective is met.
    "checkout": _Simulated({"objective": 0.25}, _fading(70, 20)),
    "search": _Simulated({"objective": 0.2}, _fading(55, 36)),
    # Accepted, until a bad change lands.
    "payments": _Simulated({"objective": 0.2}, lambda hour: _fading(12, 10)(hour) + 0.7 * (hour > 130)),
    # Improving, but not there yet.
    "inventory": _Simulated({"objective": 0.24}, lambda hour: 1.7 / (1 + hour / 14)),
    # A burst, which the control chart catches.
    "notifications": _Simulated({"objective": 0.15}, lambda hour: _fading(25, 70)(hour) + 9 * (170 < hour < 171)),
    # Its rig dies, and with it the feed.
    "mobile-sync": _Simulated({"objective": 0.7}, _fading(30, 40), last_hour=50),
    "telemetry": _Simulated({"test": "watch", "unit": "hours"}, lambda hour: 0.15),
}
# Each build of the lab's firmware: the hour at which the rigs get it, and its failures an hour on one rig, by kind.
_BUILDS = {
    "7.0": (0, {"watchdog reset in wifi_scan": 0.012, "heap exhausted": 0.006, "I2C timeout": 0.002}),
    "7.1": (60, {"heap exhausted": 0.004, "I2C timeout": 0.002}),
    "7.2": (120, {"I2C timeout": 0.001}),
}
_RIGS, _RIG_HEARTBEAT_HOURS = 8, 4
_OUTAGE, _OUTAGE_HOUR, _DISMISSED_HOUR = "network unreachable", 150.5, 170.5
_PAPERS: dict[str, dict[str, Any]] = {
    "xie": {"test": "watch", "model": "imperfect_debugging", "limits": "paper"},
    "lyu": {"objective": 0.6},
    "wood_release3": {"test": "band", "model": "musa_okumoto", "params": {"a": 48.38, "b": 5.01e-4}, "delta": 2.5e-5},
}


def demo_events(seed: int = DEFAULT_SEED) -> list[Timed]:
    """Every event in order. Each component begins with a `reset`, so a service can be fed any number of times."""
    timed = [item for name, component in _COMPONENTS.items() for item in _simulate(name, component, seed)]
    timed += _lab(seed)
    timed += [item for name, policy in _PAPERS.items() for item in _replay(name, policy)]
    return sorted(timed, key=itemgetter(0))


def _reset(campaign: str, component: str, policy: dict[str, Any]) -> Timed:
    return 0.0, Event(campaign=campaign, component=component, type="reset", at=0, policy=Policy.model_validate(policy))


def _simulate(name: str, component: _Simulated, seed: int) -> Iterator[Timed]:
    chance, hour = random.Random(f"{seed}/{name}"), 0.0
    yield _reset(RELEASE, name, component.policy)
    # Thinning: draw failures at the highest rate, and keep each in proportion to the true one.
    while (hour := hour + chance.expovariate(_HIGHEST_RATE)) < component.last_hour:
        if chance.random() * _HIGHEST_RATE < component.rate(hour):
            detail = {"symptom": _SYMPTOMS[int(hour * 1000) % len(_SYMPTOMS)]}
            yield round(hour, 3) / HOURS, Event(campaign=RELEASE, component=name, at=round(hour, 3), detail=detail)
    for beat in range(_HEARTBEAT_HOURS, int(component.last_hour) + 1, _HEARTBEAT_HOURS):
        yield beat / HOURS, Event(campaign=RELEASE, component=name, type="progress", at=beat)


def _lab(seed: int) -> Iterator[Timed]:
    """Rigs soak three builds of firmware through an outage. Two more test a bootloader, until one of them hangs."""
    yield _reset(LAB, "firmware", {"objective": 0.012})
    for number in range(1, _RIGS + 1):
        yield from _firmware_rig(f"rig-{number}", random.Random(f"{seed}/rig-{number}"))
    why = {"note": "The lab's switch lost power", "by": "demo"}
    yield _in_lab(_DISMISSED_HOUR, "firmware", type="dismiss", target={"signature": _OUTAGE}, **why)
    policy = Policy.model_validate({"test": "demonstrate", "objective": 0.005})
    yield _in_lab(0, "bootloader", type="reset", build="2.4", policy=policy)
    for rig, last_hour in (("bench-1", HOURS), ("bench-2", 180)):
        yield _in_lab(0, "bootloader", type="join", source=rig, build="2.4", at=0)
        for hour in range(_RIG_HEARTBEAT_HOURS, last_hour + 1, _RIG_HEARTBEAT_HOURS):
            yield _in_lab(hour, "bootloader", type="progress", source=rig, build="2.4", at=hour)


def _firmware_rig(rig: str, chance: random.Random) -> Iterator[Timed]:
    def failure(hour: float, build: str, signature: str) -> Timed:
        link = {"link": f"https://lab.example.com/{rig}/logs/{hour:.0f}"}
        return _in_lab(hour, "firmware", source=rig, build=build, signature=signature, detail=link)

    ends = [*(first for first, _ in _BUILDS.values()), HOURS][1:]
    for (build, (first, rates)), last in zip(_BUILDS.items(), ends, strict=True):
        yield _in_lab(first, "firmware", type="join", source=rig, build=build, at=first)
        for signature, rate in rates.items():
            hour = float(first)
            while (hour := hour + chance.expovariate(rate)) < last:
                yield failure(hour, build, signature)
        if first < _OUTAGE_HOUR < last:
            yield failure(_OUTAGE_HOUR, build, _OUTAGE)
        for beat in range(first + _RIG_HEARTBEAT_HOURS, last + 1, _RIG_HEARTBEAT_HOURS):
            kind = "leave" if beat == last else "progress"
            yield _in_lab(beat, "firmware", type=kind, source=rig, build=build, at=beat)


def _in_lab(hour: float, component: str, **fields: Any) -> Timed:
    return hour / HOURS, Event(campaign=LAB, component=component, **fields)


def _replay(name: str, policy: dict[str, Any]) -> Iterator[Timed]:
    with resources.as_file(resources.files("stopline") / "papers" / f"{name}.csv") as path:
        batches = read_events([path], ReadOptions(campaign=PAPERS), lambda _: None)
        events = [event for batch in batches for event in batch if event.at is not None]
    end = max(event.at or 0 for event in events)
    yield _reset(PAPERS, name, policy)
    for event in events:
        # Without the marks that would make a second feeding a repeat of the first.
        yield (event.at or 0) / end, event.model_copy(update={"id": None, "tally": None})
