"""The tests' true risks, by seeded simulation through the engine.

    python -m benchmarks.risks [--runs 2000] [SECTION...]

Exits 1 if a guaranteed risk is exceeded by three standard errors, or a median accept is over 10% later than that of
the independent implementations. tests/risks holds a short form.
"""

import argparse
import sys
from collections import Counter
from math import inf
from statistics import fmean, median

from stopline.contract.policies import Policy
from stopline.planning.exact_wald import WaldPlan
from stopline.planning.simulation import play, simulate
from stopline.stats.truths import Failures, along, steady
from tests.risks import campaigns
from tests.risks.bursty import BURSTY_REPORTS, SOUND_REPORTS, agreement, campaigns_of, ever_understates
from tests.risks.campaigns import END, GROWTH_TABLE, RISK, allowed, drawn, follow, forecasts, growth
from tests.risks.harnesses import BROKEN, SOUND, reported


def row(name, figures, holds=True):
    print(f"  {name:<44} {figures}{'' if holds else '  <-- FAILS'}", flush=True)
    return holds


def wald(runs):
    """Wald's test: simulated through the engine (exact)"""
    for fields in ({}, {"alpha": 0.05, "beta": 0.2}, {"max_exposure": 20.6}, {"min_exposure": 12.0}):
        settings = {"good_rate": 0.5, "bad_rate": 1.0, "alpha": RISK, "beta": RISK, **fields}
        exact = WaldPlan(0.5, 1.0, settings["alpha"], settings["beta"], **_limits(fields))
        for rate in (0.5, 0.75, 1.0):
            found, due = simulate(Policy(test="wald", **settings), steady(rate), 1e4, 5 * runs), exact.at(rate)
            holds = abs(found.accept_probability - due.accept_probability) <= 3 * found.accept_probability_error
            holds &= abs(found.mean_exposure - due.mean_exposure) <= 3 * found.mean_exposure_error
            accepts = f"accepts {found.accept_probability:.4f} ({due.accept_probability:.4f})"
            yield row(
                f"{fields} at {rate}", f"{accepts}, mean {found.mean_exposure:.2f} ({due.mean_exposure:.2f})", holds
            )


def _limits(fields):
    return {name: value for name, value in fields.items() if name.endswith("exposure")}


def table(runs):
    """The growth test: accepted too early, and the median accept (an independent implementation's)"""
    for model in ("goel_okumoto", "auto"):
        for truth, medians in GROWTH_TABLE:
            found = simulate(growth(model=model), truth, END, runs)
            figures, holds = f"{found.early_accept_probability:6.2%}", found.early_accept_probability <= allowed(runs)
            if medians:
                figures += f"  {found.median_exposure_to_accept:5.1f} ({medians[model]})"
                holds &= found.median_exposure_to_accept <= 1.1 * medians[model]
            yield row(f"{model}, {truth.name}", figures, holds)


def rejects(runs):
    """False rejects, with the true rate exactly at its limit"""
    planned = {"model": "goel_okumoto", "params": {"a": 200.0, "b": 0.05}}
    for name, ceiling, truth in (("rate", 1.0, campaigns.AT_OBJECTIVE), ("curve", planned, campaigns.EXPONENTIAL)):
        # An objective out of reach keeps accepts from ending runs early.
        policy = growth(objective=1e-9, ceiling=ceiling, model="homogeneous")
        share = simulate(policy, truth, END, runs).reject_probability
        yield row(f"at a ceiling that is a {name}", f"{share:6.2%}", share <= allowed(runs))
    for rate in (0.5, 1.0, 2.0):
        # Ten units without a failure accept, and then the rate is as given.
        feeds = ([(10.0, 0, False), *((t + 10, *rest) for t, *rest in events)] for events in drawn(steady(rate), runs))
        share = fmean(follow(growth(), events, to_the_end=True).reason == "regressed" for events in feeds)
        yield row(f"regressed, at {rate} × the objective", f"{share:6.2%}", rate > 1 or share <= allowed(runs))


def band(runs):
    """band, re-centred live on Goel–Okumoto with delta = b/2 and tested at each failure"""
    policy = Policy(test="band", model="goel_okumoto", relative_delta=0.5, alpha=RISK, beta=RISK)
    few = along("goel_okumoto", {"a": 10.0, "b": 0.05}, "10(1 − e^(−t/20))")
    for truth in [*(truth for truth, _ in GROWTH_TABLE), few]:
        ends = Counter(follow(policy, events[:-1]).reason for events in drawn(truth, runs))
        failures = Failures(truth, END)
        beating = Counter(play(policy, failures.draw(0, run), END)[0].end for run in range(runs))
        figures = f"accepts {ends['accept_boundary']}, rejects {ends['reject_boundary']}"
        yield row(truth.name, f"{figures}; with a heartbeat every 4, {beating['accept']} and {beating['reject']}")


