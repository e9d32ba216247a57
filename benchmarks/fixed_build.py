"""The true risks of `demonstrate`, pass/fail runs, `calibrate` and `compare`, by seeded simulation through the engine.

    python -m benchmarks.fixed_build [--runs 1000] [ONLY]

Exits 1 if a stated risk is exceeded by three standard errors. tests/rules/test_risks.py holds a short form.
"""

import argparse
import sys
from functools import partial

from tests.rules.trials import CALIBRATED, exact_times, follow, noise, single_runs, stretches, two_arms

DEMONSTRATE = {"test": "demonstrate", "objective": 1, "alpha": 0.05, "beta": 0.05}
SHARES = {"test": "wald", "good_rate": 0.1, "bad_rate": 0.2, "pass_fail": True, "alpha": 0.05, "beta": 0.05}
COMPARE = {"test": "compare", "alpha": 0.05, "beta": 0.05}
BUDGET = CALIBRATED | {"max_exposure": 20.6}

# A name, a policy, what makes the events, and what it takes for the good and the bad truth.
CASES = [
    ("demonstrate", DEMONSTRATE, exact_times, (0.5, 1)),
    ("demonstrate, counts", DEMONSTRATE, partial(stretches, length=3), (0.5, 1)),
    ("demonstrate, fives, burst = 5", DEMONSTRATE | {"burst": 5}, partial(stretches, length=4, burst=5), (0.5, 1)),
    ("demonstrate, pass/fail", DEMONSTRATE | {"objective": 0.2, "pass_fail": True}, single_runs, (0.1, 0.2)),
    ("wald, pass/fail", SHARES, single_runs, (0.1, 0.2)),
    ("wald, zero failures", SHARES | {"good_rate": 0, "bad_rate": 0.02}, single_runs, (1e-12, 0.02)),
    ("wald, calibrated to 20.6", BUDGET, exact_times, (0.5, 1)),
    ("calibrated, in counts of 1 hour", BUDGET, partial(stretches, length=1), (0.5, 1)),
    ("calibrated, in counts of 5 hours", BUDGET, partial(stretches, length=5), (0.5, 1)),
    ("compare, swinging tenfold", COMPARE, partial(two_arms, 0.1, swing=10), (1, 2)),
    ("compare, a small canary", COMPARE, partial(two_arms, 2, candidate_length=0.2, swing=10), (1, 2)),
    ("compare, threes, burst = 3", COMPARE | {"burst": 3}, partial(two_arms, 2, burst=3), (1, 2)),
    ("compare, runs failing 20%", COMPARE | {"unit": "runs"}, partial(two_arms, 0.2, in_runs=True), (1, 2)),
]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=1000)
    parser.add_argument("only", nargs="?", default="", help="Only the rows with this in their name.")
    asked, excesses = parser.parse_args(), []
    runs = asked.runs

    def risk(found, stated, promised=True):
        if not promised:
            return f"{found:6.1%}       "
        excesses.append(bool(found > stated + noise(stated, runs)))
        return f"{found:6.1%} of {stated:3.0%}{'  <-- FAILS' * excesses[-1]}"

    print(f"{'':<36}{'False accepts':>13}{'False rejects':>16}  Mean exposure (failures), good and bad")
    for name, fields, events, truths in (case for case in CASES if asked.only in case[0]):
        good, bad = (follow(fields, events(truth), runs) for truth in truths)
        holds_alpha = not fields.get("calibrate") or events is exact_times  # counts miss some early accepts
        risks = f"{risk(bad.accepted, fields['beta'])}   {risk(good.rejected, fields['alpha'], holds_alpha)}"
        means = ", ".join(f"{each.exposure:.1f} ({each.failures:.0f})" for each in (good, bad))
        print(f"{name:<36}{risks}  {means}", flush=True)
    if asked.only in (name := "compare, failing 60% against 90%"):
        mostly = follow(COMPARE | {"unit": "runs"}, two_arms(0.9, 0.6 / 0.9, in_runs=True), runs)
        print(f"{name:<36}{risk(mostly.accepted, 0.05)}", flush=True)
    if asked.only in (name := "demonstrate, rate_shown too low"):
        shown = follow(DEMONSTRATE, exact_times(0.5), runs, true_rate=0.5)
        print(f"{name:<36}{risk(shown.shown_too_low, 0.05)}")
    sys.exit(any(excesses))


if __name__ == "__main__":
    main()
