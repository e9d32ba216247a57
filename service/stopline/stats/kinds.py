"""What the kinds of failure seen so far say about those not yet seen (Good 1953, Chao 1984).

Both take each kind to keep its own steady rate. Where kinds are fixed as they are found, they overstate what is left.
"""

from math import expm1
from typing import NamedTuple


class NewKinds(NamedTuple):
    next_failure: float  # the chance that it is of a new kind
    within_mission: float  # the chance that a new kind appears
    unseen_at_least: float | None


def new_kinds(occurrences: int, once: int, twice: int, unlisted: int, missions_tested: float) -> NewKinds:
    """`once` and `twice` count the kinds seen so often. Each `unlisted` occurrence is taken for a new kind.

    The number unseen needs every kind's count, and some kind seen twice to say how rare the rare ones are.
    """
    new = once + unlisted
    unseen = None if unlisted or (once > 1 and not twice) else once * (once - 1) / (2 * (twice + 1))
    return NewKinds(new / occurrences, -expm1(-new / missions_tested), unseen)
