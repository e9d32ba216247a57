"""Harnesses of many rigs and jobs, as the events that they would send. For test_rounds.py and benchmarks/rounds.py.

Each takes a true rate and a random generator, and reports until exposure has reached END.
"""

from heapq import heappop, heappush
from itertools import count
from typing import NamedTuple

import numpy as np

from stopline.contract.events import Event
from stopline.contract.policies import Policy
from stopline.engine.ledger import Ledger
from stopline.engine.policy_book import PolicyBook

END, RISK = 150.0, 0.1
POLICY = Policy.model_validate({"objective": 1.0, "alpha": RISK, "beta": RISK})


def _rigs(rates, beat, dice, phases=False, at_once=True):
    """Each has its own counter. With `phases` they beat at their own moments, else all together."""
    names, uptimes = [f"rig-{n}" for n in range(len(rates))], dice.uniform(0, 500, len(rates)).round().tolist()
    last = [0.0] * len(rates)
    offsets = sorted(dice.uniform(0, beat, len(rates)).tolist()) if phases else [beat] * len(rates)
    yield from ({"type": "join", "source": name, "at": at} for name, at in zip(names, uptimes, strict=True))
    for turn in range(round(END / beat / len(rates)) + 1):
        events = []
        for n, name in enumerate(names):
            start, end = last[n], turn * beat + offsets[n]
            last[n], times = end, dice.uniform(start, end, dice.poisson(rates[n] * (end - start))).tolist()
            events += [(t, {"source": name, "at": uptimes[n] + t}) for t in times if at_once]
            failures = 0 if at_once else len(times)
            events.append((end, {"type": "progress", "source": name, "at": uptimes[n] + end, "failures": failures}))
        yield from (event for _, event in sorted(events, key=lambda pair: pair[0]))


def beating_together(rate, dice):
    return _rigs([rate] * 30, 0.4, dice)


def own_phases(rate, dice):
    return _rigs([rate] * 30, 0.6, dice, phases=True)


def beating_often(rate, dice):
    return _rigs([rate] * 10, 0.05, dice, phases=True)


def one_bad_rig(rate, dice):
    return _rigs([30 * rate] + [0.0] * 29, 0.4, dice)


def _job(name, length, failures):
    return {"type": "leave", "source": name, "elapsed": length, "failures": failures}


def batches(rate, dice):
    for batch in range(round(END / 10)):
        jobs = [(f"{batch}-{n}", failures) for n, failures in enumerate(dice.poisson(rate * 0.2, 50).tolist())]
        yield from ({"type": "join", "source": name} for name, _ in jobs)
        yield from (_job(name, 0.2, failures) for name, failures in sorted(jobs, key=lambda job: job[1]))


def hanging_jobs(rate, dice, hangs=100, length=0.1, killed=0.0):
    """A failing job reports only when `hangs` more have run. A share of them is `killed`, and lost instead."""
    hung = []
    for job in range(round(END / length)):
        yield {"type": "join", "source": str(job)}
        if failures := int(dice.poisson(rate * length)):
            lost = {"type": "lost", "source": str(job)}
            heappush(hung, (job + hangs, lost if dice.random() < killed else _job(str(job), length, failures)))
        else:
            yield _job(str(job), length, 0)
        while hung and hung[0][0] <= job:
            yield heappop(hung)[1]


def shifts(rate, dice):
    """Ten rigs upload each shift's counts at its end. One that crashed does so a shift late, before its next."""
    names, held = [f"rig-{n}" for n in range(10)], {}
    yield from ({"type": "join", "source": name} for name in names)
    for _ in range(round(END / 10)):
        reports = [
            {"type": "progress", "source": name, "elapsed": 1.0, "failures": failures}
            for name, failures in zip(names, dice.poisson(rate, 10).tolist(), strict=True)
            if name not in held
        ]
        yield from (report for report in reports if not report["failures"])
        yield from held.values()
        held = {report["source"]: report for report in reports if report["failures"]}


def rebooting_rigs(rate, dice):
    """Every failure is a reboot, and shows only as an uptime that has gone back."""
    uptimes = dice.uniform(1, 50, 10).tolist()
    yield from ({"type": "join", "source": str(n), "at": at} for n, at in enumerate(uptimes))
    for _ in range(round(END / 0.5)):
        for n, since in enumerate(dice.exponential(1 / rate, 10).tolist()):
            uptimes[n] = since if since < 0.05 else uptimes[n] + 0.05
            yield {"type": "progress", "source": str(n), "at": uptimes[n]}


def killed_shards(rate, dice):
    """Pipelines of four shards. A failure kills its shard, which is lost only after five more pipelines."""
    dead = []
    for pipeline in range(round(END / 0.2)):
        name, parts = str(pipeline), [f"{n}/4" for n in range(1, 5)]
        yield from ({"type": "join", "source": name, "part": part} for part in parts)
        killed = dice.integers(4) if dice.random() < rate * 0.2 else None
        yield from (_job(name, 0.05, 0) | {"part": part} for n, part in enumerate(parts) if n != killed)
        dead += [(pipeline + 5, name)] * (killed is not None)
        if dead and dead[0][0] <= pipeline:
            yield {"type": "lost", "source": dead.pop(0)[1]}


def killed_jobs(rate, dice):
    return hanging_jobs(rate, dice, hangs=30, killed=0.5)


def runners(rate, dice):
    """Twenty runners take jobs one after another, and a failing job takes ten times as long."""
    jobs, running = count(), []
    for runner in range(20):
        heappush(running, (runner / 20, -1 - runner, None))
    for _ in range(round(END / 0.1)):
        now, _, report = heappop(running)
        yield from [report] * (report is not None)
        job, failures = next(jobs), int(dice.poisson(rate * 0.1))
        yield {"type": "join", "source": str(job)}
        heappush(running, (now + (10 if failures else 1), job, _job(str(job), 0.1, failures)))


# With the median accept at 0.4 of the objective, from a prototype that shares no code with ours.
LABS = {
    "30 rigs send failures at once and beat together": (beating_together, 24),
    "30 rigs with their own counters and phases": (own_phases, 30),
    "10 rigs that beat often": (beating_often, 13),
    "One rig of 30 has all the failures": (one_bad_rig, 24),
    "In batches of 50 jobs, failing ones take longer": (batches, 20),
    "Failing jobs hang until 100 more have run": (hanging_jobs, 23),
    "Rigs upload by the shift, crashed ones later": (shifts, 20),
    "Rigs reboot without a word": (rebooting_rigs, None),
    "A failure kills its shard": (killed_shards, None),
    "Half of the failing jobs are killed": (killed_jobs, None),
    "20 runners, and failing jobs take ten times as long": (runners, None),
}


class Campaign(NamedTuple):
    accepted_at: float | None  # the exposure tested when the first accept was heard
    passed: bool  # the gate would have passed at some time
    stood_out: bool


def campaign(lab, rate, seed, to_the_end=False):
    ledger, accepted_at, passed, stood_out = Ledger(PolicyBook([POLICY])), None, False, False
    for fields in lab(rate, np.random.default_rng(seed)):
        ledger.apply(Event(component="x", **fields))
        run = ledger.components["default/x"].run
        stood_out |= bool(run.sources.standing_out)
        if not passed and run.assessment.decider.decision == "accept":
            accepted_at, passed = accepted_at or run.assessment.exposure, run.guaranteed()
        if passed and not to_the_end:
            break
    return Campaign(accepted_at, passed, stood_out)
