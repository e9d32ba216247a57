"""Seeded feeds and policies that use only what the release knows. Changing one means recording the samples again."""

import math
from datetime import UTC, datetime, timedelta
from hashlib import blake2b
from itertools import pairwise

GO = {"model": "goel_okumoto", "params": {"a": 90, "b": 0.03}}
WALD = {"test": "wald", "good_rate": 0.5, "bad_rate": 1}
POLICIES = {
    "growth": {"objective": 1},
    "growth-risks": {"test": "growth", "objective": 0.8, "ratio": 3, "alpha": 0.01, "beta": 0.2, "mission": "90 min"},
    "growth-ceiling": {"objective": 1, "ceiling": 2},
    "growth-planned": {"objective": 1, "ceiling": GO, "model": "musa_okumoto"},
    "growth-budget": {"objective": 1, "min_exposure": 25, "max_exposure": 45},
    "growth-mmle": {"objective": 1, "model": "goel_okumoto", "estimator": "mmle", "limits": "paper"},
    "growth-minutes": {"objective": 0.02, "unit": "minutes", "max_gap": "3h", "model": "weibull"},
    "wald": WALD,
    "wald-rate": {"test": "wald", "rate": 0.8, "ratio": 3, "alpha": 0.1, "beta": 0.01, "max_gap": 4},
    "wald-budget": WALD | {"good_rate": 0.8, "min_exposure": "1 day", "max_exposure": 50},
    "wald-runs": WALD | {"unit": "runs", "model": "homogeneous"},
    "baseline": {"test": "baseline", **GO, "max_exposure": 70},
    "baseline-power": {"test": "baseline", "model": "power_law", "params": {"a": 1.5, "b": 0.8}, "ratio": 1.5},
    "baseline-flat": {"test": "baseline", "model": "homogeneous", "params": {"a": 0.6}, "min_exposure": 10},
    "band": {"test": "band", **GO, "delta": 0.015},
    "band-fitted": {"test": "band", "model": "goel_okumoto", "relative_delta": 0.4, "max_exposure": 75},
    "band-wide": {"test": "band", "model": "imperfect_debugging", "params": {"c": 0.1}, "delta": 0.05},
    "band-burr": {"test": "band", "model": "burr3", "params": {"a": 60, "b": 6, "c": 0.8}, "delta": {"b": 2, "c": 0.2}},
    "watch": {"test": "watch"},
    "watch-lse": {"test": "watch", "unit": "hours", "model": "delayed_s", "estimator": "lse"},
    "none": None,
}
HOURS = 80
RATES = {
    "good": lambda t: 0.3,
    "bad": lambda t: 2.2,
    "improving": lambda t: 3.5 * math.exp(-t / 12),
    "regressing": lambda t: 0.15 if t < 45 else 3,
    "borderline": lambda t: 0.75,
}
POSITIONS = ("at", "elapsed", "timestamp")
HABITS = ("exact", "counted", "untidy", "several runs")
_BEGINNING = datetime(2026, 3, 1, tzinfo=UTC)


class Dice:
    """Draws from a hash of a name and a counter, so that no library's stream needs to stay the same."""

    def __init__(self, name):
        self.name, self.drawn = name, 0

    def uniform(self):
        self.drawn += 1
        return (int.from_bytes(blake2b(f"{self.name} {self.drawn}".encode(), digest_size=6).digest()) + 0.5) / 2**48

    def chance(self, probability):
        return self.uniform() < probability

    def pick(self, choices):
        return choices[int(self.uniform() * len(choices))]

    def failure_times(self, rate, end):
        """At most one in each twentieth of an hour, in whole thousandths, so that rounding cannot differ."""
        return [(50 * n + self.pick(range(1, 51))) / 1000 for n in range(20 * end) if self.chance(rate(n / 20) / 20)]


def _reports(dice, rate, habit):
    """Pairs of a time and an event without a position."""
    times, beats = dice.failure_times(rate, HOURS), [0]
    while beats[-1] < HOURS:
        beats.append(min(HOURS, beats[-1] + dice.pick((0.5, 0.75, 1, 1, 2.5))))
    reports = []
    for start, end in pairwise(beats):
        within = [t for t in times if start < t <= end]
        if habit == "counted" or (habit == "untidy" and dice.chance(0.3)):
            reports.append((end, {"type": "progress", "failures": len(within)}))
        else:
            reports += [*((t, {}) for t in within), (end, {"type": "progress"})]
    return reports


def _position(kind, t, previous, unit):
    if kind == "timestamp":
        return {kind: (_BEGINNING + timedelta(milliseconds=round(t * 3_600_000))).isoformat()}
    return {kind: t if kind == "at" else round(t - previous, 3)} | ({"unit": unit} if unit else {})


def _untidy(dice, events, kind):
    """Repeats, stragglers, bursts, failures with no position, and events that must be refused."""
    unusable = [
        {"elapsed" if kind == "at" else "at": 3},
        {"type": "progress", "elapsed" if kind == "at" else "at": 3, "failures": 2},
        {"at": 5, "unit": "miles"},
        {"type": "progress", "failures": 3, "att": 1},
        {"at": -1},
    ]
    sent, held = [], []
    for event in events:
        (held if sent and dice.chance(0.04) else sent).append(event)
        if held and dice.chance(0.15):
            sent.append(held.pop(0))
        if dice.chance(0.05):
            sent.append(dice.pick(sent))
        if dice.chance(0.015):
            sent.append(dice.pick([{}, {"type": "progress", "failures": 2}]))
        if dice.chance(0.012):
            sent.append(dice.pick(unusable))
        if "type" not in event and dice.chance(0.06):
            sent += [event | {"id": f"{event['id']}+{n}"} for n in range(4)]
    return sent + held


