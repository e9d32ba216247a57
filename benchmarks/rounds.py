"""The risks and the cost of testing in rounds: `python -m benchmarks.rounds [CAMPAIGNS]`."""

import sys
from math import inf
from statistics import median

from tests.risks.labs import LABS, campaign


def main(runs: int) -> None:
    print(
        "| Harness | Accepted at the objective | Gate passes at 0.4 of it | Median accept there | A source stood out |"
    )
    print("|---|---|---|---|---|")
    for name, (lab, _) in LABS.items():
        bad = [campaign(lab, 1.0, seed) for seed in range(runs)]
        good = [campaign(lab, 0.4, runs + seed) for seed in range(runs)]
        accepted, passed = sum(each.accepted_at is not None for each in bad), sum(each.passed for each in good)
        typical, stood_out = median(each.accepted_at or inf for each in good), sum(each.stood_out for each in bad)
        print(
            f"| {name} | {accepted / runs:.1%} | {passed / runs:.1%} | {typical:.3g} | {stood_out / runs:.1%} |",
            flush=True,
        )


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 1000)