def forecast(runs):
    """likely_exposure_to_accept, in runs still undecided: share answered, medians, share accepted by then"""
    checkpoints = [(campaigns.HALF, 10), (campaigns.EXPONENTIAL, 30), (campaigns.EXPONENTIAL, 55)]
    checkpoints += [(campaigns.LOGARITHMIC, 30), (campaigns.LOGARITHMIC, 60), (campaigns.S_SHAPED, 40)]
    for truth, at in [*checkpoints, (campaigns.STEP, 45)]:
        pairs = [pair for events in drawn(truth, runs) if (pair := forecasts(growth(), events, at))]
        likely, actual = zip(*(pair for pair in pairs if pair[0] is not None), strict=True)
        in_time = fmean(taken <= said for said, taken in zip(likely, actual, strict=True))
        figures = f"said {median(likely):5.1f}, took {median(actual):5.1f}, in time {in_time:4.0%}"
        yield row(f"{truth.name} at {at}", f"answered {len(likely) / len(pairs):4.0%}, {figures}")


def assumptions(runs):
    """False accepts at the objective; those marked guaranteed, then and at the end; runs not guaranteed at the end"""
    for name, harness in (SOUND | BROKEN).items():
        ends = [follow(growth(), events, to_the_end=True) for events in reported(harness, runs)]
        accepted, flagged = fmean(end.accepted_at is not None for end in ends), fmean(end.flagged for end in ends)
        clustered = fmean(end.clustered for end in ends)
        holds = name in BROKEN or (accepted <= allowed(runs) and clustered <= allowed(runs, 0.01))
        vouched = fmean(end.vouched for end in ends)
        standing = fmean(end.reason == "accept_boundary" and not end.flagged for end in ends)
        yield row(name, f"{accepted:6.1%}  {vouched:6.1%}  {standing:6.1%}  {flagged:7.2%}", holds)


def sound(runs):
    """Sound growth campaigns in which the clustering check fires"""
    for truth, _ in GROWTH_TABLE[1:]:
        share = fmean(
            follow(growth(model="homogeneous"), each, to_the_end=True).clustered for each in drawn(truth, runs)
        )
        yield row(truth.name, f"{share:6.2%}", share <= allowed(runs, 0.01))


def rising(runs):
    """A slow start that is good from 124: accepted too early, and of those, later rejected as regressed"""
    for least in (None, 70.0):
        policy = growth(min_exposure=least)
        ends = [follow(policy, events, to_the_end=True) for events in drawn(campaigns.SLOW_START, runs)]
        early = [end for end in ends if (end.accepted_at or inf) < campaigns.SLOW_START.good_from]
        caught = sum(end.reason == "regressed" for end in early)
        yield row(f"min_exposure {least}", f"{len(early) / runs:6.1%}, {caught} of {len(early)}")


def bursts(runs):
    """Bursty failures with burst = 1, the true burst and auto: accepted (gate passes then), and a good one's median"""
    for name, (report, true_burst) in BURSTY_REPORTS.items():
        for truth in (campaigns.AT_OBJECTIVE, campaigns.FLOORED, campaigns.EXPONENTIAL):
            figures, gates = [], []
            for burst in (1, true_burst, "auto"):
                ends = [follow(growth(burst=burst), events) for events in campaigns_of(report, truth, runs)]
                accepts = [end.accepted_at or inf for end in ends]
                gates.append(fmean(end.vouched for end in ends))
                first = (
                    f"{median(accepts):6.1f}" if truth.good_from < inf else f"{fmean(t < inf for t in accepts):6.1%}"
                )
                figures.append(f"{first} ({gates[-1]:5.1%})")
            if truth.good_from < inf:
                holds = min(gates[1:]) >= 0.9
            else:
                holds = gates[1] <= allowed(runs) and gates[2] <= allowed(runs, max(gates[0], RISK))
            yield row(f"{name}; {truth.name}", "  ".join(figures), holds)


def agree(runs):
    """Sound campaigns that the default decides exactly where burst = 1 does: all, then by the curves of `table`"""
    for name, report in SOUND_REPORTS.items():
        shares = [agreement(report, truth, runs) for truth, _ in GROWTH_TABLE]
        yield row(name, f"{fmean(shares):6.1%}   " + " ".join(f"{each:4.0%}" for each in shares), fmean(shares) >= 0.95)


def shown(runs):
    """Campaigns in which the true rate is ever above rate_shown"""
    steady_rates = [steady(rate, f"rate {rate}") for rate in (0.25, 0.5, 1.0, 1.5)]
    for truth in (*steady_rates, campaigns.LOGARITHMIC):
        share = fmean(ever_understates(growth(), truth, events) for events in drawn(truth, runs))
        yield row(truth.name, f"{share:6.1%}", share <= allowed(runs))


_ALL = (wald, table, rejects, band, forecast, assumptions, sound, rising, bursts, agree, shown)
SECTIONS = {each.__name__: each for each in _ALL}


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("sections", nargs="*", metavar="SECTION", help=", ".join(SECTIONS))
    parser.add_argument("--runs", type=int, default=2000, help="campaigns a row")
    arguments = parser.parse_args()
    if unknown := set(arguments.sections) - set(SECTIONS):
        parser.error(f"no such section: {', '.join(sorted(unknown))}")
    held = []
    for name in arguments.sections or SECTIONS:
        print(SECTIONS[name].__doc__, flush=True)
        held += SECTIONS[name](arguments.runs)
    return 0 if all(held) else 1


if __name__ == "__main__":
    sys.exit(main())