def _several_runs(dice, events, kind):
    third = len(events) // 3
    origin = {name: value for name, value in events[third].items() if name in (kind, "unit") and kind != "elapsed"}
    reset = {"type": "reset", "id": "second", "policy": WALD | {"bad_rate": 1.5}} | dice.pick([origin, {}])
    close = {"type": "close", "id": "close", "detail": {"by": "ci"}}
    first, second, last = events[:third], events[third : 2 * third], events[2 * third :]
    offer = {"type": "start", "policy": {"objective": 2}}
    after_close = [close, *last[:2], second[-1], {"type": "close"}]
    third_run = [{"type": "reset", "policy": offer["policy"]}, *dice.pick([last[2:], first]), {}, {"type": "close"}]
    return [*first, offer, reset, *second, reset, *after_close, *third_run]


def feed(name, rate, kind, habit, unit=None):
    dice, events, previous = Dice(name), [], 0
    if kind == "timestamp" or dice.chance(0.5):
        events.append({"type": "start"} | _position(kind, 0, 0, unit))
    for number, (t, event) in enumerate(_reports(dice, RATES[rate], habit)):
        events.append(event | _position(kind, t, previous, unit) | ({} if habit == "exact" else {"id": str(number)}))
        previous = t
    if habit == "untidy":
        return _untidy(dice, events, kind)
    return _several_runs(dice, events, kind) if habit == "several runs" else events


def _table(counts, step, source="log.csv"):
    return [
        {"type": "progress", "at": step * (n + 1), "failures": count, "id": f"{source}:{n}"}
        | {"tally": {"source": source, "total": sum(counts[: n + 1])}}
        for n, count in enumerate(counts)
    ]


def _table_sent_again(name):
    """Growing, then with an old row raised, another lowered, a second table, and once more after a reset."""
    dice = Dice(name)
    counts = [dice.pick((0, 1, 2, 4) if n < 12 else (0, 0, 0, 1)) for n in range(50)]
    raised = [count + 3 * (n == 30) for n, count in enumerate(counts)]
    lowered = [0, *raised[1:], 1, 0]
    sendings = [counts[:10], counts[:25], counts[:25], counts, raised, lowered]
    events = [event for sending in sendings for event in _table(sending, 1.5)]
    return [*events, *_table([1, 0, 2], 20, "other.csv"), {"type": "reset"}, *_table([*lowered, 2, 0, 0, 1], 1.5)]


def _long(name, counted):
    """Past the 1,024 kept times or 512 stretches, and the 4,096 ids; then repeats from either side of that window."""
    dice, events, thousandths = Dice(name), [], 0
    for n in range(4600):
        thousandths += dice.pick(range(1, 40 + n // 4))
        count = {"type": "progress", "failures": dice.pick((0, 0, 0, 1, 2))} if counted else {}
        events.append({"at": thousandths / 1000, "id": str(n)} | count)
    quiet = [{"type": "progress", "at": thousandths // 1000 + 20 * n} for n in range(1, 30)]
    return [*events, *events[3:6], *events[-900:-890], {"at": 1.5}, *quiet, {"type": "close"}, events[-1], events[0]]


def scenarios():
    """By name: a policy and the events of one component, which leave out its name."""
    made, rates = {}, list(RATES)
    for p, (label, policy) in enumerate(POLICIES.items()):
        unit = {"runs": "runs", "minutes": "h"}.get((policy or {}).get("unit"))
        for n in range(8):
            rate, kind, habit = rates[(p + n) % 5], POSITIONS[(p + n) % 3], HABITS[n % 4]
            name = f"{label}, {rate}, {kind}, {habit}"
            made[name] = policy, feed(name, rate, kind, habit, unit)
    for label in ("growth", "wald", "baseline", "band", "watch"):
        made[f"{label}, table"] = POLICIES[label], _table_sent_again(label)
    for label in ("growth", "wald", "baseline-flat"):
        made[f"{label}, long"] = POLICIES[label], _long(label, counted=False)
        made[f"{label}, long counts"] = POLICIES[label], _long(label, counted=True)
        clean = {"type": "progress", "at": 14}
        made[f"{label}, withdrawn"] = (
            POLICIES[label],
            [clean, *({"at": 2 * n} for n in range(1, 7)), clean | {"at": 60}],
        )
        made[f"{label}, refused"] = POLICIES[label], [clean, {"type": "progress", "failures": 9, "at": "x"}, {"at": 70}]
    made["wald, doubtful origin"] = WALD, [{"at": 100}, {"type": "reset"}, {"at": 95}, {"type": "progress", "at": 99}]
    for model in ("rayleigh", "gamma", "inflection_s", "lognormal", "loglogistic", "pareto"):
        made[f"watch, {model}"] = {"test": "watch", "model": model}, feed(model, "improving", "at", "exact")
    genetic = {"test": "watch", "model": "goel_okumoto", "estimator": "ga"}
    made["watch, ga"] = genetic, feed("ga", "improving", "at", "exact")[:12]
    return made
