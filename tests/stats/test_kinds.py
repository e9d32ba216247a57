"""Good–Turing and Chao1 on skewed kinds, and how they reach a status."""

from statistics import fmean

import numpy as np
import pytest

from stopline.cli.output.status_detail import status_detail
from stopline.stats.kinds import new_kinds
from tests.support.engine import GROWTH, Rig

SKEWED = {
    "zipf": 1 / np.arange(1, 301),
    "steep zipf": 1 / np.arange(1, 301) ** 2,
    "geometric": 0.8 ** np.arange(60),
    "one kind dominates": np.append(900, np.ones(100)),
}


@pytest.mark.parametrize("kinds", SKEWED)
@pytest.mark.parametrize("failures", [50, 500])
def test_the_estimates_are_right_on_average(kinds, failures):
    chance, shares = np.random.default_rng(0), SKEWED[kinds] / SKEWED[kinds].sum()
    found, missing, unseen = [], [], []
    for counts in chance.poisson(failures * shares, (1000, len(shares))):
        found.append(new_kinds(counts.sum(), (counts == 1).sum(), (counts == 2).sum(), 0, 10))
        missing.append(shares[counts == 0].sum())
        unseen.append((counts == 0).sum())
    assert fmean(each.next_failure for each in found) == pytest.approx(fmean(missing), rel=0.05)
    appears = fmean(1 - np.exp(-failures / 10 * np.array(missing)))
    assert fmean(each.within_mission for each in found) == pytest.approx(appears, abs=0.03)
    assert fmean(each.unseen_at_least or 0 for each in found) <= 1.05 * fmean(unseen)


def test_kinds_past_the_bound_count_as_new_and_leave_the_number_unseen_open():
    assert new_kinds(100, 10, 5, 20, 10)[::2] == (0.3, None)


@pytest.mark.parametrize("count", ["all", "new_signatures"])
def test_a_status_has_them_and_leaves_out_made_up_and_dismissed_signatures(count):
    rig = Rig(GROWTH, count=count, mission=5)
    for at, signature in enumerate([*"aaabbcdef", "stopline:exit-1"], 1):
        rig.send(at=at, signature=signature)
    rig.dismiss(signature="f")
    kinds = rig.status.forecast.new_kinds
    assert (kinds.seen, kinds.next_failure, kinds.unseen_at_least) == (5, 3 / 8, 1.5)
    assert kinds.within_mission == pytest.approx(1 - np.exp(-3 * 5 / 10))
    assert any("5 kinds seen, and an estimated 2 or more" in line for line in status_detail(rig.status))
